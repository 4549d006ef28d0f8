#include "gp/predict/posterior.h"

#include "gp/predict/residuals.h"

#include <cblas.h>
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_sort_uint.h>
#include <string.h>

enum {
    MOST_READINGS = 5000,
    MOST_KEPT = 1 << 24, /* covariances between readings and priors */
    HEAD_IN_BASIS = 200,
    MOST_NEAR = 2000,
};

/* A snapshot that is less likely than this has a scale of its own, with these degrees of freedom;
 * and one whose level lies this many standard errors out has a level of its own. */
static const double unlikely = 1e-4, own_scale_dof = 4, own_level_score = 4;

/* Sites of the tail are only nearly consistent, so a basis of them must be well conditioned. */
static const double basis_tolerance = 1e-6;

/* Draws at the site of an exact reading return it; of several readings there, their mean. */
static void fix_given_sites(nff_posterior *self, const nff_residuals *all, const nff_given *given) {
    const nff_gp_plan *plan = self->plan;
    for (size_t site = 0; site < plan->prior.count; site++) {
        const nff_point *point = &plan->priors[site].point;
        const nff_field *field = given->fields[plan->state->model_field[point->field]];
        double mean = 0, count = 0;
        for (size_t i = 0, own = 0; i < all->count;
             own += all->priors[i++].point.field == point->field)
            if (all->priors[i].point.field == point->field &&
                nff_same_site(all->priors[i].point.x, point->x) &&
                nff_field_side(field, own) == NFF_EXACT)
                mean += (all->values[i] - mean) / ++count;
        if (count > 0)
            self->fixed[self->fixed_count++] = (nff_fixed_value){site, mean};
    }
}

static bool place_readings(nff_posterior *self, const nff_given *given, nff_residuals *all,
                           nff_error *error) {
    const nff_gp_model *model = self->plan->state;
    if (!nff_residuals_of(all, model, model->flow, given, &self->pool, error))
        return false;
    if (all->count > MOST_READINGS)
        return nff_fail(error,
                        "%zu readings are past the limit of %d that draws from an equation can be "
                        "conditioned on",
                        all->count, MOST_READINGS);
    self->fixed =
        NFF_NEW(&self->pool, nff_fixed_value, all->count > 0 ? self->plan->prior.count : 0);
    if (!nff_pool_ok(&self->pool, error))
        return false;
    if (self->plan->noisy && all->count > 0)
        fix_given_sites(self, all, given);
    self->priors = all->priors;
    for (size_t i = 0; i < all->count; i++)
        if (all->sides[i] != NFF_UNREAD) {
            self->censored |= all->sides[i] != NFF_EXACT;
            all->sides[self->count] = all->sides[i];
            all->residuals[self->count] = all->residuals[i];
            all->priors[self->count++] = all->priors[i];
        }
    return true;
}

static void locate_reading(const void *context, size_t point, size_t group, float x[3]) {
    const nff_posterior *self = context;
    nff_locate_site(self->plan->state, &self->priors[point], group, x);
}

/* All the priors, if they were drawn exactly; or else those near a reading, and a spread of the
 * rest. */
static bool choose_basis(nff_posterior *self, nff_error *error) {
    const nff_sequential *prior = &self->plan->prior;
    self->basis = prior->head;
    if (prior->tail_count == 0)
        return true;
    nff_point_cloud readings = prior->cloud;
    readings.rule.context = self;
    readings.locate = locate_reading;
    const size_t each = nff_max(1, MOST_NEAR / self->count);
    size_t count = nff_min(prior->head.rank, HEAD_IN_BASIS), distinct = 0;
    uint32_t *points = NFF_NEW(&self->pool, uint32_t, count + self->count * each + prior->width);
    if (!nff_pool_ok(&self->pool, error))
        return false;
    memcpy(points, prior->head.points, count * sizeof *points);
    for (size_t i = 0; i < self->count; i++)
        count += nff_min(each,
                         nff_sequential_neighbours(prior, &readings, i, self->priors[i].point.field,
                                                   UINT32_MAX, points + count));
    gsl_sort_uint(points, 1, count);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || points[i] != points[distinct - 1])
            points[distinct++] = points[i];
    return nff_pivoted_factor(&self->basis, &prior->cloud.rule, points, distinct, basis_tolerance,
                              &self->pool, error);
}

