#include "gp/predict/draw.h"

#include "gp/predict/given_u.h"
#include "gp/predict/residuals.h"
#include "simd/normal.h"

#include <stdlib.h>
#include <string.h>

/* A draw that cannot be brought to the readings of u is replaced, this many times at most. */
enum { MOST_REDRAWS = 20 };

typedef struct {
    const nff_gp_plan *plan;
    size_t batch;
    double *values, *scratch, *scales; /* batch × priors, twice, and the τ of each draw */
    nff_posterior posterior;
    nff_given_u given_u;
    char snapshot[NFF_MAX_NAME + 1];
    nff_solver *solver;
    double *k, *f, *u; /* batch × mesh */
    nff_pool pool;
} gp_drawer;

static bool open_drawer(gp_drawer *self, nff_error *error) {
    const nff_gp_plan *plan = self->plan;
    const nff_equation *equation = &plan->equation;
    const size_t size = plan->solves ? equation->mesh_sites->count : 0;
    self->values = NFF_NEW(&self->pool, double, self->batch * plan->prior.count);
    self->scratch =
        NFF_NEW(&self->pool, double, self->batch *(plan->prior.count + plan->prior.head.rank));
    self->scales = NFF_NEW(&self->pool, double, self->batch);
    self->k = NFF_NEW(&self->pool, double, self->batch *size);
    self->f = NFF_NEW(&self->pool, double, self->batch *size);
    self->u = NFF_NEW(&self->pool, double, self->batch *size);
    return nff_pool_ok(&self->pool, error) &&
           nff_posterior_set(&self->posterior, plan, NULL, self->batch, error) &&
           (!plan->solves || (self->solver = nff_solver_open(&equation->volumes, error)));
}

/* Fields on the solver's mesh may far outnumber the sites, so a batch is drawn in parts. */
void *nff_gp_drawer_new(const void *plan, size_t batch, nff_error *error) {
    gp_drawer *self = calloc(1, sizeof *self);
    if (!self) {
        (void)nff_out_of_memory(error);
        return NULL;
    }
    self->plan = plan;
    self->batch = nff_min(batch, nff_max(1, (1 << 19) / self->plan->prior.count));
    if (open_drawer(self, error))
        return self;
    nff_gp_drawer_free(self);
    return NULL;
}

void nff_gp_drawer_free(void *drawer) {
    gp_drawer *self = drawer;
    nff_solver_close(self->solver);
    nff_given_u_free(&self->given_u);
    nff_posterior_free(&self->posterior);
    nff_pool_free(&self->pool);
    free(self);
}

bool nff_gp_condition(void *drawer, const nff_given *given, nff_rng *rng, nff_error *error) {
    (void)rng;
    gp_drawer *self = drawer;
    const nff_gp_plan *plan = self->plan;
    memcpy(self->snapshot, given->snapshot, nff_min(strlen(given->snapshot) + 1, NFF_MAX_NAME));
    return nff_posterior_set(&self->posterior, plan, given, self->batch, error) &&
           (!plan->solves ||
            nff_given_u_set(&self->given_u, &self->posterior, given->fields[plan->u], error));
}

static void add_noise(const gp_drawer *self, nff_rng *rng, size_t draws, double *values,
                      const double *scales) {
    const size_t priors = self->plan->prior.count;
    const double *deviations = self->plan->deviations;
    nff_normal()->doubles(rng, self->scratch, draws * priors);
    for (size_t d = 0; d < draws; d++)
#pragma omp simd
        for (size_t i = 0; i < priors; i++)
            values[d * priors + i] += scales[d] * deviations[i] * self->scratch[d * priors + i];
}

/* t at the priors, given any readings of the random fields. */
static void draw_reference(gp_drawer *self, nff_rng *rng, size_t draws, double *values,
                           double *scales) {
    const nff_gp_plan *plan = self->plan;
    const size_t priors = plan->prior.count;
    nff_sequential_draw(&plan->prior, rng, draws, values, self->scratch);
    nff_posterior_apply(&self->posterior, rng, draws, values, scales);
    if (plan->noisy)
        add_noise(self, rng, draws, values, scales);
    for (size_t d = 0; d < draws; d++)
        nff_residuals_to_reference(plan->priors, &values[d * priors], priors);
}

