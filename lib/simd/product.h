/* Products of small matrices in double precision. BLAS spends a third of its time on these copying
 * them into its own layout. */
#ifndef NFF_SIMD_PRODUCT_H
#define NFF_SIMD_PRODUCT_H

#include "simd/dispatch.h"

#include <stddef.h>

/* C = scale × AᵀB, or C += that. A is depth × rows, B depth × columns and C rows × columns. */
typedef struct {
    size_t rows, columns, depth;
    const double *a;
    const double *b; /* with NFF_MAX_DOUBLES more numbers that may be read */
    double *c;
    double scale;
    bool adds;
    bool lower; /* entries above the diagonal are not needed, and may be left alone */
} nff_transposed_product;

typedef struct {
    void (*multiply)(const nff_transposed_product *product);
} nff_product_kernels;

NFF_DECLARE_KERNELS(nff_product)

#endif
