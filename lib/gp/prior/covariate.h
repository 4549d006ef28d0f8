/* A covariate as terms of a regression, in which its units and origin drop out. */
#ifndef NFF_GP_PRIOR_COVARIATE_H
#define NFF_GP_PRIOR_COVARIATE_H

#include "base/pool.h"

/* The first term is the standardised value. The others curve it: sin(kπu)/k, where u is the share
 * of the training values below it. They vanish at both ends, so an effect goes on in a straight
 * line. */
enum { NFF_COVARIATE_TERMS = 5, NFF_COVARIATE_KNOTS = 9 };

/* Models store these numbers, in this order. */
typedef struct {
    double centre, deviation;         /* a deviation of 0 makes every term 0 */
    double knot[NFF_COVARIATE_KNOTS]; /* quantiles, from the least value to the largest */
} nff_covariate;

/* From its training values, which it sorts. */
nff_covariate nff_covariate_of(double *values, size_t count);

/* Equation (6). */
void nff_covariate_terms(const nff_covariate *self, double value,
                         double terms[NFF_COVARIATE_TERMS]);

#endif
