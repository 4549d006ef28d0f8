/* A Gaussian y ~ N(a, S) held to y ≥ 0, by expectation propagation: each constraint is replaced
 * by the Gaussian pseudo-reading that gives the same mean and variance. */
#ifndef NFF_GAUSS_ORTHANT_H
#define NFF_GAUSS_ORTHANT_H

#include "gauss/dense.h"
#include "numeric/random.h"

typedef struct {
    nff_cholesky prior; /* S in `matrix` and a in `vector`, filled by the caller */
    nff_cholesky posterior, sites;
    double *precision, *reading;     /* of each pseudo-reading */
    double *by_mean, *by_covariance; /* the gradient; the lower triangle, with prior.stride */
    double *inverse, *scratch;
} nff_orthant;

void nff_orthant_init(nff_orthant *self, size_t capacity, nff_pool *pool);

/* log P(y ≥ 0), with its gradient; not finite if the algebra breaks down. */
double nff_orthant_log_probability(nff_orthant *self);

/* After this, nff_orthant_draw gives independent draws of y: from the approximation, kept
 * inside the orthant, and then moved toward the true law by Gibbs sweeps. */
bool nff_orthant_prepare_draws(nff_orthant *self);
void nff_orthant_draw(nff_orthant *self, nff_rng *rng, double *y);

#endif
