#include "gp/estimate/optimiser.h"

#include "base/report.h"
#include "gp/information/information.h"
#include "numeric/maximise.h"

#include <cblas.h>
#include <lapacke.h>
#include <stdlib.h>
#include <string.h>

/* The information is worked out afresh after a round that gains this much per reading. */
static const double stale_gain = 0.04;

enum { MOST_ROUNDS = 12, STEPS_PER_ROUND = 20 };

bool nff_optimiser_open(nff_optimiser *self, const nff_gp_model *model,
                        const nff_observations *observations, size_t most_points,
                        nff_error *error) {
    const size_t size = model->layout.parameter_count;
    self->index = NFF_NEW(&self->pool, size_t, size);
    self->centre = NFF_NEW(&self->pool, double, size);
    self->precision = NFF_NEW(&self->pool, double, size);
    self->by_theta = NFF_NEW(&self->pool, double, size);
    self->x = NFF_NEW(&self->pool, double, size);
    self->diagonal = NFF_NEW(&self->pool, double, size);
    self->pull = NFF_NEW(&self->pool, double, size);
    return nff_pool_ok(&self->pool, error) &&
           nff_likelihood_open(&self->likelihood, model, observations, most_points, error);
}

static void free_scalar(nff_optimiser *self, size_t index, double centre, double deviation) {
    self->index[self->count] = index;
    self->centre[self->count] = centre;
    self->precision[self->count++] = 1 / (deviation * deviation);
}

/* Values and coordinates are of unit size, so these priors are weak. They settle what the
 * readings leave open, such as a length when there is one sensor. */
static void free_field_scalars(nff_optimiser *self, size_t f) {
    const nff_layout *layout = self->likelihood.basis.layout;
    const nff_structure *structure = &self->candidate->structure;
    const nff_field_structure *field = &structure->field[f];
    const size_t slots = layout->field[f].slots;
    free_scalar(self, slots + NFF_BASE_MEAN, 0, 10);
    free_scalar(self, slots + NFF_LOG_NOISE, log(0.2), 2);
    for (size_t s = 0; s < (field->two_scales ? 2U : 1U); s++) {
        free_scalar(self, slots + NFF_LOG_LENGTH + s, log(0.5), 1.5);
        /* Few readings may ask for a vast amplitude and length, which is a slope without end. */
        free_scalar(self, slots + NFF_LOG_AMPLITUDE + s, log(0.7), field->two_scales ? 2 : 1);
    }
    if (field->two_scales)
        free_scalar(self, slots + NFF_LEVEL, 0, 1);
    if (field->bent)
        free_scalar(self, slots + NFF_BEND, 0, 3);
    if (nff_surface_copies(structure, f, NFF_SKEW) > 0)
        free_scalar(self, slots + NFF_BASE_SKEW, 0, 0.5);
    double plain[NFF_METRIC_SIZE];
    nff_plain_metric(&layout->frame, plain);
    for (size_t i = 0; i < nff_metric_size(nff_frame_axes(&layout->frame)); i++)
        free_scalar(self, slots + NFF_METRIC + i, plain[i], 0.6);
    for (size_t g = 0; structure->coupled && g < f; g++)
        free_scalar(self, slots + NFF_COUPLING + g, 0, 2);
    for (size_t i = 0; i < layout->covariate_count * (field->curved ? NFF_COVARIATE_TERMS : 1); i++)
        free_scalar(self, nff_effects_of(layout, f, NFF_MEAN) + i, 0,
                    i < layout->covariate_count ? 1 : 0.5);
    for (size_t i = 0; i < layout->covariate_count * structure->modes; i++)
        free_scalar(self, nff_effects_of(layout, f, NFF_LOADING) + i, 0, NFF_MODE_EFFECT);
}

bool nff_optimiser_focus(nff_optimiser *self, nff_candidate *candidate, const nff_batches *batches,
                         nff_error *error) {
    const nff_layout *layout = self->likelihood.basis.layout;
    self->candidate = candidate;
    self->batches = batches;
    self->count = 0;
    self->informed = NFF_NO_INFORMATION;
    self->evaluated = false;
    if (candidate->structure.heavy_tails)
        free_scalar(self, NFF_LOG_DOF, log(8), 1.5);
    if (candidate->structure.regimes)
        free_scalar(self, NFF_REGIME_ODDS, 0, 1);
    if (self->likelihood.basis.observations->node_count > 0) {
        free_scalar(self, NFF_LOG_U_NOISE, log(2e-3), 2);
        free_scalar(self, NFF_LOG_U_SHARE, log(2e-3), 2);
    }
    for (size_t f = 0; f < layout->field_count; f++)
        free_field_scalars(self, f);
    self->scalar_count = self->count;
    for (size_t f = 0; f < layout->field_count; f++)
        for (nff_surface_kind kind = 0; kind < NFF_SURFACE_KINDS; kind++) {
            const size_t size = nff_surface_copies(&candidate->structure, f, kind) *
                                layout->field[f].anchors[kind].count;
            self->start[f][kind] = self->count;
            for (size_t i = 0; i < size; i++)
                self->index[self->count++] = layout->field[f].surface[kind] + i;
        }
    return nff_likelihood_set(&self->likelihood, candidate, error);
}

