#include "gp/predict/given_u.h"

#include "gp/pde/direct.h"

#include <cblas.h>
#include <string.h>

/* E of (S2), direct readings × nodes. */
static void explain_nodes(const nff_posterior *direct, size_t nodes, double *explained) {
    const nff_gp_plan *plan = direct->plan;
    for (size_t i = 0; i < direct->count; i++)
        for (size_t node = 0; node < nodes; node++)
            explained[i * nodes + node] =
                nff_site_prior_covariance(plan->state, &direct->priors[i], &plan->nodes[node]);
    if (direct->count > 0)
        nff_whiten_rows(&direct->readings[0].whole, nodes, explained);
}

/* A model that never saw u has its first guess of the noise, in units of these readings' greatest
 * distance from the datum. */
static void set_readings(nff_given_u *self, const nff_field *u, double *noise) {
    const nff_gp_model *state = self->plan->state;
    const size_t rows = u->sites->count;
    const double datum = state->u_was_read ? state->u_datum : self->plan->equation.volumes.datum;
    double largest = 0;
    for (size_t r = 0; r < rows; r++)
        largest = fmax(largest, fabs(u->values[r] - datum));
    self->problem.u_datum = datum;
    self->problem.u_unit = state->u_was_read || largest == 0 ? state->u_unit : largest;
    for (size_t r = 0; r < rows; r++) {
        self->readings[r] = (u->values[r] - datum) / self->problem.u_unit;
        noise[r] = nff_u_noise(state->fitted.theta, self->readings[r], NFF_U_NOISE_FLOOR);
    }
}

/* The log density of the readings in a regime, with the solver linearised at the likeliest fields.
 */
static double log_evidence(nff_given_u *self, nff_posterior *direct, size_t regime) {
    const nff_gp_plan *plan = self->plan;
    const nff_equation *equation = &plan->equation;
    const nff_reference *reference = &plan->state->reference;
    const size_t nodes = self->inversion.nodes, size = equation->mesh_sites->count;
    double *mean = self->shift;
    for (size_t node = 0; node < nodes; node++) {
        const nff_point *point = &plan->nodes[node].point;
        mean[node] =
            point->mean + reference->regime[regime].shift * nff_regime_effect(reference, point);
    }
    if (direct->count > 0)
        nff_add_explained_mean(&direct->readings[regime].whole, nodes, self->problem.explained,
                               mean);
    nff_equation_refine(equation, mean,
                        memset(self->base, 0, equation->field_count * size * sizeof(double)),
                        self->inversion.scratch);
    memcpy(self->perturbed, self->readings, self->problem.rows * sizeof(double));
    memset(self->shift, 0, nodes * sizeof(double));
    if (nff_invert(&self->inversion, &self->problem, self->shift) == NFF_UNSOLVED)
        return -1e6;
    return -0.5 * (nff_cholesky_solve(&self->inversion.system) +
                   nff_cholesky_log_det(&self->inversion.system));
}

bool nff_given_u_set(nff_given_u *self, nff_posterior *direct, const nff_field *u,
                     nff_error *error) {
    const nff_gp_plan *plan = direct->plan;
    const nff_equation *equation = &plan->equation;
    nff_given_u_free(self);
    self->plan = plan;
    if (!u)
        return true;
    const size_t rows = u->sites->count,
                 nodes = equation->field_count * equation->node_sites->count;
    if (rows > NFF_MOST_U_READINGS)
        return nff_fail(error, "%zu readings of u are past the limit of %d", rows,
                        NFF_MOST_U_READINGS);
    nff_stencil *sensors = NFF_NEW(&self->pool, nff_stencil, rows);
    double *noise = NFF_NEW(&self->pool, double, rows);
    double *explained = NFF_NEW(&self->pool, double, direct->count *nodes);
    self->readings = NFF_NEW(&self->pool, double, rows);
    self->perturbed = NFF_NEW(&self->pool, double, rows);
    self->base = NFF_NEW(&self->pool, double, equation->field_count * equation->mesh_sites->count);
    self->shift = NFF_NEW(&self->pool, double, nodes);
    if (!nff_pool_ok(&self->pool, error) ||
        !nff_volumes_check_points(&equation->volumes, u->sites->coords, rows, error) ||
        !nff_inversion_open(&self->inversion, equation, rows, direct->count, error))
        return false;
    self->problem = (nff_inverse_problem){.flows = plan->state->flow,
                                          .base = self->base,
                                          .covariance = plan->node_covariance,
                                          .stride = nodes,
                                          .explained = explained,
                                          .explained_rows = direct->count,
                                          .rows = rows,
                                          .sensors = sensors,
                                          .readings = self->perturbed,
                                          .noise = noise};
    for (size_t r = 0; r < rows; r++)
        sensors[r] = nff_stencil_at(&equation->mesh, &u->sites->coords[r * u->sites->dim]);
    set_readings(self, u, noise);
    explain_nodes(direct, nodes, explained);
    for (size_t regime = 0; regime < 2 && plan->state->reference.regime_count > 1; regime++)
        direct->log_weight[regime] += log_evidence(self, direct, regime);
    return true;
}

bool nff_given_u_apply(nff_given_u *self, nff_rng *rng, double scale, double *values) {
    const nff_gp_plan *plan = self->plan;
    const nff_equation *equation = &plan->equation;
    const size_t size = equation->mesh_sites->count, *first = plan->prior.cloud.first;
    for (size_t f = 0; f < equation->field_count; f++)
        memcpy(&self->base[f * size], &values[first[f]], size * sizeof *values);
    for (size_t r = 0; r < self->problem.rows; r++)
        self->perturbed[r] =
            self->readings[r] + scale * sqrt(self->problem.noise[r]) * nff_rng_normal(rng);
    memset(self->shift, 0, self->inversion.nodes * sizeof(double));
    if (nff_invert(&self->inversion, &self->problem, self->shift) != NFF_CONVERGED)
        return false;
    /* Taking the negligible step too leaves an error of about its square. */
    cblas_daxpy((int)self->inversion.nodes, 1, self->inversion.step, 1, self->shift, 1);
    for (size_t f = 0; f < equation->field_count; f++) {
        const double *shift = &self->shift[f * equation->node_sites->count];
        nff_refine(&equation->refinement, shift, &values[first[f]], self->inversion.scratch);
        for (size_t site = plan->first_target[f]; site < first[f + 1]; site++)
            values[site] += nff_stencil_value(&plan->from_nodes[site], shift);
    }
    return true;
}

void nff_given_u_free(nff_given_u *self) {
    nff_inversion_close(&self->inversion);
    nff_pool_free(&self->pool);
    *self = (nff_given_u){0};
}
