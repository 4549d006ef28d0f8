/* The default model's likelihood, with every part switched on, against differences and GSL. */
#include "../support/check.h"

#include "base/parallel.h"
#include "gp/estimate/search.h"
#include "gp/estimate/shrinkage.h"
#include "gp/estimate/start.h"
#include "gp/flow/skew.h"

#include <gsl/gsl_linalg.h>
#include <gsl/gsl_randist.h>
#include <stdlib.h>
#include <string.h>

enum { SNAPSHOTS = 12, PER_FIELD = 7 };

typedef struct {
    size_t dim;
    bool lonlat, moving, censored, heavy_tails, regimes, equation;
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
            if (s > 1 && nff_rng_below(rng, 3) == 0)
                continue;
            data->sensor[data->reading_count] =
                (uint32_t)(field * each + (kind.moving ? s * PER_FIELD : 0) + i % PER_FIELD);
            data->value[data->reading_count++] = field == 2      ? 0.05 * pow(value, 0.1)
                                                 : kind.censored ? fmax(0.9, fmin(value, 1.3))
                                                                 : value;
        }
        data->first_reading[s + 1] = data->reading_count;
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
        structure->field[f].two_scales = structure->field[f].bent = true;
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
    nff_gp_model *state = nff_gp_new(&self->model, error);
    assert_non_null(state);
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

static double log_posterior(void *context, const double *free_parameters) {
    fixture *self = context;
    nff_optimiser *optimiser = &self->search.optimiser;
    for (size_t i = 0; i < optimiser->count; i++)
        optimiser->candidate->theta[optimiser->index[i]] = free_parameters[i];
    double value = NAN;
    assert_works(self, nff_log_posterior(optimiser, &value, NULL, &self->error));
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
    assert_works(self, nff_log_posterior(optimiser, &value, gradient, &self->error));
    check_gradient(log_posterior, self, point, gradient, optimiser->count, 1e-5, tolerance);
    test_free(point);
    close_fixture(self);
}

static void gradient_in_each_space(void **unused) {
    (void)unused;
    for (size_t dim = 1; dim <= 3; dim++)
        check_scenario((scenario){dim, .heavy_tails = dim != 2, .regimes = dim > 1}, 1e-5);
    check_scenario((scenario){2, .lonlat = true}, 1e-5);
}

static void gradient_with_moving_sensors(void **unused) {
    (void)unused;
    check_scenario((scenario){1, .moving = true}, 1e-4);
}

/* Expectation propagation stops short of its fixed point, where its gradient is exact. */
static void gradient_with_censored_readings(void **unused) {
    (void)unused;
    check_scenario((scenario){1, .censored = true}, 5e-3);
    check_scenario((scenario){2, .censored = true, .heavy_tails = true, .regimes = true}, 5e-3);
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
                           nff_covariance(&at->reference, &points[i], &points[j], NULL) +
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

/* A Gaussian's mean has the information Σ⁻¹, so a shift of all of it has 1ᵀΣ⁻¹1: minus the second
 * difference of the log-likelihood, which is quadratic in the shift. */
static void information_of_the_mean(void **unused) {
    (void)unused;
    fixture *self = open_fixture((scenario){.dim = 1});
    nff_optimiser *optimiser = &self->search.optimiser;
    for (size_t f = 0; f < 2; f++)
        nff_surface_remove(optimiser->candidate, optimiser->likelihood.basis.layout, f, NFF_SKEW);
    assert_works(self, nff_optimiser_focus(optimiser, optimiser->candidate, optimiser->batches,
                                           &self->error) &&
                           nff_optimiser_inform(optimiser, &self->error));
    double *mean = &optimiser->candidate->theta[optimiser->index[0]], curvature = 0;
    assert_int_equal(optimiser->index[0], NFF_SHARED_SLOTS + NFF_BASE_MEAN);
    for (int step = 0; step < 3; step++, ++*mean) {
        double value = NAN;
        assert_works(self, nff_log_likelihood(&optimiser->likelihood, optimiser->batches, &value,
                                              NULL, &self->error));
        curvature += step == 1 ? 2 * value : -value;
    }
    assert_near(optimiser->information[0] / curvature, 1, 0.15);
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
        cmocka_unit_test(information_of_the_mean),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
