/* Sums of products of the readings at two sites, over the snapshots that have both. */
#ifndef NFF_STATS_PRODUCTS_H
#define NFF_STATS_PRODUCTS_H

#include "base/error.h"

#include <stddef.h>

enum { NFF_MOST_PAIRED_SITES = 10000 };

/* Starts as {0}. Readings are offsets from their sites' origins. Matrices are size × size, and
 * the symmetric ones use only the entries [i][j] with j ≤ i. */
typedef struct {
    size_t size;
    double *products; /* Σ x_i x_j */
    /* While every snapshot has every site, their number and Σ x_i say the rest. */
    double complete, *sums;
    /* After a gap: the snapshots with both i and j, and Σ x_i over those. */
    double *pair_counts, *pair_sums;
    size_t waiting, width; /* rows not yet in the sums, and their length */
    double *rows, *present;
    bool gappy_rows; /* some row so far has had a gap */
} nff_products;

/* One snapshot: `count` offsets, at distinct sites that are numbered below `site_count`.
 * `sites` may be NULL for 0, 1, 2 and so on. */
bool nff_products_add(nff_products *products, const double *offsets, const size_t *sites,
                      size_t count, size_t site_count, nff_error *error);

/* Brings the sums up to date, as the functions below require. */
bool nff_products_flush(nff_products *products, nff_error *error);

/* Adds the other's sums. Its site i is sites[i] here, where offsets are larger by shifts[i]. */
bool nff_products_merge(nff_products *products, const nff_products *other, const size_t *sites,
                        const double *shifts, size_t site_count, nff_error *error);

/* Makes room for `size` sites, and for gaps if asked. */
bool nff_products_reserve(nff_products *products, size_t size, bool gappy, nff_error *error);

/* Turns `products` into the covariances, with divisor n − 1. Returns how many pairs of sites share
 * fewer than two snapshots, and so get 0. */
size_t nff_products_to_covariance(nff_products *products);

void nff_products_free(nff_products *products);

#endif