static bool regress_on_basis(nff_posterior *self, nff_error *error) {
    const nff_pivoted *basis = &self->basis;
    const nff_cholesky *whole = &self->readings[0].whole;
    const int count = (int)self->count, rank = (int)basis->rank;
    for (size_t i = 0; i < self->count; i++)
        for (size_t j = 0; j < basis->rank; j++)
            self->regression[i * basis->rank + j] = nff_site_prior_covariance(
                self->plan->state, &self->priors[i], &self->plan->priors[basis->points[j]]);
    cblas_dtrsm(CblasRowMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, count, rank, 1,
                basis->factor, (int)basis->count, self->regression, rank);
    nff_cholesky_begin(&self->left, self->count);
    memcpy(self->left.matrix, whole->matrix, self->count * whole->stride * sizeof(double));
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, count, count, rank, -1, self->regression,
                rank, self->regression, rank, 1, self->left.matrix, (int)self->left.stride);
    cblas_dtrsm(CblasRowMajor, CblasRight, CblasUpper, CblasTrans, CblasNonUnit, count, rank, 1,
                basis->factor, (int)basis->count, self->regression, rank);
    /* Rounding in the regression can outweigh the least noise. */
    for (int digits = 9; digits > 2; digits--) {
        if (nff_cholesky_factor(&self->left))
            return true;
        for (size_t i = 0; i < self->count; i++)
            self->left.matrix[i * (whole->stride + 1)] +=
                pow(10, -digits) * whole->matrix[i * (whole->stride + 1)];
    }
    return nff_fail(error, "the readings' covariance is singular");
}

static void fill_cross(const nff_posterior *self, size_t first, size_t count) {
    for (size_t i = 0; i < self->count; i++)
        for (size_t j = 0; j < count; j++)
            self->cross[i * count + j] = nff_site_prior_covariance(
                self->plan->state, &self->priors[i], &self->plan->priors[first + j]);
}

static bool weigh_regime(nff_posterior *self, size_t regime, const nff_residuals *all) {
    const nff_gp_model *model = self->plan->state;
    nff_student *readings = &self->readings[regime];
    nff_student_begin(readings, self->count, model->reference.dof);
    for (size_t i = 0; i < self->count; i++) {
        for (size_t j = 0; j <= i; j++)
            nff_cholesky_set(&readings->whole, i, j,
                             nff_site_prior_covariance(model, &self->priors[i], &self->priors[j]) +
                                 (i == j ? self->priors[i].point.noise : 0));
        readings->side[i] = all->sides[i];
        readings->whole.vector[i] =
            all->residuals[i] - model->reference.regime[regime].shift *
                                    nff_regime_effect(&model->reference, &self->priors[i].point);
    }
    if (!nff_student_mask(readings))
        return false;
    self->log_weight[regime] += nff_student_log_density(readings, NULL);
    return isfinite(self->log_weight[regime]);
}

/* Equation (16): what lets a map follow the readings on a day unlike any in training. */
static void allow_for_extremes(nff_posterior *self) {
    const size_t regimes = self->plan->state->reference.regime_count;
    nff_student *likelier = &self->readings[self->log_weight[1] > self->log_weight[0]];
    const nff_cholesky *whole = &likelier->whole;
    if (gsl_cdf_chisq_Q(likelier->square, (double)self->count) < unlikely)
        for (size_t r = 0; r < regimes; r++)
            self->readings[r].dof =
                isinf(self->readings[r].dof) ? own_scale_dof : self->readings[r].dof;
    for (size_t f = 0; f < self->plan->state->layout.field_count; f++) {
        for (size_t i = 0; i < self->count; i++)
            self->residuals[i] = self->priors[i].point.field == f;
        const double pull = cblas_ddot((int)self->count, self->residuals, 1, whole->solution, 1);
        const double precision =
            nff_dense()->solve(whole->size, whole->stride, whole->whiten, self->residuals,
                               self->white, likelier->by_residual);
        const double excess = 1 - own_level_score * own_level_score * precision / (pull * pull);
        self->level[f] = excess > 0 ? excess * pull / precision : 0;
    }
}

