/* Numbers sites in the order they are met. */
#ifndef NFF_NUMERIC_SITE_INDEX_H
#define NFF_NUMERIC_SITE_INDEX_H

#include "base/sites.h"

/* Starts as {.dim = dim}. */
typedef struct {
    size_t dim, count, capacity;
    double *coords;  /* count × dim */
    uint32_t *table; /* open addressing: a site's number + 1, or 0 */
    size_t table_size;
} nff_site_index;

/* The numbers of `count` points, adding those that are new. */
bool nff_site_index_add(nff_site_index *index, const double *coords, size_t count, size_t *numbers,
                        nff_error *error);

#define NFF_NO_SITE SIZE_MAX

/* The number of the site that is exactly at the point, or NFF_NO_SITE. */
size_t nff_site_index_find(const nff_site_index *index, const double *point);

/* The number of the site at each point, or NFF_NO_SITE. Coordinates may have been rounded to six
 * digits, or by a ten-thousandth of the sites' extent. */
bool nff_site_index_match(const nff_site_index *index, const double *coords, size_t count,
                          size_t *numbers, nff_error *error);

void nff_site_index_free(nff_site_index *index);

#endif
