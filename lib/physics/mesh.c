#include "physics/mesh.h"

#include <gsl/gsl_interp.h>
#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <stdio.h>

/* Coordinates closer than this share of an axis's length differ only by rounding. */
static const double same_tick = 1e-12;

/* A point may miss a node or the mesh's edge by this share, as one typed into a table does. */
static const double near_enough = 1e-9;

void nff_mesh_point(const nff_mesh *mesh, size_t node, double *point) {
    for (size_t d = mesh->dim; d-- > 0; node /= mesh->count[d])
        point[d] = mesh->axis[d][node % mesh->count[d]];
}

bool nff_mesh_on_boundary(const nff_mesh *mesh, size_t node) {
    for (size_t d = mesh->dim; d-- > 0; node /= mesh->count[d])
        if (node % mesh->count[d] == 0 || node % mesh->count[d] + 1 == mesh->count[d])
            return true;
    return false;
}

/* Puts the distinct values of one coordinate at the front of `axis`, and counts them. */
static size_t find_axis(const nff_sites *sites, size_t d, double *axis) {
    for (size_t i = 0; i < sites->count; i++)
        axis[i] = sites->coords[i * sites->dim + d];
    gsl_sort(axis, 1, sites->count);
    const double slack = same_tick * (axis[sites->count - 1] - axis[0]);
    size_t count = 1;
    for (size_t i = 1; i < sites->count; i++)
        if (axis[i] - axis[count - 1] > slack)
            axis[count++] = axis[i];
    return count;
}

static bool too_few_sites(const nff_sites *sites, const nff_mesh *mesh, nff_error *error) {
    char shape[NFF_POINT_TEXT];
    for (size_t d = 0, used = 0; d < mesh->dim; d++)
        used += (size_t)snprintf(shape + used, sizeof shape - used, "%s%zu", d ? "x" : "",
                                 mesh->count[d]);
    return nff_fail(error, "its %zu sites do not fill the %s grid of their coordinates",
                    sites->count, shape);
}

bool nff_mesh_under(const nff_sites *sites, nff_pool *pool, nff_mesh *mesh, nff_error *error) {
    if (sites->count == 0)
        return nff_fail(error, "it has no sites");
    *mesh = (nff_mesh){.dim = sites->dim, .count = {1, 1, 1}};
    double *axes = NFF_NEW(pool, double, sites->count * sites->dim), nodes = 1;
    if (!nff_pool_ok(pool, error))
        return false;
    for (size_t d = 0; d < sites->dim; d++) {
        mesh->axis[d] = axes;
        mesh->count[d] = find_axis(sites, d, axes);
        axes += mesh->count[d];
        nodes *= (double)mesh->count[d];
    }
    return nodes <= NFF_MAX_SITES || too_few_sites(sites, mesh, error);
}

/* The ticks on either side of x, and the share of the way from the first to the second. */
static bool bracket(const nff_mesh *mesh, size_t d, double x, size_t tick[2], double *share) {
    const double *axis = mesh->axis[d];
    const size_t last = mesh->count[d] - 1;
    const double clipped = fmin(fmax(x, axis[0]), axis[last]);
    tick[0] = clipped >= axis[last] ? last : gsl_interp_bsearch(axis, clipped, 0, last);
    tick[1] = nff_min(tick[0] + 1, last);
    *share = tick[1] > tick[0] ? (clipped - axis[tick[0]]) / (axis[tick[1]] - axis[tick[0]]) : 0;
    return fabs(clipped - x) <= near_enough * (axis[last] - axis[0]);
}

static bool find_node(const nff_mesh *mesh, const double *point, size_t *node) {
    *node = 0;
    for (size_t d = 0; d < mesh->dim; d++) {
        const double *axis = mesh->axis[d];
        size_t tick[2];
        double share;
        (void)bracket(mesh, d, point[d], tick, &share);
        const size_t nearest = tick[share > 0.5];
        if (!(fabs(point[d] - axis[nearest]) <= near_enough * (axis[mesh->count[d] - 1] - axis[0])))
            return false;
        *node = *node * mesh->count[d] + nearest;
    }
    return true;
}

const size_t *nff_mesh_place(const nff_mesh *mesh, const nff_sites *sites, nff_pool *pool,
                             nff_error *error) {
    size_t *nodes = NFF_NEW(pool, size_t, sites->count);
    bool *taken = NFF_NEW(pool, bool, nff_mesh_nodes(mesh));
    if (!nff_pool_ok(pool, error))
        return NULL;
    for (size_t i = 0; i < sites->count; i++) {
        const double *point = sites->coords + i * sites->dim;
        const bool found = find_node(mesh, point, &nodes[i]);
        if (!found || taken[nodes[i]]) {
            char text[NFF_POINT_TEXT];
            nff_error_set(error, NFF_FAILURE, "it has %s at %s", found ? "two values" : "no node",
                          nff_point_text(point, sites->dim, text));
            return NULL;
        }
        taken[nodes[i]] = true;
    }
    return nodes;
}

const size_t *nff_mesh_of_sites(const nff_sites *sites, nff_pool *pool, nff_mesh *mesh,
                                nff_error *error) {
    const bool ok = nff_mesh_under(sites, pool, mesh, error) &&
                    (nff_mesh_nodes(mesh) <= sites->count || too_few_sites(sites, mesh, error));
    return ok ? nff_mesh_place(mesh, sites, pool, error) : NULL;
}

nff_sites *nff_even_mesh(const nff_box *box, const nff_shape *shape, nff_pool *pool, nff_mesh *mesh,
                         nff_error *error) {
    nff_sites *sites = nff_sites_grid(box, shape, error);
    if (!sites || nff_mesh_of_sites(sites, pool, mesh, error))
        return sites;
    nff_sites_release(sites);
    return NULL;
}

bool nff_mesh_blend(const nff_mesh *mesh, const double *point, nff_blend *blend) {
    *blend = (nff_blend){.count = 1, .weight = {1}};
    for (size_t d = 0; d < mesh->dim; d++, blend->count *= 2) {
        size_t tick[2];
        double share;
        if (!bracket(mesh, d, point[d], tick, &share))
            return false;
        for (size_t corner = 2 * blend->count; corner-- > 0;) {
            blend->node[corner] = blend->node[corner / 2] * mesh->count[d] + tick[corner % 2];
            blend->weight[corner] = blend->weight[corner / 2] * (corner % 2 ? share : 1 - share);
        }
    }
    return true;
}
