/* Many small marginals of one zero-mean Gaussian, with a snapshot in each lane. */
#ifndef NFF_SIMD_MARGINAL_H
#define NFF_SIMD_MARGINAL_H

#include "simd/dispatch.h"

#include <stddef.h>
#include <stdint.h>

enum {
    NFF_MARGINAL_MOST = 64, /* readings in a snapshot */
    NFF_MARGINAL_SCRATCH = (NFF_MARGINAL_MOST + 1) * (NFF_MARGINAL_MOST + 2) / 2 * NFF_MAX_DOUBLES
};

/* Readings of some of a Gaussian vector's rows. */
typedef struct {
    size_t snapshots;
    const size_t *first; /* reading of each snapshot, then their number */
    const uint32_t *row; /* per reading */
    const double *value; /* per reading */
} nff_row_readings;

typedef struct {
    /* Σ over snapshots of ½ rᵀΣ⁻¹r + ½ log det Σ, where r is a snapshot's values and Σ its part of
     * `covariance` (rows × rows); NaN if a part is not positive definite. Writes Σ⁻¹r to
     * `by_value`, and adds to `by_covariance` a matrix H such that the gradient is ½(H + Hᵀ).
     * `scratch` is aligned to 64 bytes. */
    double (*loss)(const double *covariance, size_t rows, const nff_row_readings *readings,
                   double *by_covariance, double *by_value, void *scratch);
} nff_marginal_kernels;

NFF_DECLARE_KERNELS(nff_marginal)

#endif
