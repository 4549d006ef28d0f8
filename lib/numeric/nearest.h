/* The nearest of a set of points. */
#ifndef NFF_NUMERIC_NEAREST_H
#define NFF_NUMERIC_NEAREST_H

#include "base/sites.h"

/* The positions of count × dim coordinates in lexicographic order, for the caller to free. */
size_t *nff_order_points(const double *coords, size_t count, size_t dim, nff_error *error);

/* For each query, the position of the nearest of count ≥ 1 points. A tie goes to the
 * lexicographically first, so that the order of the points does not matter. */
bool nff_nearest_points(const double *coords, size_t count, size_t dim, const double *queries,
                        size_t query_count, size_t *nearest, nff_error *error);

#endif
