#include "io/raster.h"

#include <math.h>

enum { MOST_NODES_PER_SITE = 100 };

/* Of a step: coordinates in tables are rounded. */
static const double slack = 0.01;

static double least_step(const nff_mesh *mesh, size_t d) {
    double step = INFINITY;
    for (size_t i = 1; i < mesh->count[d]; i++)
        step = fmin(step, mesh->axis[d][i] - mesh->axis[d][i - 1]);
    return step;
}

/* How many ticks the axis would have if it were even, or 0 if its gaps are not whole steps. */
static double even_count(const nff_mesh *mesh, size_t d) {
    const double step = least_step(mesh, d);
    double count = 1;
    for (size_t i = 1; i < mesh->count[d]; i++) {
        const double steps = (mesh->axis[d][i] - mesh->axis[d][i - 1]) / step;
        if (!(fabs(steps - round(steps)) <= slack * steps))
            return 0;
        count += round(steps);
    }
    return count;
}

/* A grid whose steps merely differ, as 0, 1, 3, 7 do, has more gaps than a mask leaves. */
static void restore_ticks(nff_mesh *mesh, size_t d, nff_pool *pool) {
    const double count = even_count(mesh, d), step = least_step(mesh, d), *old = mesh->axis[d];
    size_t gaps = 0;
    for (size_t i = 1; i < mesh->count[d]; i++)
        gaps += old[i] - old[i - 1] > 1.5 * step;
    if (count == 0 || gaps == 0 || 4 * gaps > mesh->count[d] ||
        count > 10.0 * (double)mesh->count[d])
        return;
    double *ticks = NFF_NEW(pool, double, (size_t)count);
    if (!ticks)
        return;
    size_t used = 0;
    for (size_t i = 1; i < mesh->count[d]; i++) {
        const double steps = round((old[i] - old[i - 1]) / step);
        for (size_t k = 0; k < (size_t)steps; k++)
            ticks[used++] = old[i - 1] + (old[i] - old[i - 1]) * ((double)k / steps);
    }
    ticks[used++] = old[mesh->count[d] - 1];
    mesh->axis[d] = ticks;
    mesh->count[d] = used;
}

/* On a masked grid, most sites have the next node along the last axis for a neighbour. */
static bool is_contiguous(const size_t *nodes, size_t count, size_t node_count, nff_pool *pool) {
    bool *taken = NFF_NEW(pool, bool, node_count + 1);
    size_t followed = 0;
    for (size_t i = 0; taken && i < count; i++)
        taken[nodes[i]] = true;
    for (size_t i = 0; taken && i < count; i++)
        followed += taken[nodes[i] + 1];
    return count == node_count || (2 * followed > count && count > 8);
}

const size_t *nff_raster_of(const nff_sites *sites, nff_pool *pool, nff_mesh *mesh) {
    nff_error scattered;
    if (!nff_mesh_under(sites, pool, mesh, &scattered) ||
        nff_mesh_nodes(mesh) > MOST_NODES_PER_SITE * sites->count)
        return NULL;
    const size_t *nodes = nff_mesh_place(mesh, sites, pool, &scattered);
    if (!nodes || !is_contiguous(nodes, sites->count, nff_mesh_nodes(mesh), pool))
        return NULL;
    for (size_t d = 0; mesh->dim > 1 && d < mesh->dim; d++)
        restore_ticks(mesh, d, pool);
    return nff_mesh_place(mesh, sites, pool, &scattered);
}
