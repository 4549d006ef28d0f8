#include "physics/volumes/volumes.h"

#include "base/report.h"
#include "physics/volumes/steps.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A weight of interpolation below this comes from the rounding of a point's coordinates. */
static const double no_weight = 1e-7;

static bool check_mesh(const nff_mesh *mesh, nff_error *error) {
    for (size_t d = 0; d < mesh->dim; d++) {
        const char name = "xyz"[d];
        if (mesh->count[d] < 3)
            return nff_fail(error, "the solver needs at least 3 grid points along %c, not %zu",
                            name, mesh->count[d]);
        for (size_t i = 1; i < mesh->count[d]; i++)
            if (!(mesh->axis[d][i] > mesh->axis[d][i - 1]))
                return nff_fail(error, "the grid points along %c do not increase", name);
    }
    return nff_mesh_nodes(mesh) <= NFF_MAX_SITES ||
           nff_fail(error, "the grid has more than %d points", NFF_MAX_SITES);
}

static bool allocate(nff_volumes *self, nff_error *error) {
    nff_pool *pool = &self->pool;
    nff_mesh *mesh = &self->mesh;
    const size_t nodes = self->nodes = nff_mesh_nodes(mesh);
    for (size_t d = 0; d < mesh->dim; d++) {
        mesh->axis[d] = nff_pool_copy(pool, mesh->axis[d], mesh->count[d], sizeof(double));
        self->shape[d] = NFF_NEW(pool, double, nodes);
    }
    self->inside = NFF_NEW(pool, bool, nodes);
    self->kind = NFF_NEW(pool, uint8_t, nodes);
    self->volume = NFF_NEW(pool, double, nodes);
    self->load = NFF_NEW(pool, double, nodes);
    self->leak = NFF_NEW(pool, double, nodes);
    self->start = NFF_NEW(pool, double, nodes);
    return nff_pool_ok(pool, error);
}

static bool find_inside(nff_volumes *self, const nff_region_test *region, nff_error *error) {
    size_t count = 0;
    for (size_t node = 0; node < self->nodes; node++) {
        double point[NFF_MAX_DIM];
        nff_mesh_point(&self->mesh, node, point);
        count += self->inside[node] = nff_region_holds(region, point);
    }
    return count > 0 ||
           nff_fail(error, "the region is empty: no point of the grid lies in --region");
}

/* The total weight of a blend's nodes of one kind. */
static double weight_of(const nff_volumes *self, const nff_blend *blend, nff_node_kind kind) {
    double sum = 0;
    for (size_t corner = 0; corner < blend->count; corner++)
        sum += self->kind[blend->node[corner]] == kind ? blend->weight[corner] : 0;
    return sum;
}

static bool locate(const nff_volumes *self, const nff_region_test *region, const double *point,
                   nff_blend *blend, nff_error *error) {
    const char *fault = !nff_mesh_blend(&self->mesh, point, blend)
                            ? "is outside the equation's domain, where u is not defined"
                        : !nff_region_holds(region, point)
                            ? "is outside the equation's region, where u is not defined"
                        : weight_of(self, blend, NFF_NODE_FAR) > no_weight
                            ? "is in a part of the region that the grid is too coarse to see"
                            : NULL;
    char place[NFF_POINT_TEXT];
    return !fault || nff_fail(error, "%s %s", nff_point_text(point, self->mesh.dim, place), fault);
}

/* A well is shared among the corners of its cell, with the weights of linear interpolation. */
static bool add_well(nff_volumes *self, const nff_region_test *region, const nff_well *well,
                     nff_error *error) {
    char place[NFF_POINT_TEXT];
    nff_blend blend;
    if (!locate(self, region, well->point, &blend, error))
        return false;
    const double on_free = weight_of(self, &blend, NFF_NODE_FREE);
    const double total = on_free + weight_of(self, &blend, NFF_NODE_FIXED);
    if (on_free < no_weight)
        return nff_fail(error,
                        "%s is on a fixed boundary, or nearer the boundary than the grid can "
                        "tell, and would have no effect",
                        nff_point_text(well->point, self->mesh.dim, place));
    for (size_t corner = 0; corner < blend.count; corner++)
        if (self->kind[blend.node[corner]] == NFF_NODE_FREE)
            self->load[blend.node[corner]] += well->rate * blend.weight[corner] / total;
    return true;
}

static bool add_wells(nff_volumes *self, const nff_region_test *region, nff_error *error) {
    const nff_pde *pde = self->pde;
    if (pde->well_count > 0 && pde->well_dim != self->mesh.dim)
        return nff_fail(error, "--wells: the wells are %zu-D, but the grid is %zu-D", pde->well_dim,
                        self->mesh.dim);
    for (size_t i = 0; i < pde->well_count; i++)
        if (!add_well(self, region, &pde->wells[i], error))
            return nff_fail_in(error, "--wells: well %zu", i + 1);
    return true;
}

