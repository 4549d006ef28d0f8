/* The default model's likelihood, with every part switched on, against differences and GSL. */
#include "../support/check.h"

#include "base/parallel.h"
#include "gp/estimate/search.h"
#include "gp/estimate/shrinkage.h"
#include "gp/estimate/start.h"
#include "gp/flow/skew.h"
#include "numeric/kdtree.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>
#include <gsl/gsl_randist.h>
#include <stdlib.h>
#include <string.h>

enum { SNAPSHOTS = 12, PER_FIELD = 7 };

typedef struct {
    size_t dim;
    bool complete, covariates, lonlat, moving, censored, heavy_tails, regimes, equation;
} scenario;

typedef struct {
    nff_dataset data;
    nff_model model;
    nff_fit_settings settings;
    nff_equation equation;
    nff_observations observations;
    nff_lineariser lineariser;
    nff_search search;
    nff_error error;
} fixture;

#define assert_works(self, call)                                                                   \
    if (!(call))                                                                                   \
    fail_msg("%s", (self)->error.message)

/* Each snapshot reads about two thirds of its sensors. */
static void make_data(nff_dataset *data, scenario kind, nff_rng *rng) {
    const size_t fields = kind.equation ? 3 : 2,
                 each = (size_t)PER_FIELD * (kind.moving ? SNAPSHOTS : 1);
    *data =
        (nff_dataset){kind.dim, fields, fields * each, SNAPSHOTS, .field_names = {"f", "k", "u"}};
    data->coords = NFF_NEW(&data->pool, double, data->sensor_count *kind.dim);
    data->snapshot_names = NFF_NEW(&data->pool, const char *, SNAPSHOTS);
    data->sensor_field = NFF_NEW(&data->pool, uint32_t, data->sensor_count);
    data->first_reading = NFF_NEW(&data->pool, size_t, SNAPSHOTS + 1);
    data->sensor = NFF_NEW(&data->pool, uint32_t, fields * PER_FIELD * SNAPSHOTS);
    data->value = NFF_NEW(&data->pool, double, fields *PER_FIELD *SNAPSHOTS);
    assert_false(data->pool.failed);
    for (size_t i = 0; i < data->sensor_count * kind.dim; i++) {
        data->coords[i] = 0.1 + 0.8 * nff_rng_uniform(rng);
        data->sensor_field[i / kind.dim] = (uint32_t)(i / kind.dim / each);
    }
    for (size_t s = 0; s < SNAPSHOTS; s++) {
        for (size_t i = 0; i < fields * PER_FIELD; i++) {
            const size_t field = i / PER_FIELD;
            const double value = exp(0.3 * nff_rng_normal(rng));
            if (s > 1 && !kind.complete && nff_rng_below(rng, 3) == 0)
                continue;
            data->sensor[data->reading_count] =
                (uint32_t)(field * each + (kind.moving ? s * PER_FIELD : 0) + i % PER_FIELD);
            data->value[data->reading_count++] = field == 2      ? 0.05 * pow(value, 0.1)
                                                 : kind.censored ? fmax(0.9, fmin(value, 1.3))
                                                                 : value;
        }
        data->snapshot_names[s] = "any";
        data->first_reading[s + 1] = data->reading_count;
    }
    /* One is fixed at each sensor, and one changes. */
    data->covariate_count = kind.covariates ? 2 : 0;
    data->covariates = NFF_NEW(&data->pool, double, 2 * data->reading_count);
    assert_false(data->pool.failed);
    for (size_t i = 0; i < data->reading_count; i++) {
        data->covariates[2 * i] = sin(data->sensor[i]);
        data->covariates[2 * i + 1] = kind.complete ? cos(data->sensor[i]) : nff_rng_uniform(rng);
    }
}

