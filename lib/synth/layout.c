#include "synth/layout.h"

#include "base/pool.h"
#include "numeric/nearest.h"

#include <math.h>
#include <string.h>

enum { MOST_RELAXED = 500, LLOYD_STEPS = 40, PROBES_PER_POINT = 80 };

/* Point i is at (i + ½)/count in x, and at the fractional part of ½ + i α along the other axes.
 * α is 1/φ in 2-D, and (1/ρ, 1/ρ²) in 3-D, where φ² = φ + 1 and ρ³ = ρ + 1. */
static void golden_lattice(size_t count, size_t dim, double *coords) {
    static const double turns[][2] = {{0.6180339887498949},
                                      {0.7548776662466927, 0.5698402909980532}};
    for (size_t i = 0; i < count; i++) {
        coords[i * dim] = ((double)i + 0.5) / (double)count;
        for (size_t d = 1; d < dim; d++)
            coords[i * dim + d] = fmod(0.5 + (double)i * turns[dim - 2][d - 1], 1);
    }
}

/* Lloyd's algorithm: each point moves to the centre of the region that is nearest to it. */
static bool relax(nff_sites *sites, nff_error *error) {
    const size_t count = sites->count, dim = sites->dim, probe_count = PROBES_PER_POINT * count;
    nff_pool pool = {0};
    double *probes = NFF_NEW(&pool, double, (probe_count * dim));
    size_t *owners = NFF_NEW(&pool, size_t, probe_count), *owned = NFF_NEW(&pool, size_t, count);
    bool ok = nff_pool_ok(&pool, error);
    if (ok)
        golden_lattice(probe_count, dim, probes);
    for (size_t step = 0; ok && step < LLOYD_STEPS; step++) {
        ok = nff_nearest_points(sites->coords, count, dim, probes, probe_count, owners, error);
        memset(owned, 0, count * sizeof *owned);
        for (size_t p = 0; ok && p < probe_count; p++) {
            double *centre = sites->coords + owners[p] * dim;
            const double share = 1 / (double)++owned[owners[p]];
            for (size_t d = 0; d < dim; d++)
                centre[d] += share * (probes[p * dim + d] - centre[d]);
        }
    }
    nff_pool_free(&pool);
    return ok;
}

/* Puts the outermost points on the faces of the box, as those of a grid are. */
static void stretch(nff_sites *sites) {
    const nff_box box = nff_box_around(sites->coords, sites->count, sites->dim);
    for (size_t i = 0; i < sites->count; i++)
        for (size_t d = 0; d < sites->dim; d++) {
            double *coord = &sites->coords[i * sites->dim + d];
            *coord = (*coord - box.lower[d]) / (box.upper[d] - box.lower[d]);
        }
}

nff_sites *nff_sensor_layout(size_t dim, const nff_shape *shape, nff_error *error) {
    const nff_box unit = {dim, {0, 0, 0}, {1, 1, 1}};
    if (shape->dim > 1 && shape->dim != dim) {
        (void)nff_fail(error, "--sensors is %zu-D but the field is %zu-D", shape->dim, dim);
        return NULL;
    }
    if (shape->dim == dim || dim == 1)
        return nff_sites_grid(&unit, shape, error);
    const size_t count = shape->count[0];
    const size_t side = (size_t)lround(pow((double)count, 1 / (double)dim));
    if (side * side * (dim == 3 ? side : 1) == count)
        return nff_sites_grid(&unit, &(nff_shape){1, {side}}, error);
    nff_sites *sites = nff_sites_new(count, dim, NULL, error);
    if (!sites)
        return NULL;
    golden_lattice(count, dim, sites->coords);
    if (count <= MOST_RELAXED && !relax(sites, error)) {
        nff_sites_release(sites);
        return NULL;
    }
    if (count > (size_t)1 << dim)
        stretch(sites);
    return sites;
}
