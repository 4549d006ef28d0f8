#include "gp/pde/equation.h"

#include "numeric/expression.h"

enum { LEAST_SIDE = 5 };

bool nff_choose_mesh(const nff_shape *grid, size_t dim, nff_shape *mesh, nff_error *error) {
    *mesh = nff_default_shape(dim);
    if (grid->dim > 1 && grid->dim != dim)
        return nff_misuse(error, "--grid is %zu-D, but the readings are %zu-D", grid->dim, dim);
    for (size_t d = 0; d < dim && grid->dim > 0; d++) {
        mesh->count[d] = grid->count[grid->dim == 1 ? 0 : d];
        if (mesh->count[d] < LEAST_SIDE)
            return nff_misuse(error, "--grid needs at least %d points along each axis", LEAST_SIDE);
    }
    return true;
}

static nff_sites *even_mesh(const nff_box *domain, const nff_shape *shape, nff_mesh *mesh,
                            nff_pool *pool, nff_error *error) {
    nff_sites *sites = nff_sites_grid(domain, shape, error);
    if (sites && !nff_mesh_of_sites(sites, pool, mesh, error)) {
        nff_sites_release(sites);
        return NULL;
    }
    return sites;
}

static nff_sites *sites_of_mesh(const nff_mesh *mesh, nff_error *error) {
    nff_sites *sites = nff_sites_new(nff_mesh_nodes(mesh), mesh->dim, NULL, error);
    for (size_t node = 0; sites && node < sites->count; node++)
        nff_mesh_point(mesh, node, &sites->coords[node * mesh->dim]);
    return sites;
}

/* The source is needed only inside, and the boundary values only on the edge. */
static bool evaluate(const nff_equation *self, const char *formula, bool on_boundary,
                     double *values, nff_error *error) {
    const size_t dim = self->mesh.dim;
    nff_expression *expression = nff_expression_of_position(formula, dim, error);
    bool ok = expression != NULL;
    char place[NFF_POINT_TEXT];
    for (size_t node = 0; ok && node < self->mesh_sites->count; node++) {
        const double *point = &self->mesh_sites->coords[node * dim];
        if (nff_mesh_on_boundary(&self->mesh, node) == on_boundary)
            values[node] = nff_expression_value(expression, point);
        ok = isfinite(values[node]) ||
             nff_fail(error, "it is not finite at %s", nff_point_text(point, dim, place));
    }
    nff_expression_free(expression);
    return ok || nff_fail_in(error, on_boundary ? "--boundary" : "--source");
}

bool nff_equation_open(nff_equation *self, const nff_model *model, const nff_mesh *mesh,
                       nff_error *error) {
    const nff_gp_model *state = model->state;
    self->operator= model->equation;
    self->field_count = state->layout.field_count;
    self->k = nff_random_field(state, nff_model_field(model, "k"));
    self->f = nff_random_field(state, nff_model_field(model, "f"));
    nff_shape coarse = state->mesh;
    for (size_t d = 0; d < model->dim; d++)
        coarse.count[d] = model->dim == 1
                              ? nff_min(nff_max(LEAST_SIDE, (coarse.count[d] + 2) / 3), 401)
                              : nff_min(nff_max(LEAST_SIDE, (coarse.count[d] + 1) / 2), 33);
    if (mesh)
        self->mesh = *mesh;
    self->mesh_sites =
        mesh ? sites_of_mesh(mesh, error)
             : even_mesh(&model->domain, &state->mesh, &self->mesh, &self->pool, error);
    if (!self->mesh_sites ||
        !(self->node_sites = even_mesh(&model->domain, &coarse, &self->coarse, &self->pool, error)))
        return false;
    nff_refinement_init(&self->refinement, &self->coarse, &self->mesh, &self->pool);
    self->source = NFF_NEW(&self->pool, double, self->mesh_sites->count);
    self->boundary = NFF_NEW(&self->pool, double, self->mesh_sites->count);
    return nff_pool_ok(&self->pool, error) &&
           evaluate(self, model->boundary, true, self->boundary, error) &&
           (!model->source || evaluate(self, model->source, false, self->source, error));
}

void nff_equation_refine(const nff_equation *self, const double *at_nodes, double *on_mesh,
                         double *scratch) {
    for (size_t f = 0; f < self->field_count; f++)
        nff_refine(&self->refinement, &at_nodes[f * self->node_sites->count],
                   &on_mesh[f * self->mesh_sites->count], scratch);
}

void nff_equation_close(nff_equation *self) {
    nff_sites_release(self->mesh_sites);
    nff_sites_release(self->node_sites);
    nff_pool_free(&self->pool);
}
