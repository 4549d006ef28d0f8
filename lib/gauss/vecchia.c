#include "gauss/vecchia.h"

#include <math.h>
#include <string.h>

/* The halves of an arranged tree are compact, and so are theirs. */
static void cut_groups(nff_vecchia *self, size_t first, size_t count, size_t size) {
    if (count <= size) {
        self->first[self->group_count++] = (uint32_t)first;
        return;
    }
    cut_groups(self, first, count / 2, size);
    cut_groups(self, first + count / 2, count - count / 2, size);
}

static void group_level(nff_vecchia *self, size_t first, size_t count, size_t size,
                        nff_kd_node *level) {
    for (size_t i = 0; size > 1 && i < count; i++) {
        level[i] = self->tree.nodes[self->order[first + i]];
        level[i].point = self->order[first + i];
    }
    if (size > 1)
        nff_kdtree_arrange(&(nff_kdtree){count, level});
    for (size_t i = 0; size > 1 && i < count; i++) {
        self->order[first + i] = level[i].point;
        self->tree.nodes[level[i].point].rank = (uint32_t)(first + i);
    }
    cut_groups(self, first, count, size);
}

bool nff_vecchia_order(nff_vecchia *self, const float *places, size_t count, size_t head,
                       size_t size, nff_pool *pool, nff_error *error) {
    nff_pool scratch = {0};
    *self = (nff_vecchia){.count = count,
                          .tree = {count, NFF_NEW(pool, nff_kd_node, count)},
                          .order = NFF_NEW(pool, uint32_t, count),
                          .first = NFF_NEW(pool, uint32_t, count + 2),
                          .taken = NFF_NEW(pool, bool, count)};
    float *gaps = NFF_NEW(&scratch, float, 2 * count);
    nff_kd_node *level = NFF_NEW(&scratch, nff_kd_node, size > 1 ? count : 0);
    const bool ok = nff_pool_ok(pool, error) && nff_pool_ok(&scratch, error);
    if (ok) {
        for (uint32_t i = 0; i < count; i++) {
            self->tree.nodes[i].point = i;
            for (size_t d = 0; d < 3; d++) /* squares must stay finite */
                self->tree.nodes[i].x[d] = fmaxf(-1e15F, fminf(places[3 * (size_t)i + d], 1e15F));
        }
        nff_kdtree_arrange(&self->tree);
        nff_kdtree_maxmin(&self->tree, self->order, gaps);
        self->group_count = 1;
        for (size_t first = head; first < count; first *= 2)
            group_level(self, first, nff_min(first, count - first), size, level);
        self->first[self->group_count] = (uint32_t)count;
        nff_kdtree_rank(&self->tree);
    }
    nff_pool_free(&scratch);
    return ok;
}

size_t nff_vecchia_neighbours(const nff_vecchia *self, size_t group, size_t most,
                              uint32_t *points) {
    const uint32_t first = self->first[group];
    const size_t members = group == 0 ? 0 : self->first[group + 1] - first;
    uint32_t nearest[NFF_MOST_NEIGHBOURS][NFF_MOST_NEIGHBOURS];
    /* A group's members share most of their neighbours. */
    const size_t wanted = most >= first ? most : nff_min(most, 4 + 4 * most / nff_max(members, 1));
    size_t depth = 0, found = 0;
    for (size_t m = 0; m < members; m++)
        depth = nff_kdtree_nearest(&self->tree, self->tree.nodes[self->order[first + m]].x, first,
                                   wanted, nearest[m]);
    for (size_t step = 0; step < depth * members && found < most; step++) {
        const uint32_t point = nearest[step % members][step / members];
        if (!self->taken[point])
            points[found++] = point;
        self->taken[point] = true;
    }
    for (size_t i = 0; i < found; i++)
        self->taken[points[i]] = false;
    return found;
}
