/* Vecchia's approximation in groups: the density of many points is the product, over groups of
 * them, of each group's density given a few earlier points near it. */
#ifndef NFF_GAUSS_VECCHIA_H
#define NFF_GAUSS_VECCHIA_H

#include "numeric/kdtree.h"

/* Points are numbered as the caller's places, of three numbers each. */
typedef struct {
    size_t count;
    nff_kdtree tree;
    uint32_t *order; /* the nodes of the tree, by rank */
    size_t group_count;
    uint32_t *first; /* the rank at which each group starts, and then count */
    bool *taken;     /* scratch, per point */
} nff_vecchia;

/* Ranks the points in max-min order, of which the first `head` are a group. Each later level, as
 * large as all before it, is cut into compact groups of at most `size`, and ranked by group. With a
 * `size` of 1 the order stays max-min throughout. The result lives in `pool`. */
bool nff_vecchia_order(nff_vecchia *self, const float *places, size_t count, size_t head,
                       size_t size, nff_pool *pool, nff_error *error);

static inline uint32_t nff_vecchia_point(const nff_vecchia *self, size_t rank) {
    return self->tree.nodes[self->order[rank]].point;
}

/* Writes up to `most` points from before a group, and returns how many: the nearest to each of its
 * members, then the next nearest, and so on. A group has at most NFF_MOST_NEIGHBOURS members. */
size_t nff_vecchia_neighbours(const nff_vecchia *self, size_t group, size_t most, uint32_t *points);

#endif
