/* The covariance of the anchored reference field, and its gradient. */
#ifndef NFF_GP_PRIOR_COVARIANCE_H
#define NFF_GP_PRIOR_COVARIANCE_H

#include "gp/prior/reference.h"

#include <stdint.h>

/* Of t at two points within a regime, without the noise. `parts`, unless NULL, gets what the
 * gradient needs: nff_covariance_parts numbers. */
double nff_covariance(const nff_reference *self, const nff_point *a, const nff_point *b,
                      double *parts);
size_t nff_covariance_parts(const nff_reference *self);

/* Some entries in one row of a table of covariances. All arrays but `columns` are by column. */
typedef struct {
    const nff_point *points;
    size_t row, count;
    const uint32_t *columns;
    const double *weights, *covariances, *parts;
} nff_covariance_row;

/* Adds the gradient of Σ weight × covariance to θ's and to `by_channel`, which has
 * NFF_MOST_CHANNELS numbers per point. */
void nff_covariance_backward(const nff_reference *self, const nff_covariance_row *row,
                             double *by_channel, double *by_theta);

#endif
