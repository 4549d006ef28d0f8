/* The elimination of simd/network.h over a type `number`, which the including file defines with
 * inverse_root: a double, or a vector of one double from each of several networks. */
#ifndef NFF_SIMD_KERNELS_FRONTS_H
#define NFF_SIMD_KERNELS_FRONTS_H

#include "simd/network.h"
#include "simd/vector.h"

enum { TILE_ROWS = 4, TILE_COLUMNS = 3 };

/* `depth` finished columns l of a panel, each `stride` long. */
typedef struct {
    const number *start;
    size_t stride, depth;
} columns;

/* The tile of l lᵀ at (i, j), held in registers, is added to `target` or replaces it. */
NFF_INLINE void product_tile(columns l, size_t i, size_t j, size_t height, size_t width, bool add,
                             number *target, size_t stride) {
    number sum[TILE_COLUMNS][TILE_ROWS];
    NFF_UNROLL
    for (size_t c = 0; c < width; c++)
        NFF_UNROLL
    for (size_t r = 0; r < height; r++)
        sum[c][r] = add ? target[(j + c) * stride + i + r] : (number){0};
    for (size_t k = 0; k < l.depth; k++) {
        const number *column = l.start + k * l.stride;
        NFF_UNROLL
        for (size_t r = 0; r < height; r++)
            NFF_UNROLL
        for (size_t c = 0; c < width; c++)
            sum[c][r] += column[i + r] * column[j + c];
    }
    NFF_UNROLL
    for (size_t c = 0; c < width; c++)
        NFF_UNROLL
    for (size_t r = 0; r < height; r++)
        target[(j + c) * stride + i + r] = sum[c][r];
}

/* The same for `width` columns from j, below row j. */
NFF_INLINE void product_strip(columns l, size_t j, size_t width, bool add, number *target,
                              size_t rows) {
    size_t i = j + 1;
    for (; i + TILE_ROWS <= rows; i += TILE_ROWS)
        product_tile(l, i, j, TILE_ROWS, width, add, target, rows);
    if (i + 2 <= rows) {
        product_tile(l, i, j, 2, width, add, target, rows);
        i += 2;
    }
    if (i < rows)
        product_tile(l, i, j, 1, width, add, target, rows);
}

/* l = c / √d below the diagonal, and 1 / √d on it. The load, in the last row, is no part of d. */
NFF_INLINE void finish_column(number *column, size_t j, size_t rows) {
    number even = {0}, odd = {0};
    size_t i = j + 1;
    for (; i + 2 < rows; i += 2) {
        even += column[i];
        odd += column[i + 1];
    }
    if (i + 1 < rows)
        even += column[i];
    const number scale = inverse_root(even + odd);
    column[j] = scale;
    for (i = j + 1; i < rows; i++)
        column[i] *= scale;
}

static void factor_panel(number *panel, size_t pivots, size_t rows) {
    for (size_t block = 0; block < pivots; block += TILE_COLUMNS) {
        const bool whole = block + TILE_COLUMNS <= pivots;
        const size_t applied = whole ? block : 0, end = whole ? block + TILE_COLUMNS : pivots;
        if (applied > 0)
            product_strip((columns){panel, rows, block}, block, TILE_COLUMNS, true, panel, rows);
        for (size_t j = block; j < end; j++) {
            if (j > applied)
                product_strip((columns){panel + applied * rows, rows, j - applied}, j, 1, true,
                              panel, rows);
            finish_column(panel + j * rows, j, rows);
        }
    }
}

static void form_update(const nff_front *front, const number *panel, number *update) {
    const size_t rows = front->border + 2;
    const columns l = {panel + front->pivots, front->pivots + rows, front->pivots};
    size_t j = 0;
    for (; j + TILE_COLUMNS <= front->border; j += TILE_COLUMNS)
        product_strip(l, j, TILE_COLUMNS, false, update, rows);
    for (; j < front->border; j++)
        product_strip(l, j, 1, false, update, rows);
}

/* Adds what the children leave for the front's columns [first, end) to `target`, which starts at
 * row and column `first`. */
static void take_updates(const nff_front *front, const number *scratch, size_t first, size_t end,
                         number *target) {
    const size_t stride = front->pivots + front->border + 2 - first;
    for (size_t c = 0; c < 2 && front->children[c]; c++) {
        const nff_front *child = front->children[c];
        const uint32_t *into = child->into;
        const size_t rows = child->border + 2;
        for (size_t j = 0; into[j] < end; j++) {
            if (into[j] < first)
                continue;
            const number *column = scratch + child->update + j * rows;
            const size_t offset = (into[j] - first) * stride - first;
#pragma GCC unroll 2
            for (size_t i = j + 1; i < rows; i++)
                target[offset + into[i]] += column[i];
        }
    }
}

static void eliminate(const nff_front *front, const number *values, number *factor,
                      number *scratch) {
    const size_t nodes = front->pivots + front->border, rows = nodes + 2;
    number *panel = factor + front->panel, *update = scratch + front->update;
    memset(panel, 0, rows * front->pivots * sizeof *panel);
    for (size_t i = 0; i < front->link_count; i++)
        panel[front->links[i].position] += values[front->links[i].source];
    take_updates(front, scratch, 0, front->pivots, panel);
    factor_panel(panel, front->pivots, rows);
    form_update(front, panel, update);
    take_updates(front, scratch, front->pivots, nodes, update);
}

/* x(j) = (load(j) + Σ l(i, j) x(i)) / √d(j), from the last pivot to the first. */
static void substitute(const nff_front *front, const number *factor, number *potentials) {
    const size_t count = front->pivots + front->border, rows = count + 2;
    const uint32_t *nodes = front->nodes;
    for (size_t j = front->pivots; j-- > 0;) {
        const number *column = factor + front->panel + j * rows;
        number even = column[rows - 1], odd = {0};
        size_t i = count;
        for (; i > j + 2; i -= 2) {
            even += column[i - 1] * potentials[nodes[i - 1]];
            odd += column[i - 2] * potentials[nodes[i - 2]];
        }
        if (i > j + 1)
            even += column[i - 1] * potentials[nodes[i - 1]];
        potentials[nodes[j]] = (even + odd) * column[j];
    }
}

static void solve(const nff_elimination *plan, const double *values, double *factor,
                  double *scratch, double *potentials) {
    for (size_t i = 0; i < plan->front_count; i++)
        eliminate(&plan->fronts[i], (const number *)values, (number *)factor, (number *)scratch);
    for (size_t i = plan->front_count; i-- > 0;)
        substitute(&plan->fronts[i], (const number *)factor, (number *)potentials);
}

#endif
