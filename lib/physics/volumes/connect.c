/* The region's connected parts, and the ghost nodes around them. */
#include "physics/volumes/cut_cell.h"
#include "physics/volumes/steps.h"

#include <string.h>

/* What a part has, as bits. */
enum { ANCHORED = 1, WHOLE_CELL = 2 };

/* Disjoint sets of nodes. The root of each has its bits. */
typedef struct {
    size_t *parent;
    uint8_t *has;
} partition;

static size_t root_of(const partition *parts, size_t node) {
    while (parts->parent[node] != node)
        node = parts->parent[node] = parts->parent[parts->parent[node]];
    return node;
}

static void find_parts(const nff_volumes *self, const partition *parts) {
    for (size_t node = 0; node < self->nodes; node++)
        parts->parent[node] = node;
    for (size_t d = 0; d < self->mesh.dim; d++)
        for (size_t node = 0, stride = nff_mesh_stride(&self->mesh, d); node < self->nodes; node++)
            if (self->shape[d][node] > 0)
                parts->parent[root_of(parts, node + stride)] = root_of(parts, node);
    for (size_t node = 0; node < self->nodes; node++) {
        uint8_t *has = &parts->has[root_of(parts, node)];
        nff_cell cell;
        if (self->kind[node] == NFF_NODE_FIXED || self->leak[node] != 0)
            *has |= ANCHORED;
        if (!(*has & WHOLE_CELL) && nff_cell_at(&cell, &self->mesh, node, self->inside) &&
            cell.inside_count == cell.corners)
            *has |= WHOLE_CELL;
    }
    for (size_t i = 0; i < self->link_count; i++)
        parts->has[root_of(parts, self->links[i].node)] |= ANCHORED;
    for (size_t i = 0; i < self->term_count; i++)
        parts->has[root_of(parts, self->terms[i].node)] |= ANCHORED;
}

static bool cut_off(const nff_volumes *self, size_t node, nff_error *error) {
    double point[NFF_MAX_DIM];
    char place[NFF_POINT_TEXT];
    nff_mesh_point(&self->mesh, node, point);
    return nff_fail(error,
                    "the part of the region around %s is cut off from any fixed boundary, so u is "
                    "undetermined there; check --region and --fixed-where, or refine the grid",
                    nff_point_text(point, self->mesh.dim, place));
}

/* A sharp tip of the region may hold a node or two that no edge joins to the rest. Such a sliver,
 * which has no whole cell, takes no part. */
static bool check_parts(nff_volumes *self, const partition *parts, nff_error *error) {
    bool any_anchored = false;
    for (size_t node = 0; node < self->nodes; node++)
        any_anchored = any_anchored || parts->has[node] & ANCHORED;
    if (!any_anchored)
        return nff_fail(error,
                        "u is undetermined: --fixed-where holds nowhere on the boundary, and "
                        "there is no --reaction or --flux that depends on u");
    for (size_t node = 0; node < self->nodes; node++) {
        const uint8_t has = parts->has[root_of(parts, node)];
        if (!self->inside[node] || has & ANCHORED)
            continue;
        if (has & WHOLE_CELL)
            return cut_off(self, node, error);
        self->kind[node] = NFF_NODE_FAR;
        self->volume[node] = self->load[node] = 0;
        for (size_t d = 0; d < self->mesh.dim; d++)
            self->shape[d][node] = 0;
        self->sliver_count++;
    }
    return true;
}

/* The nodes with a value, one and two steps from a node in one direction. */
typedef struct {
    size_t count, node[2];
    double beyond; /* the first step's length over the second's */
} approach;

static approach look(const nff_mesh *mesh, const uint8_t *kind, size_t node, size_t d, bool up) {
    const size_t stride = nff_mesh_stride(mesh, d), tick = nff_mesh_tick(mesh, node, d);
    const size_t room = nff_min(up ? mesh->count[d] - 1 - tick : tick, 2);
    approach found = {0};
    for (; found.count < room; found.count++) {
        node = found.node[found.count] = up ? node + stride : node - stride;
        if (kind[node] == NFF_NODE_FAR)
            return found;
    }
    const double *x = mesh->axis[d] + tick;
    if (found.count == 2)
        found.beyond = up ? (x[1] - x[0]) / (x[2] - x[1]) : (x[0] - x[-1]) / (x[-1] - x[-2]);
    return found;
}

/* Makes a ghost of a node next to those that `kind` gives a value. Its own is the mean of the
 * straight lines through two of them, or failing that of its neighbours. */
static bool add_ghost(nff_volumes *self, const uint8_t *kind, size_t node, size_t *room) {
    approach ways[2 * NFF_MAX_DIM];
    size_t with[3] = {0};
    for (size_t i = 0; i < 2 * self->mesh.dim; i++) {
        ways[i] = look(&self->mesh, kind, node, i / 2, i % 2);
        with[ways[i].count]++;
    }
    const size_t best = with[2] > 0 ? 2 : 1;
    if (with[best] == 0)
        return true;
    nff_extrapolation *list = nff_grow(self->extrapolations, room,
                                       self->extrapolation_count + best * with[best], sizeof *list);
    if (!list)
        return false;
    self->extrapolations = list;
    self->kind[node] = NFF_NODE_GHOST;
    for (size_t i = 0; i < 2 * self->mesh.dim; i++)
        for (size_t j = 0; ways[i].count == best && j < best; j++)
            list[self->extrapolation_count++] = (nff_extrapolation){
                node, ways[i].node[j],
                (j == 0 ? 1 + ways[i].beyond : -ways[i].beyond) / (double)with[best]};
    return true;
}

/* A cubic stencil reaches two nodes beyond the region along each axis. */
static bool add_ghosts(nff_volumes *self, uint8_t *before, nff_error *error) {
    size_t room = 0;
    for (size_t layer = 0; layer < 2 * self->mesh.dim; layer++) {
        memcpy(before, self->kind, self->nodes);
        for (size_t node = 0; node < self->nodes; node++)
            if (before[node] == NFF_NODE_FAR && !add_ghost(self, before, node, &room))
                return nff_out_of_memory(error);
    }
    for (size_t node = 0; node < self->nodes; node++)
        if (self->inside[node] && self->kind[node] == NFF_NODE_FAR)
            return cut_off(self, node, error);
    return true;
}

bool nff_connect_nodes(nff_volumes *self, nff_error *error) {
    nff_pool pool = {0};
    const partition parts = {NFF_NEW(&pool, size_t, self->nodes),
                             NFF_NEW(&pool, uint8_t, self->nodes)};
    uint8_t *scratch = NFF_NEW(&pool, uint8_t, self->nodes);
    bool ok = nff_pool_ok(&pool, error);
    if (ok)
        find_parts(self, &parts);
    ok = ok && check_parts(self, &parts, error) && add_ghosts(self, scratch, error);
    nff_pool_free(&pool);
    return ok;
}
