/* One row of a table of Matérn covariances, with its derivatives. Arrays over the columns are
 * padded to nff_dense_stride(count) with finite numbers, and positive ones for the stretches. */
#ifndef NFF_SIMD_MATERN_H
#define NFF_SIMD_MATERN_H

#include "simd/dense.h"

/* Models store these numbers: the orders 1/2, 3/2 and 5/2, and their limit exp(−d²/2). */
typedef enum { NFF_ROUGH, NFF_ONCE_SMOOTH, NFF_TWICE_SMOOTH, NFF_ANALYTIC } nff_smoothness;

/* A sum of one or two scales, over distances |M(x − x′)| with M lower triangular. */
typedef struct {
    nff_smoothness smoothness;
    size_t scales, dim;
    size_t stretch_dim; /* of the space in which lengths vary; 0 if they do not */
    double variance[2], inverse_square[2]; /* of each scale's length */
    double metric[3][3];
} nff_matern_sum;

/* The parts of a row are derivatives, one after another: in each scale's log variance and log
 * length, in the metric's parameters, and in half the log ratio of the stretches, if any. */
enum { NFF_BY_VARIANCE, NFF_BY_LENGTH, NFF_PARTS_PER_SCALE, NFF_MOST_PARTS = 10 };

static inline size_t nff_matern_parts(const nff_matern_sum *sum) {
    return NFF_PARTS_PER_SCALE * sum->scales + sum->dim * (sum->dim + 1) / 2 - 1 +
           (sum->stretch_dim > 0);
}

typedef struct {
    const double *x[3], *stretch;
} nff_matern_columns;

/* For the gradient of Σ_j by_entry[j] × weight × weights[j] × entry[j] over a row. */
typedef struct {
    size_t count;
    const double *parts, *by_entry, *weights;
    double weight;
    double *by_weights, *by_stretches; /* of the columns, and of their logs: added to */
} nff_matern_adjoint;

typedef struct {
    /* Between the point x and `count` columns. `parts` may be NULL. */
    void (*forward)(const nff_matern_sum *sum, const double x[3], double stretch,
                    const nff_matern_columns *columns, size_t count, double *values, double *parts);

    /* Also writes Σ_j by_entry[j] × weights[j] × part[j] for each part. */
    void (*backward)(const nff_matern_sum *sum, const nff_matern_adjoint *row, double *sums);
} nff_matern_kernels;

NFF_DECLARE_KERNELS(nff_matern)

#endif
