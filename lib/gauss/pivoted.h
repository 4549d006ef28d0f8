/* A factor of a covariance matrix that may be singular, by Cholesky's method with pivoting. */
#ifndef NFF_GAUSS_PIVOTED_H
#define NFF_GAUSS_PIVOTED_H

#include "base/pool.h"

#include <stdint.h>

/* The covariance of two numbered points. Threads may share it. */
typedef struct {
    double (*between)(const void *context, size_t a, size_t b);
    const void *context;
} nff_covariance_rule;

/* Σ ≈ FᵀF, with the points in the order of `points`. F is rank × count and upper triangular, so
 * the first `rank` points determine the others. */
typedef struct {
    size_t count, rank;
    uint32_t *points;
    double *factor;
} nff_pivoted;

/* Stops when no point has more than the share `tolerance` of its variance left. The result lives
 * in `pool`. */
bool nff_pivoted_factor(nff_pivoted *self, const nff_covariance_rule *rule, const uint32_t *points,
                        size_t count, double tolerance, nff_pool *pool, nff_error *error);

/* values (draws × count) = normals (draws × rank) F */
void nff_pivoted_colour(const nff_pivoted *self, size_t draws, const double *normals,
                        double *values);

#endif
