/* Symmetric matrices too small for LAPACK to reach its speed. Rows lie `stride` apart, a multiple
 * of NFF_MAX_DOUBLES, and rows and vectors are padded with zeros to that length. */
#ifndef NFF_SIMD_DENSE_H
#define NFF_SIMD_DENSE_H

#include "simd/dispatch.h"

#include <stddef.h>

static inline size_t nff_dense_stride(size_t size) {
    return (size + NFF_MAX_DOUBLES - 1) / NFF_MAX_DOUBLES * NFF_MAX_DOUBLES;
}

typedef struct {
    /* For the upper triangle of `matrix` = UᵀU: the upper triangle of U, and W = U⁻ᵀ with zeros
     * above its diagonal. False if the matrix is not positive definite. */
    bool (*factor)(size_t size, size_t stride, const double *matrix, double *upper, double *whiten);

    /* The lower triangle of `target` += weight × WᵀW. Its upper triangle is spoilt. */
    void (*add_precision)(size_t size, size_t stride, const double *whiten, double weight,
                          double *target);

    /* white = W vector and solution = Wᵀ white. Returns |white|². */
    double (*solve)(size_t size, size_t stride, const double *whiten, const double *vector,
                    double *white, double *solution);

    /* The lower triangle of `target` += Bᵀ A, as above, for `count` rows of each. */
    void (*add_outers)(size_t size, size_t stride, size_t count, const double *a, const double *b,
                       double *target);

    /* target += weight × vector, up to the end of the vector register that holds entry size − 1. */
    void (*add_scaled)(size_t size, double weight, const double *vector, double *target);
} nff_dense_kernels;

NFF_DECLARE_KERNELS(nff_dense)

#endif
