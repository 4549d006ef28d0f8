/* Nearest neighbours among the points that come before a given one. */
#ifndef NFF_NUMERIC_KDTREE_H
#define NFF_NUMERIC_KDTREE_H

#include "base/pool.h"

#include <stdint.h>

typedef struct {
    float x[3];
    uint32_t point;
    uint32_t rank, least_rank; /* its own, and of its subtree */
    uint32_t axis;
} nff_kd_node;

/* The root of any range of nodes is its middle one. */
typedef struct {
    size_t count;
    nff_kd_node *nodes;
} nff_kdtree;

/* Reorders the nodes, of which the caller has set `x` and `point`, so that neighbours in the
 * array are mostly neighbours in space. */
void nff_kdtree_arrange(nff_kdtree *tree);

/* Ranks the points in max-min order: each is the farthest from all before it. `order` gets the
 * nodes by rank, and `scratch` holds two numbers per node. */
void nff_kdtree_maxmin(nff_kdtree *tree, uint32_t *order, float *scratch);

/* Call it once the ranks are set. */
void nff_kdtree_rank(nff_kdtree *tree);

enum { NFF_MOST_NEIGHBOURS = 48 };

/* Writes up to `wanted` of the nearest points whose rank is below `before`, and returns how many.
 */
size_t nff_kdtree_nearest(const nff_kdtree *tree, const float x[3], uint32_t before, size_t wanted,
                          uint32_t *points);

#endif
