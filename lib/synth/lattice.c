#include "synth/lattice.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

enum { MOST_NODES_PER_SITE = 16 };

static int compare(const void *a, const void *b) {
    return nff_compare_points(a, b, 1);
}

static size_t distinct_coordinates(const nff_sites *sites, size_t d, double *axis) {
    for (size_t i = 0; i < sites->count; i++)
        axis[i] = sites->coords[i * sites->dim + d];
    qsort(axis, sites->count, sizeof *axis, compare);
    size_t count = 1;
    for (size_t i = 1; i < sites->count; i++)
        if (axis[i] != axis[count - 1])
            axis[count++] = axis[i];
    return count;
}

/* To within the rounding of the coordinates. */
static bool is_even(const double *axis, size_t count, double step) {
    const double slack = 16 * DBL_EPSILON * fmax(fabs(axis[0]), fabs(axis[count - 1]));
    for (size_t i = 0; i < count; i++)
        if (!(fabs(axis[i] - axis[0] - step * (double)i) <= slack))
            return false;
    return true;
}

static size_t node_of(const nff_lattice *lattice, const double *point) {
    size_t node = 0;
    for (size_t d = 0; d < lattice->dim; d++) {
        const double *found =
            bsearch(point + d, lattice->axis[d], lattice->count[d], sizeof *point, compare);
        node = node * lattice->count[d] + (size_t)(found - lattice->axis[d]);
    }
    return node;
}

bool nff_lattice_around(const nff_sites *sites, nff_pool *pool, nff_lattice *lattice,
                        nff_error *error) {
    *lattice = (nff_lattice){.dim = sites->dim, .even = true};
    double nodes = 1;
    for (size_t d = 0; d < sites->dim; d++) {
        double *axis = NFF_NEW(pool, double, sites->count);
        if (!axis)
            return nff_out_of_memory(error);
        const size_t count = lattice->count[d] = distinct_coordinates(sites, d, axis);
        lattice->axis[d] = axis;
        lattice->step[d] = count > 1 ? (axis[count - 1] - axis[0]) / (double)(count - 1) : 0;
        lattice->even = lattice->even && is_even(axis, count, lattice->step[d]);
        nodes *= (double)count;
    }
    if (nodes > (double)nff_min(MOST_NODES_PER_SITE * sites->count, NFF_MAX_SITES))
        return true;
    lattice->nodes = (size_t)nodes;
    size_t *node = NFF_NEW(pool, size_t, sites->count);
    if (!node)
        return nff_out_of_memory(error);
    bool in_order = lattice->nodes == sites->count;
    for (size_t i = 0; i < sites->count; i++) {
        node[i] = node_of(lattice, sites->coords + i * sites->dim);
        in_order = in_order && node[i] == i;
    }
    lattice->node = in_order ? NULL : node;
    return true;
}
