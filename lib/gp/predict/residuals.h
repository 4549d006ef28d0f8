/* Between readings and the residuals of the reference field: equation (7), both ways. */
#ifndef NFF_GP_PREDICT_RESIDUALS_H
#define NFF_GP_PREDICT_RESIDUALS_H

#include "gauss/orthant.h"
#include "gp/predict/site_prior.h"

/* No residual lies farther out than this many deviations. */
#define NFF_FARTHEST_RESIDUAL 25.0

/* A snapshot's readings of the random fields, field by field. */
typedef struct {
    size_t count;
    nff_site_prior *priors;
    double *values, *residuals;
    int8_t *sides; /* NFF_UNREAD for a stuck sensor, which says nothing of the field */
} nff_residuals;

/* `flows` are the model's or stand for them. A reading beyond a bound is an error. The result lives
 * in `pool`. */
bool nff_residuals_of(nff_residuals *self, const nff_gp_model *model, const nff_monotone *flows,
                      const nff_given *given, nff_pool *pool, nff_error *error);

/* Of a reading's residual, over both regimes. */
double nff_residual_variance(const nff_gp_model *model, const nff_site_prior *prior);

/* In place, for priors of any fields in order: the first takes residuals to t, and the second t to
 * the field's values, or if `noisy` to what each sensor would read of them. */
void nff_residuals_to_reference(const nff_site_prior *priors, double *values, size_t count);
void nff_reference_to_values(const nff_gp_model *model, const nff_site_prior *priors, bool noisy,
                             double *values, size_t count);

#endif