bool nff_posterior_set(nff_posterior *self, const nff_gp_plan *plan, const nff_given *given,
                       size_t batch, nff_error *error) {
    nff_posterior_free(self);
    self->plan = plan;
    const nff_reference *reference = &plan->state->reference;
    for (size_t r = 0; r < 2; r++)
        self->log_weight[r] =
            r < reference->regime_count ? reference->regime[r].log_chance : -INFINITY;
    nff_residuals all;
    if (!place_readings(self, given ? given : &(nff_given){0}, &all, error))
        return false;
    const size_t count = self->count, priors = plan->prior.count;
    if (count == 0)
        return true;
    if (!choose_basis(self, error))
        return false;
    self->tile = count * priors <= MOST_KEPT ? priors : MOST_KEPT / 16 / count;
    for (size_t r = 0; r < reference->regime_count; r++)
        nff_student_init(&self->readings[r], count, &self->pool);
    nff_cholesky_init(&self->left, count, &self->pool);
    self->regression = NFF_NEW(&self->pool, double, count * self->basis.rank);
    self->cross = NFF_NEW(&self->pool, double, count * self->tile);
    self->gathered = NFF_NEW(&self->pool, double, batch * self->basis.rank);
    self->misfits = NFF_NEW(&self->pool, double, batch *count);
    self->residuals = NFF_NEW(&self->pool, double, nff_dense_stride(count));
    self->white = NFF_NEW(&self->pool, double, nff_dense_stride(count));
    if (!nff_pool_ok(&self->pool, error))
        return false;
    for (size_t r = 0; r < reference->regime_count; r++)
        if (!weigh_regime(self, r, &all))
            return nff_fail(error, "the readings' covariance is singular");
    if (!plan->model->equation && !self->censored)
        allow_for_extremes(self);
    if (self->tile == priors)
        fill_cross(self, 0, priors);
    return regress_on_basis(self, error);
}

static double solve(const nff_posterior *self, double *solution) {
    const nff_cholesky *whole = &self->readings[0].whole;
    const double square = nff_dense()->solve(whole->size, whole->stride, whole->whiten,
                                             self->residuals, self->white, whole->solution);
    memcpy(solution, whole->solution, self->count * sizeof *solution);
    return square;
}

/* `misfit` comes as the part of a free draw at the readings that the basis explains, and leaves as
 * Σ⁻¹(residuals − τ × that draw). Returns τ. */
static double weigh_misfit(nff_posterior *self, nff_student *readings, nff_rng *rng,
                           double *misfit) {
    double *left = self->left.vector;
    nff_rng_normals(rng, left, self->count);
    nff_cholesky_colour(&self->left, left, left);
    memcpy(self->residuals, readings->whole.vector, self->count * sizeof(double));
    if (self->censored)
        nff_student_impute(readings, rng, self->residuals);
    const double dof = readings->dof;
    const double scale =
        isinf(dof) ? 1 : nff_student_scale(dof, self->count, solve(self, self->left.white), rng);
    for (size_t i = 0; i < self->count; i++)
        self->residuals[i] -=
            scale * (misfit[i] + left[i]) + self->level[self->priors[i].point.field];
    solve(self, misfit);
    return scale;
}

static void regress_draws(const nff_posterior *self, size_t draws, const double *values) {
    const size_t priors = self->plan->prior.count, rank = self->basis.rank;
    for (size_t d = 0; d < draws; d++)
        for (size_t j = 0; j < rank; j++)
            self->gathered[d * rank + j] = values[d * priors + self->basis.points[j]];
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)draws, (int)self->count, (int)rank, 1,
                self->gathered, (int)rank, self->regression, (int)rank, 0, self->misfits,
                (int)self->count);
}

static void krige_misfits(const nff_posterior *self, size_t draws, double *values) {
    const size_t priors = self->plan->prior.count;
    const int count = (int)self->count;
    for (size_t first = 0; first < priors; first += self->tile) {
        const size_t width = nff_min(self->tile, priors - first);
        if (self->tile < priors)
            fill_cross(self, first, width);
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)draws, (int)width, count, 1,
                    self->misfits, count, self->cross, (int)width, 1, values + first, (int)priors);
    }
}

void nff_posterior_apply(nff_posterior *self, nff_rng *rng, size_t draws, double *values,
                         double *scales) {
    const nff_gp_plan *plan = self->plan;
    const nff_reference *reference = &plan->state->reference;
    const size_t priors = plan->prior.count;
    const double first_chance = 1 / (1 + exp(self->log_weight[1] - self->log_weight[0]));
    if (self->count > 0)
        regress_draws(self, draws, values);
    for (size_t d = 0; d < draws; d++) {
        const size_t regime = nff_rng_uniform(rng) > first_chance;
        scales[d] = self->count > 0 ? weigh_misfit(self, &self->readings[regime], rng,
                                                   &self->misfits[d * self->count])
                                    : nff_student_scale(reference->dof, 0, 0, rng);
        const double shift = reference->regime[regime].shift;
        for (size_t i = 0; i < priors; i++)
            values[d * priors + i] = scales[d] * values[d * priors + i] +
                                     self->level[plan->priors[i].point.field] +
                                     shift * nff_regime_effect(reference, &plan->priors[i].point);
    }
    if (self->count > 0)
        krige_misfits(self, draws, values);
}

void nff_posterior_free(nff_posterior *self) {
    nff_pool_free(&self->pool);
    *self = (nff_posterior){0};
}
