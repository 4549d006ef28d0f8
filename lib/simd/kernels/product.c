#include "simd/product.h"

#include "simd/vector.h"

enum { ROWS = 4, VECTORS = 3, COLUMNS = VECTORS * VD_LANES }; /* of a tile: twelve registers */

NFF_INLINE void store(const nff_transposed_product *p, size_t row, size_t column, vd sum) {
    double *c = p->c + row * p->columns + column;
    sum *= p->scale;
    if (column + VD_LANES <= p->columns) {
        vd_store(c, p->adds ? vd_load(c) + sum : sum);
        return;
    }
    NFF_UNROLL
    for (size_t lane = 0; lane < VD_LANES - 1; lane++)
        if (column + lane < p->columns)
            c[lane] = p->adds ? c[lane] + sum[lane] : sum[lane];
}

NFF_INLINE void tile(const nff_transposed_product *p, size_t row, size_t column, size_t rows,
                     size_t vectors) {
    vd sums[ROWS][VECTORS] = {0};
    const double *a = p->a + row, *b = p->b + column;
    for (size_t k = 0; k < p->depth; k++, a += p->rows, b += p->columns) {
        NFF_UNROLL
        for (size_t r = 0; r < rows; r++) {
            NFF_UNROLL
            for (size_t v = 0; v < vectors; v++)
                sums[r][v] += a[r] * vd_load(b + v * VD_LANES);
        }
    }
    NFF_UNROLL
    for (size_t r = 0; r < rows; r++) {
        NFF_UNROLL
        for (size_t v = 0; v < vectors; v++)
            store(p, row + r, column + v * VD_LANES, sums[r][v]);
    }
}

NFF_INLINE void strip(const nff_transposed_product *p, size_t column, size_t vectors) {
    size_t row = p->lower ? column : 0;
    for (; row + ROWS <= p->rows; row += ROWS)
        tile(p, row, column, ROWS, vectors);
    for (; row < p->rows; row++)
        tile(p, row, column, 1, vectors);
}

static void multiply(const nff_transposed_product *product) {
    const nff_transposed_product p = *product;
    for (size_t column = 0; column < p.columns; column += COLUMNS) {
        const size_t vectors = (p.columns - column + VD_LANES - 1) / VD_LANES;
        if (vectors >= VECTORS)
            strip(&p, column, VECTORS);
        else if (vectors == 2)
            strip(&p, column, 2);
        else
            strip(&p, column, 1);
    }
}

NFF_DEFINE_KERNELS(nff_product) = {.multiply = multiply};