bool nff_log_posterior(nff_optimiser *self, double *value, double *gradient, nff_error *error) {
    const nff_basis *basis = &self->likelihood.basis;
    const double *theta = self->candidate->theta;
    if (self->stage)
        nff_progress(self->done, "%s", self->stage);
    if (!nff_likelihood_set(&self->likelihood, self->candidate, error))
        return false;
    const uint64_t key =
        nff_key_bytes(basis->revision, theta, basis->layout->parameter_count * sizeof *theta);
    if (!(self->evaluated && key == self->key) &&
        !nff_log_likelihood(&self->likelihood, self->batches, &self->log_likelihood, self->by_theta,
                            error))
        return false;
    /* New weights give the anchors another meaning, which the information must share. */
    if (basis->revision != self->revision)
        self->informed = NFF_NO_INFORMATION;
    self->revision = basis->revision;
    self->evaluated = true;
    self->key = key;
    *value = self->log_likelihood;
    for (size_t i = 0; i < self->scalar_count; i++)
        self->pull[i] = self->precision[i] * (theta[self->index[i]] - self->centre[i]);
    for (size_t f = 0; f < basis->layout->field_count; f++)
        for (nff_surface_kind kind = 0; kind < NFF_SURFACE_KINDS; kind++) {
            const nff_kriging *kriging = &basis->surface[f][kind].kriging;
            for (size_t c = 0; c < nff_surface_copies(&self->candidate->structure, f, kind); c++) {
                const size_t at = self->start[f][kind] + c * kriging->anchors.count;
                nff_kriging_precision(kriging, &theta[self->index[at]], &self->pull[at]);
            }
        }
    for (size_t i = 0; i < self->count; i++) {
        const double centre = i < self->scalar_count ? self->centre[i] : 0;
        *value -= 0.5 * self->pull[i] * (theta[self->index[i]] - centre);
        if (gradient)
            gradient[i] = self->by_theta[self->index[i]] - self->pull[i];
    }
    return true;
}

bool nff_optimiser_inform(nff_optimiser *self, nff_effort effort, nff_error *error) {
    if (self->informed >= effort)
        return true;
    double *information = nff_grow(self->information, &self->information_room,
                                   self->count * self->count, sizeof *information);
    if (!information)
        return nff_out_of_memory(error);
    self->information = information;
    double value = 0;
    if (!nff_log_posterior(self, &value, NULL, error))
        return false;
    self->informed = effort;
    return nff_information(&self->likelihood, self->batches, self->index, self->count,
                           &self->informed, information, error);
}

bool nff_posterior_precision(nff_optimiser *self, nff_error *error) {
    const nff_basis *basis = &self->likelihood.basis;
    const size_t count = self->count;
    double *matrix = nff_grow(self->matrix, &self->matrix_room, count * count, sizeof *matrix);
    if (!matrix)
        return nff_out_of_memory(error);
    self->matrix = matrix;
    if (!nff_optimiser_inform(self, NFF_SKETCHED, error) ||
        !nff_likelihood_set(&self->likelihood, self->candidate, error))
        return false;
    memcpy(matrix, self->information, count * count * sizeof *matrix);
    for (size_t i = 0; i < self->scalar_count; i++)
        matrix[i * count + i] += self->precision[i];
    for (size_t f = 0; f < basis->layout->field_count; f++)
        for (nff_surface_kind kind = 0; kind < NFF_SURFACE_KINDS; kind++) {
            const nff_kriging *kriging = &basis->surface[f][kind].kriging;
            for (size_t c = 0; c < nff_surface_copies(&self->candidate->structure, f, kind); c++)
                nff_kriging_add_precision(
                    kriging,
                    &matrix[(self->start[f][kind] + c * kriging->anchors.count) * (count + 1)],
                    count);
        }
    /* Rounding must not undo what the prior adds to a singular information. */
    for (size_t i = 0; i < count; i++)
        matrix[i * count + i] *= 1 + 1e-12;
    return true;
}

/* Where gaps or censored readings are many, a conditional density's information can fall below
 * zero. The diagonal is then raised, and the upper triangle restores what a failed attempt has
 * spoilt. At worst the diagonal stands alone, which still points uphill. */
void nff_factor_precision(double *matrix, size_t count, double *diagonal) {
    cblas_dcopy((int)count, matrix, (int)count + 1, diagonal, 1);
    for (int digits = 10; digits > -4; digits -= 2) {
        if (LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'U', (int)count, matrix, (int)count) == 0)
            return;
        for (size_t i = 0; i < count; i++) {
            for (size_t j = 0; j < i; j++)
                matrix[i * count + j] = matrix[j * count + i];
            matrix[i * (count + 1)] = fabs(diagonal[i]) * (1 + pow(10, -digits));
        }
    }
    memset(matrix, 0, count * count * sizeof *matrix);
    for (size_t i = 0; i < count; i++)
        matrix[i * (count + 1)] = isnormal(diagonal[i]) ? sqrt(fabs(diagonal[i])) : 1;
}

