/* Every step forms a few rows as weighted sums of other rows, which stay in registers. */
#include "simd/dense.h"

#include "simd/vector.h"

enum { ROWS = 4, VECTORS = 3 }; /* of a tile: twelve registers */

/* In the sum for target r, row k of [first, end) has the weight weights[k × step + r]. */
typedef struct {
    const double *rows, *weights;
    size_t stride, step, first, end;
    bool lower; /* row k is zero beyond column k */
} row_sum;

/* target = scale × (base + rate × sum), where a base of NULL is zero. */
typedef struct {
    double *target;
    const double *base;
    double rate, scale;
} row_update;

NFF_INLINE void combine_tile(row_sum sum, row_update update, size_t column, size_t rows,
                             size_t vectors) {
    vd total[ROWS][VECTORS] = {0};
    for (size_t k = sum.lower && column > sum.first ? column : sum.first; k < sum.end; k++) {
        NFF_UNROLL
        for (size_t r = 0; r < rows; r++) {
            NFF_UNROLL
            for (size_t v = 0; v < vectors; v++)
                total[r][v] += sum.weights[k * sum.step + r] *
                               vd_load(sum.rows + k * sum.stride + column + v * VD_LANES);
        }
    }
    NFF_UNROLL
    for (size_t r = 0; r < rows; r++) {
        NFF_UNROLL
        for (size_t v = 0; v < vectors; v++) {
            const size_t at = r * sum.stride + column + v * VD_LANES;
            const vd added = update.rate * total[r][v];
            vd_store(update.target + at,
                     update.scale * (update.base ? vd_load(update.base + at) + added : added));
        }
    }
}

/* Over the whole vectors that hold the columns [from, to). */
NFF_INLINE void combine(row_sum sum, row_update update, size_t rows, size_t from, size_t to) {
    const size_t lanes = VD_LANES;
    size_t column = from / lanes * lanes;
    for (; column + (VECTORS - 1) * lanes < to; column += VECTORS * lanes)
        combine_tile(sum, update, column, rows, VECTORS);
    if (column + lanes < to)
        combine_tile(sum, update, column, rows, 2);
    else if (column < to)
        combine_tile(sum, update, column, rows, 1);
}

/* Row i of U and W, which already hold what the rows before `first` add to it. `base` is U's. */
NFF_INLINE bool finish_row(size_t size, size_t stride, size_t first, size_t i, const double *base,
                           double *upper, double *whiten) {
    double pivot = base[i], *inverse_row = whiten + i * stride;
    for (size_t k = first; k < i; k++)
        pivot -= upper[k * stride + i] * upper[k * stride + i];
    if (!(pivot > 0))
        return false;
    const double root = sqrt(pivot), reciprocal = 1 / root;
    combine((row_sum){upper, upper + i, stride, stride, first, i, false},
            (row_update){upper + i * stride, base, -1, reciprocal}, 1, i, size);
    combine((row_sum){whiten, upper + i, stride, stride, first, i, true},
            (row_update){inverse_row, inverse_row, -1, reciprocal}, 1, 0, i);
    upper[i * stride + i] = root;
    inverse_row[i] = reciprocal;
    return true;
}

static bool factor(size_t size, size_t stride, const double *matrix, double *upper,
                   double *whiten) {
    memset(whiten, 0, size * stride * sizeof *whiten);
    for (size_t i = 0; i < size; i += ROWS) {
        const bool tiled = i > 0 && i + ROWS <= size;
        if (tiled) {
            combine((row_sum){upper, upper + i, stride, stride, 0, i, false},
                    (row_update){upper + i * stride, matrix + i * stride, -1, 1}, ROWS, i, size);
            combine((row_sum){whiten, upper + i, stride, stride, 0, i, true},
                    (row_update){whiten + i * stride, NULL, -1, 1}, ROWS, 0, i);
        }
        for (size_t row = i; row < i + ROWS && row < size; row++)
            if (!finish_row(size, stride, tiled ? i : 0, row,
                            (tiled ? upper : matrix) + row * stride, upper, whiten))
                return false;
    }
    return true;
}

/* The lower triangle of `target` += weight × Bᵀ A, over `count` rows that may be lower triangular.
 */
NFF_INLINE void add_product(size_t size, size_t stride, size_t count, const double *a,
                            const double *b, bool lower, double weight, double *target) {
    size_t i = 0;
    for (; i + ROWS <= size; i += ROWS)
        combine((row_sum){a, b + i, stride, stride, lower ? i : 0, count, lower},
                (row_update){target + i * stride, target + i * stride, weight, 1}, ROWS, 0,
                i + ROWS);
    for (; i < size; i++)
        combine((row_sum){a, b + i, stride, stride, lower ? i : 0, count, lower},
                (row_update){target + i * stride, target + i * stride, weight, 1}, 1, 0, i + 1);
}

__attribute__((nonnull)) static void add_precision(size_t size, size_t stride, const double *whiten,
                                                   double weight, double *target) {
    add_product(size, stride, size, whiten, whiten, true, weight, target);
}

__attribute__((nonnull)) static void add_outers(size_t size, size_t stride, size_t count,
                                                const double *a, const double *b, double *target) {
    add_product(size, stride, count, a, b, false, 1, target);
}

/* white[i] for `rows` rows from i, and what they add to the solution. */
NFF_INLINE double solve_rows(size_t i, size_t rows, size_t stride, const double *whiten,
                             const double *vector, double *white, double *solution) {
    vd total[ROWS] = {0};
    double own[ROWS], square = 0;
    whiten += i * stride;
    for (size_t j = 0; j < i + rows; j += VD_LANES) {
        NFF_UNROLL
        for (size_t r = 0; r < rows; r++)
            total[r] += vd_load(whiten + r * stride + j) * vd_load(vector + j);
    }
    NFF_UNROLL
    for (size_t r = 0; r < rows; r++) {
        own[r] = white[i + r] = vd_sum(total[r]);
        square += own[r] * own[r];
    }
    for (size_t j = 0; j < i + rows; j += VD_LANES) {
        vd sum = vd_load(solution + j);
        NFF_UNROLL
        for (size_t r = 0; r < rows; r++)
            sum += own[r] * vd_load(whiten + r * stride + j);
        vd_store(solution + j, sum);
    }
    return square;
}

static double solve(size_t size, size_t stride, const double *whiten, const double *vector,
                    double *white, double *solution) {
    double square = 0;
    size_t i = 0;
    memset(solution, 0, stride * sizeof *solution);
    for (; i + ROWS <= size; i += ROWS)
        square += solve_rows(i, ROWS, stride, whiten, vector, white, solution);
    for (; i < size; i++)
        square += solve_rows(i, 1, stride, whiten, vector, white, solution);
    return square;
}

static void add_scaled(size_t size, double weight, const double *vector, double *target) {
    for (size_t j = 0; j < size; j += VD_LANES)
        vd_add_to(target + j, weight * vd_load(vector + j));
}

NFF_DEFINE_KERNELS(nff_dense) = {.factor = factor,
                                 .add_precision = add_precision,
                                 .solve = solve,
                                 .add_outers = add_outers,
                                 .add_scaled = add_scaled};
