/* A part of space: where a condition holds, or the inside of a polygon with its edges. */
#ifndef NFF_PHYSICS_REGION_H
#define NFF_PHYSICS_REGION_H

#include "numeric/expression.h"

/* {0} is all of space. In three dimensions a polygon is the prism over it. */
typedef struct {
    const char *condition;
    size_t corner_count;
    const double *corners; /* corner_count × 2, in order round the polygon */
} nff_region;

static inline bool nff_region_is_all(const nff_region *region) {
    return !region->condition && region->corner_count == 0;
}

/* Tells inside from outside, for one thread at a time. It points to the region. */
typedef struct {
    const nff_region *region;
    nff_expression *condition;
    double slack; /* a point this near an edge of the polygon is on it */
} nff_region_test;

/* A test may be closed even if this fails. */
bool nff_region_open(nff_region_test *test, const nff_region *region, size_t dim, nff_error *error);
void nff_region_close(nff_region_test *test);

/* A condition that is NaN does not hold. */
bool nff_region_holds(const nff_region_test *test, const double *point);

/* A new reference to those of the sites that lie inside, which may be none. */
nff_sites *nff_region_select(const nff_region *region, nff_sites *sites, nff_error *error);

#endif