static void switch_all_on(nff_gp_model *state, scenario kind, nff_rng *rng) {
    nff_structure *structure = &state->fitted.structure;
    structure->modes = 2;
    structure->coupled = true;
    structure->heavy_tails = kind.heavy_tails;
    structure->regimes = kind.regimes;
    for (size_t f = 0; f < 2; f++) {
        structure->field[f].smoothness = (nff_smoothness)((kind.dim + 2 * f) % 4);
        structure->field[f].two_scales = structure->field[f].bent = structure->field[f].curved =
            true;
        for (nff_surface_kind surface = 0; surface < NFF_SURFACE_KINDS; surface++) {
            if ((surface == NFF_OFFSET || surface == NFF_GAIN) && !state->may_shift[f])
                continue;
            nff_surface_start(structure, &state->layout, f, surface);
            structure->field[f].prior[surface].length = 0.2;
        }
    }
    for (size_t i = 0; i < state->layout.parameter_count; i++)
        state->fitted.theta[i] += 0.1 * nff_rng_normal(rng);
}

static fixture *open_fixture(scenario kind) {
    static const nff_pde plain = {.formula[NFF_BOUNDARY] = "0"};
    fixture *self = test_calloc(1, sizeof *self);
    nff_rng rng = nff_rng_stream(7, kind.dim);
    make_data(&self->data, kind, &rng);
    const nff_box box = {kind.dim, {0, 0, 0}, {1, 1, 1}};
    self->model = (nff_model){.dim = kind.dim,
                              .field_count = self->data.field_count,
                              .field_names = {"f", "k", "u"},
                              .sensed = box,
                              .domain = box,
                              .lonlat = kind.lonlat,

                              .equation = kind.equation ? &plain : NULL};
    for (size_t f = 0; f < 3; f++) {
        self->settings.gp.lower[f] = kind.censored ? 0.9 : -INFINITY;
        self->settings.gp.upper[f] = kind.censored ? 1.3 : INFINITY;
    }
    nff_error *error = &self->error;
    nff_gp_model *state = nff_gp_new(&self->model, false, error);
    assert_non_null(state);
    state->layout.covariate_count = self->data.covariate_count;
    for (size_t c = 0; c < self->data.covariate_count; c++)
        state->layout.covariate[c] = nff_covariate_of((double[]){-1, -0.2, 0.3, 1}, 4);
    state->mesh = (nff_shape){kind.dim, {9, 7}};
    double typical[2] = {1, 1};
    assert_works(
        self, (!kind.equation || nff_equation_open(&self->equation, &self->model, NULL, error)) &&
                  nff_observations_make(&self->observations, &self->model, &self->data,
                                        &self->equation, &self->settings, error) &&
                  (!kind.equation ||
                   nff_lineariser_open(&self->lineariser, state, &self->equation, &self->data,
                                       &self->observations, typical, error)) &&
                  nff_gp_setup(&self->model, &self->observations, &self->settings, typical, error));
    switch_all_on(state, kind, &rng);
    self->observations.u_floor = 0.1;
    assert_works(self, nff_search_open(&self->search, state, &self->observations, NULL, error) &&
                           nff_optimiser_focus(&self->search.optimiser, &state->fitted,
                                               &self->search.all, error));
    if (kind.equation)
        assert_works(self, nff_linearise(&self->lineariser, &self->search.optimiser.likelihood,
                                         &state->fitted, &self->search.all,
                                         &state->failed_snapshots, error));
    return self;
}

static void close_fixture(fixture *self) {
    nff_search_close(&self->search);
    nff_lineariser_close(&self->lineariser);
    nff_pool_free(&self->observations.pool);
    nff_equation_close(&self->equation);
    nff_gp_release(&self->model);
    nff_dataset_free(&self->data);
    test_free(self);
}

/* Each pass takes expectation propagation nearer its fixed point, where its gradient is exact. */
static void evaluate(fixture *self, double *value, double *gradient) {
    nff_optimiser *optimiser = &self->search.optimiser;
    for (int pass = isfinite(self->settings.gp.lower[0]) ? 0 : 5; pass < 6; pass++) {
        optimiser->evaluated = false;
        assert_works(self, nff_log_posterior(optimiser, value, gradient, &self->error));
    }
}