/* The mean of the fixed values, or without any the u at which the linear leaks balance the loads.
 */
static void choose_datum(nff_volumes *self) {
    double mean = 0, count = 0, load = 0, leak = 0;
    for (size_t i = 0; i < self->link_count; i++)
        mean += (self->links[i].value - mean) / ++count;
    for (size_t node = 0; node < self->nodes; node++) {
        if (self->kind[node] == NFF_NODE_FIXED)
            mean += (self->start[node] - mean) / ++count;
        load += self->load[node];
        leak += self->leak[node];
    }
    self->has_fixed_part = count > 0;
    self->datum = self->has_fixed_part ? mean : leak > 0 ? load / leak : 0;
    for (size_t node = 0; node < self->nodes; node++) {
        self->load[node] -= self->leak[node] * self->datum;
        if (self->kind[node] != NFF_NODE_FIXED)
            self->start[node] = self->datum;
    }
}

/* A term that is finite for no u is a fault of its formula, and not of Newton's method. */
static bool check_terms(const nff_volumes *self, const nff_formulas *formulas, nff_error *error) {
    for (const nff_nonlinear_term *term = self->terms; term < self->terms + self->term_count;
         term++) {
        double value;
        if (!nff_formula_at(formulas, term->kind, term->point, self->datum, &value, error))
            return nff_fail_in(error, "Newton's method cannot start from u = %g", self->datum);
    }
    return true;
}

bool nff_volumes_open(nff_volumes *self, const nff_pde *pde, const nff_mesh *mesh,
                      nff_error *error) {
    *self = (nff_volumes){.pde = pde, .mesh = *mesh};
    nff_formulas formulas = {0};
    nff_region_test region = {0};
    bool ok = check_mesh(mesh, error) && nff_formulas_open(&formulas, pde, mesh->dim, error) &&
              nff_region_open(&region, &pde->region, mesh->dim, error) && allocate(self, error) &&
              find_inside(self, &region, error) &&
              nff_assemble_cells(self, &formulas, &region, error) && nff_connect_nodes(self, error);
    if (ok)
        choose_datum(self);
    ok = ok && add_wells(self, &region, error) &&
         (self->term_count == 0 || check_terms(self, &formulas, error));
    nff_region_close(&region);
    nff_formulas_close(&formulas);
    return ok;
}

void nff_volumes_close(nff_volumes *self) {
    free(self->links);
    free(self->terms);
    free(self->extrapolations);
    nff_pool_free(&self->pool);
    *self = (nff_volumes){0};
}

void nff_volumes_warn(const nff_volumes *self) {
    const char *const *formula = self->pde->formula;
    if (formula[NFF_FLUX] && !self->has_flux_part)
        nff_warn(
            "--flux has no effect, since u is fixed on all of the boundary; see --fixed-where");
    if (!self->has_fixed_part && strcmp(formula[NFF_BOUNDARY], "0") != 0)
        nff_warn("--boundary has no effect, since --fixed-where holds nowhere on the boundary");
    if (self->sliver_count > 0)
        nff_warn("the region has tips too thin for the grid, which hold %zu of its points; u is "
                 "extrapolated there, and their sources are left out",
                 self->sliver_count);
}

bool nff_volumes_source(const nff_volumes *self, double *f, nff_error *error) {
    nff_formulas formulas;
    bool ok = nff_formulas_open(&formulas, self->pde, self->mesh.dim, error);
    for (size_t node = 0; ok && node < self->nodes; node++) {
        double point[NFF_MAX_DIM];
        nff_mesh_point(&self->mesh, node, point);
        f[node] = 0;
        ok = self->kind[node] != NFF_NODE_FREE ||
             nff_formula_at(&formulas, NFF_SOURCE, point, 0, &f[node], error);
    }
    nff_formulas_close(&formulas);
    return ok;
}

bool nff_volumes_check_points(const nff_volumes *self, const double *coords, size_t count,
                              nff_error *error) {
    nff_region_test region;
    nff_blend blend;
    bool ok = nff_region_open(&region, &self->pde->region, self->mesh.dim, error);
    for (size_t i = 0; ok && i < count; i++)
        ok = locate(self, &region, &coords[i * self->mesh.dim], &blend, error);
    nff_region_close(&region);
    return ok;
}

bool nff_volumes_fixes(const nff_volumes *self, const double *point, double *value) {
    nff_blend blend;
    if (!nff_mesh_blend(&self->mesh, point, &blend))
        return false;
    *value = nff_blend_value(&blend, self->start);
    return weight_of(self, &blend, NFF_NODE_FIXED) > 1 - no_weight;
}
