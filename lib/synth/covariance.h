/* The stationary correlation functions that gen-gp offers, and low-rank factors of their matrices.
 */
#ifndef NFF_SYNTH_COVARIANCE_H
#define NFF_SYNTH_COVARIANCE_H

#include "base/pool.h"

#define NFF_CORRELATION_NAMES "se|matern12|matern32|matern52"

typedef enum {
    NFF_CORRELATION_SE,
    NFF_CORRELATION_MATERN12,
    NFF_CORRELATION_MATERN32,
    NFF_CORRELATION_MATERN52,
} nff_correlation_kind;

typedef struct {
    nff_correlation_kind kind;
    double length;
} nff_correlation;

double nff_correlation_at(nff_correlation correlation, double distance);

/* A correlation function is a sum of squared exponentials, weight × exp(−d²/2 length²). */
typedef struct {
    double weight, length;
} nff_scale;

enum { NFF_MOST_SCALES = 256 };

/* Those of the terms whose length exceeds `shortest`. Returns their number. */
size_t nff_correlation_scales(nff_correlation correlation, double shortest,
                              nff_scale scales[NFF_MOST_SCALES]);

/* F, of rank × count, such that FᵀF is a correlation matrix. */
typedef struct {
    size_t rank, count;
    const double *rows; /* padded for simd/product.h */
} nff_root;

/* By pivoted Cholesky, which stops once no entry of the matrix is wrong by more than `tolerance`,
 * and so takes a singular matrix in its stride. Refuses one that is too large. */
bool nff_correlation_root(nff_correlation correlation, const double *coords, size_t count,
                          size_t dim, double tolerance, nff_pool *pool, nff_root *root,
                          nff_error *error);

#endif
