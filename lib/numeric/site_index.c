#include "numeric/site_index.h"

#include "base/pool.h"
#include "numeric/nearest.h"
#include "numeric/random.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The cell that holds this point, or the empty one where it belongs. */
static uint32_t *cell_of(const nff_site_index *index, const double *point) {
    double plain[NFF_MAX_DIM] = {0};
    for (size_t d = 0; d < index->dim; d++)
        plain[d] = point[d] + 0.0; /* −0 is 0 */
    for (uint64_t hash = nff_key_bytes(0, plain, index->dim * sizeof *plain);; hash++) {
        uint32_t *cell = &index->table[hash & (index->table_size - 1)];
        if (*cell == 0 ||
            nff_compare_points(index->coords + (*cell - 1) * index->dim, point, index->dim) == 0)
            return cell;
    }
}

static bool make_room(nff_site_index *index, nff_error *error) {
    double *coords =
        nff_grow(index->coords, &index->capacity, index->count + 1, index->dim * sizeof *coords);
    if (!coords)
        return nff_out_of_memory(error);
    index->coords = coords;
    if (2 * index->count < index->table_size)
        return true;
    const size_t size = nff_max(16, 2 * index->table_size);
    uint32_t *table = calloc(size, sizeof *table);
    if (!table)
        return nff_out_of_memory(error);
    free(index->table);
    index->table = table;
    index->table_size = size;
    for (size_t i = 0; i < index->count; i++)
        *cell_of(index, coords + i * index->dim) = (uint32_t)(i + 1);
    return true;
}

bool nff_site_index_add(nff_site_index *index, const double *coords, size_t count, size_t *numbers,
                        nff_error *error) {
    for (size_t i = 0; i < count; i++) {
        const double *point = coords + i * index->dim;
        if (!make_room(index, error))
            return false;
        uint32_t *cell = cell_of(index, point);
        if (*cell == 0) {
            if (index->count == NFF_MAX_SITES)
                return nff_fail(error, "more than %d distinct sites", NFF_MAX_SITES);
            memcpy(index->coords + index->count * index->dim, point, index->dim * sizeof *point);
            *cell = (uint32_t)++index->count;
        }
        numbers[i] = *cell - 1;
    }
    return true;
}

size_t nff_site_index_find(const nff_site_index *index, const double *point) {
    const uint32_t cell = index->count > 0 ? *cell_of(index, point) : 0;
    return cell ? cell - 1 : NFF_NO_SITE;
}

static double extent_of(const double *coords, size_t count, size_t dim) {
    const nff_box box = nff_box_around(coords, count, dim);
    double extent = 0;
    for (size_t d = 0; d < dim; d++)
        extent = fmax(extent, box.upper[d] - box.lower[d]);
    return extent;
}

/* Far from the origin six digits say little, so their slack is capped by the extent. */
static bool is_rounding_of(const double *a, const double *b, size_t dim, double extent) {
    for (size_t d = 0; d < dim; d++) {
        const double digits = fmin(5e-6 * fabs(a[d]), extent > 0 ? 1e-3 * extent : INFINITY);
        if (!(fabs(a[d] - b[d]) <= fmax(digits, 1e-4 * extent)))
            return false;
    }
    return true;
}

bool nff_site_index_match(const nff_site_index *index, const double *coords, size_t count,
                          size_t *numbers, nff_error *error) {
    const size_t dim = index->dim;
    if (count == 0)
        return true;
    if (!nff_nearest_points(index->coords, index->count, dim, coords, count, numbers, error))
        return false;
    const double extent =
        fmax(extent_of(index->coords, index->count, dim), extent_of(coords, count, dim));
    for (size_t i = 0; i < count; i++)
        if (!is_rounding_of(index->coords + numbers[i] * dim, coords + i * dim, dim, extent))
            numbers[i] = NFF_NO_SITE;
    return true;
}

void nff_site_index_free(nff_site_index *index) {
    free(index->coords);
    free(index->table);
}
