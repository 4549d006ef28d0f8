#include "base/sites.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static nff_sites *new_sites(size_t count, size_t dim, const double *coords, size_t covariate_count,
                            nff_error *error) {
    static _Atomic uint64_t last_serial;
    if (count > NFF_MAX_SITES || dim < 1 || dim > NFF_MAX_DIM) {
        nff_error_set(error, NFF_FAILURE,
                      "%zu sites in %zu dimensions: the limits are %d sites and %d dimensions",
                      count, dim, NFF_MAX_SITES, NFF_MAX_DIM);
        return NULL;
    }
    nff_sites *sites = malloc(sizeof *sites + count * (dim + covariate_count) * sizeof(double));
    if (!sites) {
        (void)nff_out_of_memory(error);
        return NULL;
    }
    sites->count = count;
    sites->dim = dim;
    sites->coords = (double *)(sites + 1);
    sites->covariate_count = covariate_count;
    sites->covariates = sites->coords + count * dim;
    sites->serial = ++last_serial;
    sites->references = 1;
    if (coords)
        memcpy(sites->coords, coords, count * dim * sizeof(double));
    return sites;
}

nff_sites *nff_sites_new(size_t count, size_t dim, const double *coords, nff_error *error) {
    return new_sites(count, dim, coords, 0, error);
}

nff_sites *nff_sites_with_covariates(const nff_sites *sites, size_t covariate_count,
                                     nff_error *error) {
    return new_sites(sites->count, sites->dim, sites->coords, covariate_count, error);
}

nff_sites *nff_sites_retain(nff_sites *sites) {
    if (sites)
        sites->references++;
    return sites;
}

void nff_sites_release(nff_sites *sites) {
    if (sites && --sites->references == 0)
        free(sites);
}

bool nff_sites_equal(const nff_sites *a, const nff_sites *b) {
    return a == b || (a->count == b->count && a->dim == b->dim &&
                      nff_compare_points(a->coords, b->coords, a->count * a->dim) == 0);
}

/* A function of the fraction i/(count − 1) alone, so that nested grids share points exactly. */
static double grid_point(double lower, double upper, size_t i, size_t count) {
    const double ahead = count > 1 ? (double)i / (double)(count - 1) : 0.5;
    const double behind = count > 1 ? (double)(count - 1 - i) / (double)(count - 1) : 0.5;
    return fmin(fmax(lower * behind + upper * ahead, lower), upper) + 0.0;
}

nff_sites *nff_sites_grid(const nff_box *box, const nff_shape *shape, nff_error *error) {
    if (shape->dim != 1 && shape->dim != box->dim) {
        nff_error_set(error, NFF_MISUSE, "the grid has %zu dimensions but the domain has %zu",
                      shape->dim, box->dim);
        return NULL;
    }
    double total = 1;
    for (size_t d = 0; d < box->dim; d++)
        total *= (double)shape->count[shape->dim == 1 ? 0 : d];
    if (total > NFF_MAX_SITES) {
        nff_error_set(error, NFF_MISUSE, "a grid of %.0f points is past the limit of %d", total,
                      NFF_MAX_SITES);
        return NULL;
    }
    nff_sites *sites = nff_sites_new((size_t)total, box->dim, NULL, error);
    for (size_t i = 0; sites && i < sites->count; i++) {
        size_t rest = i;
        for (size_t d = box->dim; d-- > 0;) {
            const size_t count = shape->count[shape->dim == 1 ? 0 : d];
            sites->coords[i * box->dim + d] =
                grid_point(box->lower[d], box->upper[d], rest % count, count);
            rest /= count;
        }
    }
    return sites;
}

nff_shape nff_default_shape(size_t dim) {
    const size_t side = dim == 1 ? 121 : dim == 2 ? 33 : 17;
    return (nff_shape){dim, {side, side, side}};
}

nff_box nff_box_around(const double *coords, size_t count, size_t dim) {
    nff_box box = {.dim = dim};
    for (size_t d = 0; d < dim; d++) {
        box.lower[d] = box.upper[d] = coords[d];
        for (size_t i = 1; i < count; i++) {
            box.lower[d] = fmin(box.lower[d], coords[i * dim + d]);
            box.upper[d] = fmax(box.upper[d], coords[i * dim + d]);
        }
    }
    return box;
}

int nff_compare_points(const double *a, const double *b, size_t dim) {
    for (size_t d = 0; d < dim; d++)
        if (a[d] != b[d])
            return a[d] < b[d] ? -1 : 1;
    return 0;
}

const char *nff_point_text(const double *point, size_t dim, char text[NFF_POINT_TEXT]) {
    size_t used = 0;
    for (size_t d = 0; d < dim; d++)
        used += (size_t)snprintf(text + used, NFF_POINT_TEXT - used, "%s%c = %.10g", d ? ", " : "",
                                 "xyz"[d], point[d]);
    return text;
}
