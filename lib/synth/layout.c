#include "synth/layout.h"

#include <math.h>

/* Point i is at (i + ½)/count in x, and at the fractional part of ½ + i α along the other axes.
 * α is 1/φ in 2-D, and (1/ρ, 1/ρ²) in 3-D, where φ² = φ + 1 and ρ³ = ρ + 1. */
static nff_sites *golden_lattice(const nff_box *box, size_t count, nff_error *error) {
    static const double turns[][2] = {{0.6180339887498949},
                                      {0.7548776662466927, 0.5698402909980532}};
    nff_sites *sites = nff_sites_new(count, box->dim, NULL, error);
    for (size_t i = 0; sites && i < count; i++)
        for (size_t d = 0; d < box->dim; d++) {
            const double share = d == 0 ? ((double)i + 0.5) / (double)count
                                        : fmod(0.5 + (double)i * turns[box->dim - 2][d - 1], 1);
            sites->coords[i * box->dim + d] = (1 - share) * box->lower[d] + share * box->upper[d];
        }
    return sites;
}

nff_sites *nff_sensor_layout(const nff_box *box, const nff_shape *shape, nff_error *error) {
    if (shape->dim > 1 && shape->dim != box->dim) {
        (void)nff_fail(error, "--sensors is %zu-D but the field is %zu-D", shape->dim, box->dim);
        return NULL;
    }
    if (shape->dim == box->dim)
        return nff_sites_grid(box, shape, error);
    const size_t count = shape->count[0];
    const size_t side = (size_t)lround(pow((double)count, 1 / (double)box->dim));
    if (side * side * (box->dim == 3 ? side : 1) == count)
        return nff_sites_grid(box, &(nff_shape){1, {side}}, error);
    return golden_lattice(box, count, error);
}