static double log_posterior(void *context, const double *free_parameters) {
    fixture *self = context;
    nff_optimiser *optimiser = &self->search.optimiser;
    for (size_t i = 0; i < optimiser->count; i++)
        optimiser->candidate->theta[optimiser->index[i]] = free_parameters[i];
    double value = NAN;
    evaluate(self, &value, NULL);
    return value;
}

static void check_scenario(scenario kind, double tolerance) {
    fixture *self = open_fixture(kind);
    nff_optimiser *optimiser = &self->search.optimiser;
    double *point = test_calloc(2 * optimiser->count, sizeof *point),
           *gradient = point + optimiser->count;
    double value = NAN;
    for (size_t i = 0; i < optimiser->count; i++)
        point[i] = optimiser->candidate->theta[optimiser->index[i]];
    evaluate(self, &value, gradient);
    check_gradient(log_posterior, self, point, gradient, optimiser->count, 1e-5, tolerance);
    test_free(point);
    close_fixture(self);
}

static void gradient_in_each_space(void **unused) {
    (void)unused;
    for (size_t dim = 1; dim <= 3; dim++)
        check_scenario((scenario){dim, .heavy_tails = dim != 2, .regimes = dim > 1}, 1e-5);
    check_scenario((scenario){2, .lonlat = true}, 1e-5);
    check_scenario((scenario){2, .covariates = true}, 1e-5);
}

static void gradient_with_moving_sensors(void **unused) {
    (void)unused;
    check_scenario((scenario){1, .moving = true}, 1e-4);
}

static void gradient_with_censored_readings(void **unused) {
    (void)unused;
    check_scenario((scenario){1, .censored = true}, 1e-3);
    check_scenario((scenario){2, .censored = true, .heavy_tails = true, .regimes = true}, 1e-3);
}

static void gradient_with_readings_of_u(void **unused) {
    (void)unused;
    check_scenario((scenario){1, .equation = true}, 1e-4);
    check_scenario((scenario){2, .equation = true, .regimes = true}, 1e-4);
}

static double residual_of(const nff_unpacked *at, const nff_point *point, double value) {
    const double t =
        nff_monotone_forward(&at->flow[point->field],
                             nff_inner_value(&at->model->outer[point->field], point, value))
            .t;
    return point->scale * nff_skew_forward((t - point->mean) / point->scale, point->skew).value;
}

static double dense_log_density(const nff_unpacked *at, const nff_block *block) {
    const size_t n = block->count;
    nff_point points[2 * PER_FIELD];
    double loadings[2 * PER_FIELD][NFF_MOST_MODES], total = 0, gaussian = NAN;
    gsl_matrix *covariance = gsl_matrix_alloc(n, n);
    gsl_vector *residual = gsl_vector_alloc(n), *zero = gsl_vector_calloc(n),
               *work = gsl_vector_alloc(n);
    for (size_t i = 0; i < n; i++) {
        points[i].loading = loadings[i];
        nff_basis_forward(at->basis, &at->reference, block->point[i], &points[i]);
        const double value = block->value[i], step = 1e-7;
        gsl_vector_set(residual, i, residual_of(at, &points[i], value));
        total += log((residual_of(at, &points[i], value + step) -
                      residual_of(at, &points[i], value - step)) /
                     (2 * step));
        for (size_t j = 0; j <= i; j++)
            gsl_matrix_set(covariance, i, j,
                           nff_covariance(&at->reference, &points[i], &points[j]) +
                               (i == j ? points[i].noise : 0));
    }
    assert_int_equal(gsl_linalg_cholesky_decomp1(covariance), 0);
    gsl_ran_multivariate_gaussian_log_pdf(residual, zero, covariance, &gaussian, work);
    gsl_matrix_free(covariance);
    gsl_vector_free(residual);
    gsl_vector_free(zero);
    gsl_vector_free(work);
    return total + gaussian;
}