static bool meet_given_u(gp_drawer *self, nff_rng *rng, size_t draw, nff_error *error) {
    double *values = &self->values[draw * self->plan->prior.count];
    for (size_t redraws = 0; !nff_given_u_apply(&self->given_u, rng, self->scales[draw], values);
         redraws++) {
        const nff_error *cause = &self->given_u.inversion.failure;
        if (redraws == MOST_REDRAWS)
            return nff_fail(
                error, "snapshot %s: no k and f were found that give its readings of u; %s",
                self->snapshot,
                cause->status ? cause->message : "check them against the model's equation");
        draw_reference(self, rng, 1, values, &self->scales[draw]);
    }
    return true;
}

static void gather(const double *source, const size_t *order, size_t count, double *target) {
    for (size_t i = 0; i < count; i++)
        target[i] = source[order[i]];
}

/* Takes a draw through the flows, and copies it out. */
static void emit_fields(const gp_drawer *self, size_t draw, size_t row, double *const *outputs) {
    const nff_gp_plan *plan = self->plan;
    const nff_gp_model *state = plan->state;
    const size_t *first = plan->prior.cloud.first;
    double *values = &self->values[draw * plan->prior.count];
    nff_reference_to_values(state, plan->priors, plan->noisy, values, plan->prior.count);
    for (size_t i = 0; i < self->posterior.fixed_count; i++)
        values[self->posterior.fixed[i].site] = self->posterior.fixed[i].value;
    for (size_t f = 0; f < state->layout.field_count; f++) {
        const nff_sites *sites = plan->targets.sites[state->model_field[f]];
        double *target = sites ? &outputs[state->model_field[f]][row * sites->count] : NULL;
        if (target && plan->on_mesh[f])
            gather(values + first[f], plan->node_of, sites->count, target);
        else if (target)
            memcpy(target, values + plan->first_target[f], sites->count * sizeof *target);
    }
}

static bool emit_solutions(const gp_drawer *self, size_t draws, double *output, nff_error *error) {
    const nff_gp_plan *plan = self->plan;
    const nff_equation *equation = &plan->equation;
    const size_t size = equation->mesh_sites->count, *first = plan->prior.cloud.first;
    const size_t count = plan->targets.sites[plan->u]->count;
    for (size_t d = 0; d < draws; d++) {
        const double *values = &self->values[d * plan->prior.count];
        memcpy(&self->k[d * size], values + first[equation->k], size * sizeof *values);
        memcpy(&self->f[d * size],
               equation->f < equation->field_count ? values + first[equation->f] : equation->source,
               size * sizeof *values);
    }
    size_t failed = 0;
    if (!nff_solve(self->solver, draws, self->k, self->f, self->u, &failed, error))
        return nff_fail_in(error, "a draw%s%s cannot be solved",
                           *self->snapshot ? " for snapshot " : "", self->snapshot);
    for (size_t d = 0; d < draws; d++) {
        if (plan->node_of)
            gather(&self->u[d * size], plan->node_of, count, &output[d * count]);
        for (size_t i = 0; !plan->node_of && i < count; i++)
            output[d * count + i] = nff_stencil_value(&plan->u_sites[i], &self->u[d * size]);
    }
    return true;
}

bool nff_gp_draw(void *drawer, nff_rng *rng, size_t count, double *const *values,
                 nff_error *error) {
    gp_drawer *self = drawer;
    const nff_gp_plan *plan = self->plan;
    const nff_sites *u_sites = plan->solves ? plan->targets.sites[plan->u] : NULL;
    for (size_t done = 0; done < count; done += self->batch) {
        const size_t draws = nff_min(self->batch, count - done);
        draw_reference(self, rng, draws, self->values, self->scales);
        for (size_t d = 0; d < draws; d++) {
            if (self->given_u.problem.rows > 0 && !meet_given_u(self, rng, d, error))
                return false;
            emit_fields(self, d, done + d, values);
        }
        if (u_sites && !emit_solutions(self, draws, &values[plan->u][done * u_sites->count], error))
            return false;
    }
    return true;
}
