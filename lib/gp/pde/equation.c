#include "gp/pde/equation.h"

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

/* The even axis over the domain that has the least step of `mesh`'s axis. */
static size_t count_over_domain(const nff_box *domain, const nff_mesh *mesh, size_t d) {
    double step = INFINITY;
    for (size_t i = 1; i < mesh->count[d]; i++)
        step = fmin(step, mesh->axis[d][i] - mesh->axis[d][i - 1]);
    return (size_t)fmin(round((domain->upper[d] - domain->lower[d]) / step), NFF_MAX_SITES) + 1;
}

/* The even grid of which these sites are all that lies in the region. */
static const size_t *unmask(const nff_model *model, const nff_sites *sites, nff_pool *pool,
                            nff_mesh *mesh) {
    nff_error ignored;
    nff_shape shape = {.dim = model->dim};
    if (!nff_mesh_under(sites, pool, mesh, &ignored))
        return NULL;
    for (size_t d = 0; d < model->dim; d++)
        shape.count[d] = count_over_domain(&model->domain, mesh, d);
    nff_sites *grid = nff_even_mesh(&model->domain, &shape, pool, mesh, &ignored);
    nff_sites *inside = grid ? nff_region_select(&model->equation->region, grid, &ignored) : NULL;
    const bool whole = inside && inside->count == sites->count;
    nff_sites_release(inside);
    nff_sites_release(grid);
    return whole ? nff_mesh_place(mesh, sites, pool, &ignored) : NULL;
}

const size_t *nff_mesh_for_draws(const nff_model *model, const nff_sites *sites, nff_pool *pool,
                                 nff_mesh *mesh) {
    const nff_gp_model *state = model->state;
    const nff_box *domain = &model->domain;
    nff_error ignored;
    const size_t *node_of = nff_region_is_all(&model->equation->region)
                                ? nff_mesh_of_sites(sites, pool, mesh, &ignored)
                                : unmask(model, sites, pool, mesh);
    for (size_t d = 0; node_of && d < domain->dim; d++)
        if (mesh->count[d] < state->mesh.count[d] ||
            fabs(mesh->axis[d][0] - domain->lower[d]) +
                    fabs(mesh->axis[d][mesh->count[d] - 1] - domain->upper[d]) >
                1e-9 * (domain->upper[d] - domain->lower[d]))
            return NULL;
    return node_of;
}

/* Every third point of the mesh, or in two dimensions every second, up to what the likelihood can
 * afford. Stored models rely on this. */
static nff_shape node_shape(const nff_shape *mesh) {
    static const size_t every[] = {3, 2, 3}, spare[] = {2, 1, 4}, most[] = {401, 33, 9};
    const size_t i = mesh->dim - 1;
    nff_shape nodes = *mesh;
    for (size_t d = 0; d < mesh->dim; d++)
        nodes.count[d] =
            nff_min(nff_max(LEAST_SIDE, (mesh->count[d] + spare[i]) / every[i]), most[i]);
    return nodes;
}

static nff_sites *sites_of_mesh(const nff_mesh *mesh, nff_error *error) {
    nff_sites *sites = nff_sites_new(nff_mesh_nodes(mesh), mesh->dim, NULL, error);
    for (size_t node = 0; sites && node < sites->count; node++)
        nff_mesh_point(mesh, node, &sites->coords[node * mesh->dim]);
    return sites;
}

bool nff_equation_open(nff_equation *self, const nff_model *model, const nff_mesh *mesh,
                       nff_error *error) {
    const nff_gp_model *state = model->state;
    self->field_count = state->layout.field_count;
    self->k = nff_random_field(state, nff_model_field(model, "k"));
    self->f = nff_random_field(state, nff_model_field(model, "f"));
    const nff_shape coarse = node_shape(&state->mesh);
    if (mesh)
        self->mesh = *mesh;
    self->mesh_sites =
        mesh ? sites_of_mesh(mesh, error)
             : nff_even_mesh(&model->domain, &state->mesh, &self->pool, &self->mesh, error);
    if (!self->mesh_sites || !(self->node_sites = nff_even_mesh(&model->domain, &coarse,
                                                                &self->pool, &self->coarse, error)))
        return false;
    nff_refinement_init(&self->refinement, &self->coarse, &self->mesh, &self->pool);
    self->source = NFF_NEW(&self->pool, double, self->mesh_sites->count);
    return nff_pool_ok(&self->pool, error) &&
           nff_volumes_open(&self->volumes, model->equation, &self->mesh, error) &&
           (!model->equation->formula[NFF_SOURCE] ||
            nff_volumes_source(&self->volumes, self->source, error));
}

void nff_equation_refine(const nff_equation *self, const double *at_nodes, double *on_mesh,
                         double *scratch) {
    for (size_t f = 0; f < self->field_count; f++)
        nff_refine(&self->refinement, &at_nodes[f * self->node_sites->count],
                   &on_mesh[f * self->mesh_sites->count], scratch);
}

void nff_equation_close(nff_equation *self) {
    nff_volumes_close(&self->volumes);
    nff_sites_release(self->mesh_sites);
    nff_sites_release(self->node_sites);
    nff_pool_free(&self->pool);
}
