/* Every step forms a row as a weighted sum of other rows, which stays in registers. */
#include "simd/dense.h"

#include "simd/vector.h"

enum { BLOCK = 4 };

/* Row k, for k in [first, end), has the weight weights[k × step]. */
typedef struct {
    const double *rows, *weights;
    size_t stride, step, first, end;
    bool lower; /* row k is zero beyond column k */
} row_sum;

NFF_INLINE void combine_block(row_sum sum, size_t column, size_t vectors, double scale,
                              const double *base, double base_scale, double *target) {
    vd total[BLOCK] = {{0}};
    for (size_t k = sum.lower && column > sum.first ? column : sum.first; k < sum.end; k++) {
        const double weight = sum.weights[k * sum.step];
        NFF_UNROLL
        for (size_t v = 0; v < vectors; v++)
            total[v] += weight * vd_load(sum.rows + k * sum.stride + column + v * VD_LANES);
    }
    NFF_UNROLL
    for (size_t v = 0; v < vectors; v++) {
        const size_t at = column + v * VD_LANES;
        vd_store(target + at,
                 base ? base_scale * vd_load(base + at) + scale * total[v] : scale * total[v]);
    }
}

/* target = base_scale × base + scale × sum, over the whole vectors that hold [from, to). */
NFF_INLINE void combine(row_sum sum, size_t from, size_t to, double scale, const double *base,
                        double base_scale, double *target) {
    const size_t lanes = VD_LANES;
    size_t column = from / lanes * lanes;
    for (; column + (BLOCK - 1) * lanes < to; column += BLOCK * lanes)
        combine_block(sum, column, BLOCK, scale, base, base_scale, target);
    if (column + 2 * lanes < to)
        combine_block(sum, column, 3, scale, base, base_scale, target);
    else if (column + lanes < to)
        combine_block(sum, column, 2, scale, base, base_scale, target);
    else if (column < to)
        combine_block(sum, column, 1, scale, base, base_scale, target);
}

static bool factor(size_t size, size_t stride, const double *matrix, double *upper,
                   double *whiten) {
    memset(whiten, 0, size * stride * sizeof *whiten);
    for (size_t i = 0; i < size; i++) {
        double *row = upper + i * stride, *inverse_row = whiten + i * stride;
        combine((row_sum){upper, upper + i, stride, stride, 0, i, false}, i, size, -1,
                matrix + i * stride, 1, row);
        if (!(row[i] > 0))
            return false;
        const double reciprocal = 1 / sqrt(row[i]);
        for (size_t j = i / VD_LANES * VD_LANES; j < size; j += VD_LANES)
            vd_store(row + j, reciprocal * vd_load(row + j));
        combine((row_sum){whiten, upper + i, stride, stride, 0, i, true}, 0, i, -reciprocal, NULL,
                0, inverse_row);
        inverse_row[i] = reciprocal;
    }
    return true;
}

static void add_precision(size_t size, size_t stride, const double *whiten, double weight,
                          double *target) {
    for (size_t i = 0; i < size; i++)
        combine((row_sum){whiten, whiten + i, stride, stride, i, size, true}, 0, i + 1, weight,
                target + i * stride, 1, target + i * stride);
}

static double solve(size_t size, size_t stride, const double *whiten, const double *vector,
                    double *white, double *solution) {
    double square = 0;
    for (size_t i = 0; i < size; i++) {
        vd total = {0};
        for (size_t j = 0; j <= i; j += VD_LANES)
            total += vd_load(whiten + i * stride + j) * vd_load(vector + j);
        white[i] = vd_sum(total);
        square += white[i] * white[i];
    }
    combine((row_sum){whiten, white, stride, 1, 0, size, true}, 0, stride, 1, NULL, 0, solution);
    return square;
}

static void add_outer(size_t size, size_t stride, const double *vector, double weight, bool whole,
                      double *target) {
    for (size_t i = 0; i < size; i++) {
        const double scale = weight * vector[i];
        for (size_t j = 0; j < (whole ? size : i + 1); j += VD_LANES)
            vd_add_to(target + i * stride + j, scale * vd_load(vector + j));
    }
}

NFF_DEFINE_KERNELS(nff_dense) = {
    .factor = factor, .add_precision = add_precision, .solve = solve, .add_outer = add_outer};