static void set_free_parameters(const nff_optimiser *self, const double *x) {
    for (size_t i = 0; i < self->count; i++)
        self->candidate->theta[self->index[i]] = x[i];
}

static bool evaluate(void *context, const double *x, double *value, double *gradient,
                     nff_error *error) {
    const nff_optimiser *self = context;
    *value = -INFINITY;
    if (fabs(x[cblas_idamax((int)self->count, x, 1)]) > NFF_LARGEST_PARAMETER)
        return true;
    set_free_parameters(self, x);
    return nff_log_posterior(context, value, gradient, error);
}

static void precondition(void *context, double *vector) {
    const nff_optimiser *self = context;
    const int n = (int)self->count;
    cblas_dtrsv(CblasRowMajor, CblasLower, CblasNoTrans, CblasNonUnit, n, self->matrix, n, vector,
                1);
    cblas_dtrsv(CblasRowMajor, CblasLower, CblasTrans, CblasNonUnit, n, self->matrix, n, vector, 1);
}

/* Along a ridge the information vanishes, but a long step leaves the ridge. This is added to the
 * information of a parameter for each reading that bears on it, and was tuned for the fewest
 * evaluations on the paper's fields and on wind, pm10, beijing and colorado. */
static double damping(nff_surface_kind kind) {
    return kind == NFF_MEAN ? 0 : kind == NFF_LOADING ? 0.1 : kind == NFF_SPLINE ? 0.01 : 0.05;
}

static void damp(const nff_optimiser *self) {
    const nff_layout *layout = self->likelihood.basis.layout;
    const double readings = (double)self->batches->reading_count;
    for (size_t i = 0; i < self->scalar_count; i++)
        self->matrix[i * (self->count + 1)] += damping(NFF_SCALE) / 10 * readings;
    for (size_t f = 0; f < layout->field_count; f++)
        for (nff_surface_kind kind = 0; kind < NFF_SURFACE_KINDS; kind++) {
            const size_t anchors = layout->field[f].anchors[kind].count;
            const size_t size = nff_surface_copies(&self->candidate->structure, f, kind) * anchors;
            for (size_t i = self->start[f][kind]; i < self->start[f][kind] + size; i++)
                self->matrix[i * (self->count + 1)] += damping(kind) * readings / (double)anchors;
        }
}

bool nff_optimise(nff_optimiser *self, double tolerance, double goal, nff_error *error) {
    const double stale_after = 20 + stale_gain * (double)self->batches->reading_count;
    const nff_ascent problem = {self->count,
                                self,
                                evaluate,
                                precondition,
                                .most_steps = STEPS_PER_ROUND,
                                .tolerance = tolerance,
                                .goal = goal,
                                .stale_after = stale_after,
                                .longest_step = 1};
    for (size_t i = 0; i < self->count; i++)
        self->x[i] = self->candidate->theta[self->index[i]];
    bool converged = false;
    double before = 0, value = 0;
    if (!nff_log_posterior(self, &before, NULL, error))
        return false;
    for (size_t round = 0; round < MOST_ROUNDS && !converged && isfinite(before); round++) {
        if (!nff_posterior_precision(self, error))
            return false;
        damp(self);
        nff_factor_precision(self->matrix, self->count, self->diagonal);
        if (!nff_maximise(&problem, self->x, &value, &converged, error))
            return false;
        set_free_parameters(self, self->x);
        if (!converged || !(value - before < stale_after))
            self->informed = NFF_NO_INFORMATION;
        converged = converged || value - before < STEPS_PER_ROUND / 4.0 * tolerance;
        before = value;
    }
    return true;
}

/* The trace of (H + Λ)⁻¹H, for the information H and the prior's precision Λ. */
bool nff_effective_parameters(nff_optimiser *self, double *count, nff_error *error) {
    const size_t n = self->count;
    if (!nff_posterior_precision(self, error))
        return false;
    nff_factor_precision(self->matrix, n, self->diagonal);
    if (LAPACKE_dpotri(LAPACK_COL_MAJOR, 'U', (int)n, self->matrix, (int)n) != 0)
        return nff_fail(error, "the fit broke down: the likelihood's curvature is singular");
    *count = 0;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++)
            *count += (i == j ? 1 : 2) * self->matrix[i * n + j] * self->information[i * n + j];
    *count = fmax(0, fmin(*count, (double)n));
    return true;
}

void nff_optimiser_close(nff_optimiser *self) {
    nff_likelihood_close(&self->likelihood);
    free(self->information);
    free(self->matrix);
    nff_pool_free(&self->pool);
}
