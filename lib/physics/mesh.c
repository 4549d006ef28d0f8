#include "physics/mesh.h"

#include <gsl/gsl_interp.h>
#include <gsl/gsl_sort_double.h>
#include <math.h>

/* Coordinates closer than this share of an axis's length differ only by rounding. */
static const double ROUNDING = 1e-12;

void nff_mesh_point(const nff_mesh *mesh, size_t node, double *point) {
    point[0] = mesh->axis[0][node / mesh->count[1]];
    if (mesh->dim == 2)
        point[1] = mesh->axis[1][node % mesh->count[1]];
}

bool nff_mesh_on_boundary(const nff_mesh *mesh, size_t node) {
    const size_t i = node / mesh->count[1], j = node % mesh->count[1];
    return i == 0 || i + 1 == mesh->count[0] ||
           (mesh->dim == 2 && (j == 0 || j + 1 == mesh->count[1]));
}

/* Puts the distinct values of one coordinate at the front of `axis`, and counts them. */
static size_t find_axis(const nff_sites *sites, size_t d, double *axis) {
    for (size_t i = 0; i < sites->count; i++)
        axis[i] = sites->coords[i * sites->dim + d];
    gsl_sort(axis, 1, sites->count);
    const double slack = ROUNDING * (axis[sites->count - 1] - axis[0]);
    size_t count = 1;
    for (size_t i = 1; i < sites->count; i++)
        if (axis[i] - axis[count - 1] > slack)
            axis[count++] = axis[i];
    return count;
}

/* The last tick at or below x. */
static size_t tick_below(const double *axis, size_t count, double x) {
    return x >= axis[count - 1] ? count - 1 : gsl_interp_bsearch(axis, x, 0, count - 1);
}

static bool place_sites(const nff_sites *sites, const nff_mesh *mesh, size_t *nodes, bool *taken,
                        nff_error *error) {
    if (nff_mesh_nodes(mesh) > sites->count)
        return nff_fail(error, "its %zu sites do not fill the %zux%zu grid of their coordinates",
                        sites->count, mesh->count[0], mesh->count[1]);
    for (size_t i = 0; i < sites->count; i++) {
        const double *point = sites->coords + i * sites->dim;
        for (size_t d = 0; d < mesh->dim; d++)
            nodes[i] =
                nodes[i] * mesh->count[d] + tick_below(mesh->axis[d], mesh->count[d], point[d]);
        char text[NFF_POINT_TEXT];
        if (taken[nodes[i]])
            return nff_fail(error, "it has two values at %s",
                            nff_point_text(point, sites->dim, text));
        taken[nodes[i]] = true;
    }
    return true;
}

const size_t *nff_mesh_of_sites(const nff_sites *sites, nff_pool *pool, nff_mesh *mesh,
                                nff_error *error) {
    if (sites->dim > 2 || sites->count == 0) {
        nff_error_set(error, NFF_FAILURE, "it does not lie on an interval or a rectangle");
        return NULL;
    }
    *mesh = (nff_mesh){.dim = sites->dim, .count = {1, 1}};
    size_t *nodes = NFF_NEW(pool, size_t, sites->count);
    bool *taken = NFF_NEW(pool, bool, sites->count);
    double *axes = NFF_NEW(pool, double, sites->count * sites->dim);
    if (!nff_pool_ok(pool, error))
        return NULL;
    for (size_t d = 0; d < sites->dim; d++) {
        mesh->axis[d] = axes;
        mesh->count[d] = find_axis(sites, d, axes);
        axes += mesh->count[d];
    }
    return place_sites(sites, mesh, nodes, taken, error) ? nodes : NULL;
}

bool nff_mesh_blend(const nff_mesh *mesh, const double *point, nff_blend *blend) {
    size_t tick[2][2] = {{0}};
    double share[2][2] = {{1, 0}, {1, 0}};
    for (size_t d = 0; d < mesh->dim; d++) {
        const double *axis = mesh->axis[d];
        const size_t last = mesh->count[d] - 1;
        const double x = fmin(fmax(point[d], axis[0]), axis[last]);
        if (!(fabs(x - point[d]) <= ROUNDING * (axis[last] - axis[0])))
            return false;
        const size_t low = tick_below(axis, last + 1, x), high = nff_min(low + 1, last);
        tick[d][0] = low;
        tick[d][1] = high;
        share[d][1] = high > low ? (x - axis[low]) / (axis[high] - axis[low]) : 0;
        share[d][0] = 1 - share[d][1];
    }
    for (size_t corner = 0; corner < 4; corner++) {
        blend->node[corner] = tick[0][corner / 2] * mesh->count[1] + tick[1][corner % 2];
        blend->weight[corner] = share[0][corner / 2] * share[1][corner % 2];
    }
    return true;
}
