#include "physics/region.h"

#include <float.h>
#include <math.h>
#include <string.h>

bool nff_region_open(nff_region_test *test, const nff_region *region, size_t dim,
                     nff_error *error) {
    *test = (nff_region_test){.region = region};
    if (region->condition) {
        test->condition = nff_expression_of_position(region->condition, dim, error);
        return test->condition || nff_fail_in(error, "--region");
    }
    if (region->corner_count == 0)
        return true;
    const nff_box box = nff_box_around(region->corners, region->corner_count, 2);
    for (size_t d = 0; d < 2; d++)
        test->slack += 1e-10 * (box.upper[d] - box.lower[d]) + 4 * DBL_EPSILON * fabs(box.upper[d]);
    return dim > 1 || nff_misuse(error, "--region: a polygon needs sites in 2-D or 3-D; on a line, "
                                        "give a condition");
}

void nff_region_close(nff_region_test *test) {
    nff_expression_free(test->condition);
    test->condition = NULL;
}

static bool is_on_edge(const double *a, const double *b, const double *point, double slack) {
    const double edge[] = {b[0] - a[0], b[1] - a[1]}, to[] = {point[0] - a[0], point[1] - a[1]};
    const double square = edge[0] * edge[0] + edge[1] * edge[1];
    const double share =
        square > 0 ? fmax(0, fmin((to[0] * edge[0] + to[1] * edge[1]) / square, 1)) : 0;
    const double gap[] = {to[0] - share * edge[0], to[1] - share * edge[1]};
    return gap[0] * gap[0] + gap[1] * gap[1] <= slack * slack;
}

/* A ray from an inner point crosses the edges an odd number of times. */
static bool polygon_holds(const nff_region_test *test, const double *point) {
    const size_t count = test->region->corner_count;
    const double *corners = test->region->corners, *a = corners + 2 * (count - 1);
    const double below = point[1] - test->slack, above = point[1] + test->slack;
    bool inside = false;
    for (const double *b = corners; b < corners + 2 * count; a = b, b += 2) {
        if ((a[1] < below && b[1] < below) || (a[1] > above && b[1] > above))
            continue;
        if (is_on_edge(a, b, point, test->slack))
            return true;
        if ((a[1] > point[1]) != (b[1] > point[1]) &&
            point[0] < a[0] + (point[1] - a[1]) / (b[1] - a[1]) * (b[0] - a[0]))
            inside = !inside;
    }
    return inside;
}

bool nff_region_holds(const nff_region_test *test, const double *point) {
    if (test->condition)
        return fabs(nff_expression_value(test->condition, point)) > 0;
    return test->region->corner_count == 0 || polygon_holds(test, point);
}

nff_sites *nff_region_select(const nff_region *region, nff_sites *sites, nff_error *error) {
    if (nff_region_is_all(region))
        return nff_sites_retain(sites);
    const size_t dim = sites->dim;
    nff_region_test test;
    nff_sites *inside = nff_region_open(&test, region, dim, error)
                            ? nff_sites_new(sites->count, dim, NULL, error)
                            : NULL;
    size_t count = 0;
    for (size_t i = 0; inside && i < sites->count; i++)
        if (nff_region_holds(&test, &sites->coords[i * dim]))
            memcpy(&inside->coords[count++ * dim], &sites->coords[i * dim], dim * sizeof(double));
    if (inside)
        inside->count = count;
    nff_region_close(&test);
    return inside;
}
