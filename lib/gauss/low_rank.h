/* The Gaussian vector z = A + Bξ + diag(C)ε, for standard normal ξ and ε. All of this is in double
 * precision, because C goes to zero on smooth fields. */
#ifndef NFF_GAUSS_LOW_RANK_H
#define NFF_GAUSS_LOW_RANK_H

#include "base/pool.h"
#include "simd/marginal.h"

typedef struct {
    size_t rows, modes;
    double *mean;    /* A */
    double *loading; /* B, rows × modes */
    double *noise;   /* C, positive */
} nff_low_rank;

/* Room for `rows` rows. */
nff_low_rank nff_low_rank_new(nff_pool *pool, size_t rows, size_t modes);

/* One thread's scratch. */
typedef struct {
    double *residual, *scaled, *product, *capacitance, *xi;
    double *covariance, *by_covariance, *lanes;
} nff_low_rank_work;

/* For at most `readings` readings in a call, and `longest` in a snapshot. */
nff_low_rank_work nff_low_rank_work_new(nff_pool *pool, size_t modes, size_t readings,
                                        size_t longest);

/* −Σ log N(values | A, BBᵀ + C²) over the snapshots, or NaN if a covariance is not positive
 * definite. Sets `gradient` to its gradient by A, B and C, and `by_value` to that by the values. */
double nff_low_rank_loss(const nff_low_rank *gaussian, const nff_row_readings *readings,
                         const nff_low_rank_work *work, nff_low_rank *gradient, double *by_value);

/* The posterior of ξ given every row of z (appendix A): its covariance is (I + BᵀC⁻²B)⁻¹. */
typedef struct {
    const nff_low_rank *gaussian;
    double *scaled; /* C⁻¹B */
    double *factor; /* of the posterior precision, modes × modes */
} nff_xi_posterior;

/* Keeps a pointer to `gaussian`. */
bool nff_xi_posterior_new(nff_xi_posterior *posterior, const nff_low_rank *gaussian, nff_pool *pool,
                          nff_error *error);

/* Turns `xi` (count × modes) from standard normal numbers into a posterior draw for each row of `z`
 * (count × rows), which is overwritten. Zeros give the posterior mean. */
void nff_xi_posterior_draw(const nff_xi_posterior *posterior, size_t count, double *z, double *xi);

#endif
