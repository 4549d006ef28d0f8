#include "gp/predict/plan.h"

#include <stdlib.h>
#include <string.h>

static bool plan_solver(nff_gp_plan *self, nff_error *error) {
    const nff_sites *sites = self->targets.sites[self->u];
    nff_mesh mesh;
    self->node_of = sites ? nff_mesh_for_draws(self->model, sites, &self->pool, &mesh) : NULL;
    if (!nff_equation_open(&self->equation, self->model, self->node_of ? &mesh : NULL, error) ||
        (sites &&
         !nff_volumes_check_points(&self->equation.volumes, sites->coords, sites->count, error)))
        return false;
    if (sites && !self->node_of)
        self->u_sites = NFF_NEW(&self->pool, nff_stencil, sites->count);
    for (size_t i = 0; sites && self->u_sites && i < sites->count; i++)
        self->u_sites[i] = nff_stencil_at(&self->equation.mesh, &sites->coords[i * sites->dim]);
    return nff_pool_ok(&self->pool, error);
}

static const nff_sites *own_sites(const nff_gp_plan *self, size_t f) {
    return self->on_mesh[f] ? NULL : self->targets.sites[self->state->model_field[f]];
}

static bool place_sites(nff_gp_plan *self, size_t *first, nff_error *error) {
    const nff_gp_model *state = self->state;
    const nff_sites *mesh = self->equation.mesh_sites;
    const size_t fields = state->layout.field_count;
    for (size_t f = 0; f < fields; f++) {
        const nff_sites *sites = self->targets.sites[state->model_field[f]];
        self->on_mesh[f] =
            self->node_of && sites && nff_sites_equal(sites, self->targets.sites[self->u]);
        self->first_target[f] = first[f] + (mesh ? mesh->count : 0);
        first[f + 1] = self->first_target[f] + (sites && !self->on_mesh[f] ? sites->count : 0);
    }
    if (first[fields] > (size_t)4 * NFF_MAX_SITES)
        return nff_fail(error, "%zu values in one draw is past the limit of %d", first[fields],
                        4 * NFF_MAX_SITES);
    self->priors = NFF_NEW(&self->pool, nff_site_prior, first[fields]);
    self->deviations = NFF_NEW(&self->pool, double, first[fields]);
    if (!nff_pool_ok(&self->pool, error))
        return false;
    for (size_t f = 0; f < fields; f++)
        if ((mesh && !nff_site_priors_at(state, f, mesh, false, self->priors + first[f],
                                         &self->pool, error)) ||
            (own_sites(self, f) &&
             !nff_site_priors_at(state, f, own_sites(self, f), self->targets.listed,
                                 self->priors + self->first_target[f], &self->pool, error)))
            return false;
    for (size_t i = 0; i < first[fields]; i++)
        self->deviations[i] = sqrt(self->priors[i].point.noise);
    return true;
}

/* Readings of u move the fields at the nodes, and the priors follow by interpolation. */
static bool plan_inversion(nff_gp_plan *self, size_t prior_count, nff_error *error) {
    const nff_equation *equation = &self->equation;
    const size_t each = equation->node_sites->count, count = equation->field_count * each;
    self->nodes = NFF_NEW(&self->pool, nff_site_prior, count);
    self->node_covariance = NFF_NEW(&self->pool, double, count *count);
    self->from_nodes = NFF_NEW(&self->pool, nff_stencil, prior_count);
    if (!nff_pool_ok(&self->pool, error))
        return false;
    for (size_t f = 0; f < equation->field_count; f++) {
        const nff_sites *sites = own_sites(self, f);
        if (!nff_site_priors_at(self->state, f, equation->node_sites, false, self->nodes + f * each,
                                &self->pool, error))
            return false;
        for (size_t i = 0; sites && i < sites->count; i++)
            self->from_nodes[self->first_target[f] + i] =
                nff_stencil_at(&equation->coarse, &sites->coords[i * sites->dim]);
    }
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j <= i; j++)
            self->node_covariance[i * count + j] = self->node_covariance[j * count + i] =
                nff_site_prior_covariance(self->state, &self->nodes[i], &self->nodes[j]);
    return true;
}

static double between(const void *context, size_t a, size_t b) {
    const nff_gp_plan *self = context;
    return nff_site_prior_covariance(self->state, &self->priors[a], &self->priors[b]);
}

static void locate(const void *context, size_t point, size_t group, float x[3]) {
    const nff_gp_plan *self = context;
    nff_locate_site(self->state, &self->priors[point], group, x);
}

static bool make_plan(nff_gp_plan *self, nff_error *error) {
    const nff_model *model = self->model;
    const nff_structure *structure = &self->state->fitted.structure;
    const size_t fields = self->state->layout.field_count;
    nff_point_cloud cloud = {{between, self},
                             locate,
                             fields,
                             .coupled = fields > 1 && (structure->coupled || structure->modes > 0)};
    /* Noise would break the equation. */
    self->noisy = !self->targets.smooth && !model->equation;
    if (model->equation) {
        self->u = nff_model_field(model, "u");
        self->solves = self->targets.sites[self->u] || self->targets.conditional;
    }
    return (!self->solves || plan_solver(self, error)) && place_sites(self, cloud.first, error) &&
           (!self->solves || !self->targets.conditional ||
            plan_inversion(self, cloud.first[fields], error)) &&
           nff_sequential_open(&self->prior, &cloud, error);
}

void *nff_gp_plan_new(const nff_model *model, const nff_targets *targets, nff_error *error) {
    nff_gp_plan *self = calloc(1, sizeof *self);
    if (!self) {
        (void)nff_out_of_memory(error);
        return NULL;
    }
    *self = (nff_gp_plan){.model = model, .state = model->state, .targets = *targets};
    if (make_plan(self, error))
        return self;
    nff_gp_plan_free(self);
    return NULL;
}

void nff_gp_plan_free(void *plan) {
    nff_gp_plan *self = plan;
    nff_sequential_close(&self->prior);
    nff_equation_close(&self->equation);
    nff_pool_free(&self->pool);
    free(self);
}