static void likelihood_matches_dense_algebra(void **unused) {
    (void)unused;
    fixture *self = open_fixture((scenario){.dim = 2});
    nff_likelihood *likelihood = &self->search.optimiser.likelihood;
    double value = NAN, wanted = 0;
    assert_works(self,
                 nff_log_likelihood(likelihood, &self->search.all, &value, NULL, &self->error));
    for (size_t i = 0; i < self->observations.block_count; i++)
        wanted += dense_log_density(&likelihood->at, &self->observations.blocks[i]);
    assert_near(value, wanted, 1e-4);
    close_fixture(self);
}

/* The likelihood in groups of two, with its gradient after it. */
static double *grouped_likelihood(fixture *self, size_t neighbours) {
    const size_t size = self->search.model->layout.parameter_count;
    double *result = test_calloc(size + 1, sizeof *result);
    bool all[SNAPSHOTS];
    memset(all, true, sizeof all);
    nff_batches batches;
    assert_works(self, nff_batches_make(&batches, &self->observations, all,
                                        (nff_budget){INFINITY, INFINITY},
                                        &(nff_grouping){3, 2, neighbours, true}, &self->search.pool,
                                        &self->error));
    assert_true(batches.member_count > (size_t)4 * SNAPSHOTS);
    assert_int_equal(batches.reading_count, self->observations.reading_count);
    nff_likelihood likelihood = {0};
    assert_works(self,
                 nff_likelihood_open(&likelihood, self->search.model, &self->observations,
                                     batches.most_points, &self->error) &&
                     nff_likelihood_set(&likelihood, &self->search.model->fitted, &self->error) &&
                     nff_log_likelihood(&likelihood, &batches, result, result + 1, &self->error));
    nff_likelihood_close(&likelihood);
    return result;
}

static void check_vecchia(scenario kind) {
    fixture *self = open_fixture(kind);
    nff_optimiser *optimiser = &self->search.optimiser;
    double value = NAN;
    evaluate(self, &value, NULL);
    double *exact = grouped_likelihood(self, NFF_MOST_NEIGHBOURS),
           *near = grouped_likelihood(self, 4);
    assert_near(exact[0], optimiser->log_likelihood, 1e-9 * fabs(exact[0]));
    for (size_t i = 0; i < self->search.model->layout.parameter_count; i++)
        assert_near(exact[1 + i], optimiser->by_theta[i], 1e-7 * (1 + fabs(exact[1 + i])));
    assert_true(fabs(near[0] - exact[0]) > 1e-6);
    test_free(exact);
    test_free(near);
    close_fixture(self);
}

static void vecchia_is_exact_when_every_earlier_point_is_a_neighbour(void **unused) {
    (void)unused;
    check_vecchia((scenario){.dim = 2});
    check_vecchia((scenario){3, .heavy_tails = true, .regimes = true});
    check_vecchia((scenario){1, .moving = true});
}

/* They are given the first group alone, so this is not exact however many neighbours there are. */
static void vecchia_counts_readings_of_u_once(void **unused) {
    (void)unused;
    fixture *self = open_fixture((scenario){2, .equation = true});
    double *grouped = grouped_likelihood(self, NFF_MOST_NEIGHBOURS);
    assert_true(isfinite(grouped[0]));
    test_free(grouped);
    close_fixture(self);
}

enum { ALL = 2 * PER_FIELD };

