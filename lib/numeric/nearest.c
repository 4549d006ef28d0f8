#include "numeric/nearest.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    double at[NFF_MAX_DIM]; /* unused axes are 0 */
    size_t position;
} point;

static int compare(const void *a, const void *b) {
    return nff_compare_points(((const point *)a)->at, ((const point *)b)->at, NFF_MAX_DIM);
}

static point *sort_points(const double *coords, size_t count, size_t dim) {
    point *points = calloc(count + 1, sizeof *points);
    if (!points)
        return NULL;
    for (size_t i = 0; i < count; i++) {
        memcpy(points[i].at, coords + i * dim, dim * sizeof *coords);
        points[i].position = i;
    }
    qsort(points, count, sizeof *points, compare);
    return points;
}

size_t *nff_order_points(const double *coords, size_t count, size_t dim, nff_error *error) {
    point *points = sort_points(coords, count, dim);
    size_t *order = points ? calloc(count + 1, sizeof *order) : NULL;
    if (!order)
        (void)nff_out_of_memory(error);
    for (size_t i = 0; order && i < count; i++)
        order[i] = points[i].position;
    free(points);
    return order;
}

static double squared_distance(const point *a, const point *b) {
    double sum = 0;
    for (size_t d = 0; d < NFF_MAX_DIM; d++)
        sum += (a->at[d] - b->at[d]) * (a->at[d] - b->at[d]);
    return sum;
}

static double squared_gap_in_x(const point *a, const point *b) {
    return (a->at[0] - b->at[0]) * (a->at[0] - b->at[0]);
}

/* Sweeps both ways from the query's place in the order, until x alone is too far. */
static size_t nearest_to(const point *query, const point *points, size_t count) {
    size_t start = 0;
    for (size_t end = count - 1; start < end;) {
        const size_t middle = start + (end - start) / 2;
        if (compare(&points[middle], query) < 0)
            start = middle + 1;
        else
            end = middle;
    }
    size_t best = start;
    double least = squared_distance(&points[start], query);
    for (size_t i = start; least > 0 && i-- > 0 && squared_gap_in_x(&points[i], query) <= least;)
        if (squared_distance(&points[i], query) <= least)
            least = squared_distance(&points[best = i], query);
    for (size_t i = start + 1; i < count && squared_gap_in_x(&points[i], query) < least; i++)
        if (squared_distance(&points[i], query) < least)
            least = squared_distance(&points[best = i], query);
    return points[best].position;
}

bool nff_nearest_points(const double *coords, size_t count, size_t dim, const double *queries,
                        size_t query_count, size_t *nearest, nff_error *error) {
    point *points = sort_points(coords, count, dim);
    if (!points)
        return nff_out_of_memory(error);
    for (size_t q = 0; q < query_count; q++) {
        point query = {0};
        memcpy(query.at, queries + q * dim, dim * sizeof *queries);
        nearest[q] = nearest_to(&query, points, count);
    }
    free(points);
    return true;
}
