#include "paper/equation/lifting.h"

#include "physics/constants.h"
#include "physics/stencil.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

/* A slope is a difference over this share of the domain. */
static const double difference_share = 1e-5;

/* With nothing fixed, the envelope is 1. */
static bool find_envelope(const nff_volumes *volumes, double *envelope, nff_error *error) {
    const nff_pde torsion = {
        .formula = {
            [NFF_BOUNDARY] = "0", [NFF_FIXED_WHERE] = volumes->pde->formula[NFF_FIXED_WHERE]}};
    nff_volumes own = {0};
    const bool ok =
        !volumes->has_fixed_part || (nff_volumes_open(&own, &torsion, &volumes->mesh, error) &&
                                     nff_solve_constants(&own, 1, 1, envelope, error));
    nff_volumes_close(&own);
    const double largest = gsl_stats_max(envelope, 1, volumes->nodes);
    for (size_t node = 0; node < volumes->nodes; node++)
        envelope[node] = largest > 0 ? envelope[node] / largest : 1;
    return ok;
}

bool nff_lifting_make(nff_lifting *self, const nff_volumes *volumes, double k, double f,
                      nff_pool *pool, nff_error *error) {
    *self = (nff_lifting){volumes->mesh, NFF_NEW(pool, double, volumes->nodes),
                          NFF_NEW(pool, double, volumes->nodes)};
    for (size_t d = 0; d < self->mesh.dim; d++)
        self->mesh.axis[d] =
            nff_pool_copy(pool, self->mesh.axis[d], self->mesh.count[d], sizeof(double));
    return nff_pool_ok(pool, error) && nff_solve_constants(volumes, k, f, self->base, error) &&
           find_envelope(volumes, self->envelope, error);
}

void nff_lifting_save(const nff_lifting *self, nff_archive *archive) {
    if (!self->base)
        return;
    const uint64_t shape[] = {self->mesh.count[0], self->mesh.count[1], self->mesh.count[2]};
    const size_t nodes = nff_mesh_nodes(&self->mesh);
    nff_archive_put(archive, NFF_U64, shape, self->mesh.dim, "paper.lifting.mesh");
    nff_archive_put(archive, NFF_F64, self->base, nodes, "paper.lifting.base");
    nff_archive_put(archive, NFF_F64, self->envelope, nodes, "paper.lifting.envelope");
    archive->version = 2;
}

static double *load_array(const nff_archive *archive, const char *name, size_t nodes,
                          nff_pool *pool, nff_error *error) {
    const double *stored =
        nff_archive_get(archive, NFF_F64, nodes, error, "paper.lifting.%s", name);
    double *copy = stored ? nff_pool_copy(pool, stored, nodes, sizeof *stored) : NULL;
    return nff_pool_ok(pool, error) ? copy : NULL;
}

bool nff_lifting_load(nff_lifting *self, const nff_box *domain, const nff_archive *archive,
                      nff_pool *pool, nff_error *error) {
    if (!nff_archive_find(archive, NFF_U64, "paper.lifting.mesh"))
        return true;
    const uint64_t *counts =
        nff_archive_get(archive, NFF_U64, domain->dim, error, "paper.lifting.mesh");
    if (!counts)
        return false;
    nff_shape shape = {.dim = domain->dim};
    for (size_t d = 0; d < domain->dim; d++)
        if ((shape.count[d] = counts[d]) < 3)
            return nff_fail(error, "its mesh is out of range");
    nff_sites *sites = nff_even_mesh(domain, &shape, pool, &self->mesh, error);
    const bool ok = sites &&
                    (self->base = load_array(archive, "base", sites->count, pool, error)) &&
                    (self->envelope = load_array(archive, "envelope", sites->count, pool, error));
    nff_sites_release(sites);
    return ok;
}

nff_lift nff_lift_at(const nff_lifting *self, const double *point) {
    const nff_stencil stencil = nff_stencil_at(&self->mesh, point);
    return (nff_lift){nff_stencil_value(&stencil, self->base),
                      nff_stencil_value(&stencil, self->envelope)};
}

nff_lift nff_lift_slope(const nff_lifting *self, const double *point, size_t axis) {
    const double first = self->mesh.axis[axis][0],
                 last = self->mesh.axis[axis][self->mesh.count[axis] - 1];
    const double step =
        copysign(difference_share * (last - first), (first + last) / 2 - point[axis]);
    double beside[NFF_MAX_DIM];
    memcpy(beside, point, self->mesh.dim * sizeof *point);
    beside[axis] += step;
    const nff_lift here = nff_lift_at(self, point), there = nff_lift_at(self, beside);
    return (nff_lift){(there.base - here.base) / step, (there.envelope - here.envelope) / step};
}