/* The mean of t at all sensors, in the last row, below its covariance. */
static void moments_of(fixture *self, double moments[ALL + 1][ALL]) {
    nff_likelihood *likelihood = &self->search.optimiser.likelihood;
    assert_works(self, nff_likelihood_set(likelihood, &self->search.model->fitted, &self->error));
    nff_point points[ALL];
    double loadings[ALL][NFF_MOST_MODES];
    for (size_t i = 0; i < ALL; i++) {
        points[i].loading = loadings[i];
        nff_basis_forward(&likelihood->basis, &likelihood->at.reference, i, &points[i]);
        moments[ALL][i] = points[i].mean;
        for (size_t j = 0; j <= i; j++)
            moments[i][j] = moments[j][i] =
                nff_covariance(&likelihood->at.reference, &points[i], &points[j]) +
                (i == j ? points[i].noise : 0);
    }
}

/* Their derivatives in one parameter, by differences, between whitening factors. */
static void whitened_change(fixture *self, size_t index, const gsl_matrix *factor,
                            double change[ALL + 1][ALL]) {
    double *parameter = &self->search.model->fitted.theta[index], below[ALL + 1][ALL];
    const double step = 1e-5, middle = *parameter;
    *parameter = middle - step;
    moments_of(self, below);
    *parameter = middle + step;
    moments_of(self, change);
    *parameter = middle;
    gsl_matrix_view all = gsl_matrix_view_array(change[0], ALL + 1, ALL);
    gsl_matrix_view square = gsl_matrix_view_array(change[0], ALL, ALL);
    gsl_matrix_view other = gsl_matrix_view_array(below[0], ALL + 1, ALL);
    gsl_matrix_sub(&all.matrix, &other.matrix);
    gsl_blas_dtrsm(CblasRight, CblasLower, CblasTrans, CblasNonUnit, 0.5 / step, factor,
                   &all.matrix);
    gsl_blas_dtrsm(CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, M_SQRT1_2, factor,
                   &square.matrix);
}

/* For complete Gaussian snapshots it is T (tr(Σ⁻¹Σ_a Σ⁻¹Σ_b)/2 + μ_aᵀ Σ⁻¹ μ_b). The flow's
 * parameters are left out, as they move neither moment. */
static void information_matches_dense_algebra(void **unused) {
    (void)unused;
    fixture *self = open_fixture((scenario){2, .complete = true, .covariates = true});
    nff_optimiser *optimiser = &self->search.optimiser;
    const size_t count = optimiser->count;
    assert_works(self, nff_optimiser_inform(optimiser, NFF_THOROUGH, &self->error));
    double moments[ALL + 1][ALL], (*changes)[ALL + 1][ALL] = test_calloc(count, sizeof *changes);
    moments_of(self, moments);
    gsl_matrix_view factor = gsl_matrix_view_array(moments[0], ALL, ALL);
    assert_int_equal(gsl_linalg_cholesky_decomp1(&factor.matrix), 0);
    size_t compared = 0;
    for (size_t a = 0; a < count; a++) {
        whitened_change(self, optimiser->index[a], &factor.matrix, changes[a]);
        for (size_t b = 0; b <= a; b++) {
            const double wanted =
                SNAPSHOTS * cblas_ddot((ALL + 1) * ALL, changes[a][0], 1, changes[b][0], 1);
            if (wanted != 0)
                assert_near(optimiser->information[a * count + b], wanted,
                            1e-5 * (1 + fabs(wanted)));
            compared += wanted != 0;
        }
    }
    assert_true(compared > 5000);
    test_free(changes);
    close_fixture(self);
}

int main(void) {
    nff_runtime_start(1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gradient_in_each_space),
        cmocka_unit_test(gradient_with_moving_sensors),
        cmocka_unit_test(gradient_with_censored_readings),
        cmocka_unit_test(gradient_with_readings_of_u),
        cmocka_unit_test(likelihood_matches_dense_algebra),
        cmocka_unit_test(vecchia_is_exact_when_every_earlier_point_is_a_neighbour),
        cmocka_unit_test(vecchia_counts_readings_of_u_once),
        cmocka_unit_test(information_matches_dense_algebra),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
