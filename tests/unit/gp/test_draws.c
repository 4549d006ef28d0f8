/* Draws from a known stationary default model against kriging's closed form, both where all sites
 * are drawn exactly and where most follow their neighbours. */
#include "../support/check.h"

#include "base/parallel.h"
#include "gp/prior/state.h"
#include "model/model.h"

#include <gsl/gsl_linalg.h>

enum { GIVEN = 3, BATCH = 100 };

static const double length = 0.15, noise = 0.1;
static const double given_sites[GIVEN][2] = {{0.31, 0.42}, {0.35, 0.5}, {1.05, 0.8}};
static const double given_values[GIVEN] = {1.5, 0.5, -2};

/* On the unit square, whose frame doubles distances, with the identity as its flow. */
static void make_model(nff_model *model, nff_smoothness smoothness) {
    const nff_box square = {2, {0, 0}, {1, 1}};
    nff_error error;
    *model = (nff_model){&nff_gp_family, 2, 1, {"k"}, .sensed = square, .domain = square};
    nff_gp_model *state = nff_gp_new(model, false, &error);
    assert_non_null(state);
    nff_layout_finish(&state->layout);
    state->fitted.theta = NFF_NEW(&state->pool, double, state->layout.parameter_count);
    assert_non_null(state->fitted.theta);
    double *slots = state->fitted.theta + state->layout.field[0].slots;
    slots[NFF_LOG_LENGTH] = log(2 * length);
    slots[NFF_LOG_NOISE] = log(noise);
    state->fitted.structure.field[0].smoothness = smoothness;
    state->fitted.knots[0] = (nff_knots){2, {-1, 0}, -INFINITY, INFINITY, .span = 1, .reach = 1};
    assert_true(nff_gp_ready(state, &error));
}

static double kernel(nff_smoothness smoothness, const double *a, const double *b) {
    const double d = hypot(a[0] - b[0], a[1] - b[1]) / length;
    return smoothness == NFF_ROUGH ? exp(-d) : exp(-d * d / 2);
}

/* The posterior mean and variance of Σ sign × the field, at two points. */
static void krige(nff_smoothness smoothness, const double *a, const double *b, double sign,
                  double *mean, double *variance) {
    double matrix[GIVEN][GIVEN], cross[GIVEN], weights[GIVEN];
    for (size_t i = 0; i < GIVEN; i++) {
        for (size_t j = 0; j < GIVEN; j++)
            matrix[i][j] =
                kernel(smoothness, given_sites[i], given_sites[j]) + (i == j ? noise * noise : 0);
        weights[i] = cross[i] =
            kernel(smoothness, given_sites[i], a) + sign * kernel(smoothness, given_sites[i], b);
    }
    gsl_matrix_view view = gsl_matrix_view_array(matrix[0], GIVEN, GIVEN);
    gsl_vector_view solution = gsl_vector_view_array(weights, GIVEN);
    assert_int_equal(gsl_linalg_cholesky_decomp1(&view.matrix) ||
                         gsl_linalg_cholesky_svx(&view.matrix, &solution.vector),
                     0);
    *mean = 0;
    *variance = 1 + sign * sign + 2 * sign * kernel(smoothness, a, b);
    for (size_t i = 0; i < GIVEN; i++) {
        *mean += weights[i] * given_values[i];
        *variance -= weights[i] * cross[i];
    }
}

static double *draw_given(const nff_model *model, const nff_sites *grid, size_t draws) {
    nff_error error;
    nff_rng rng = nff_rng_stream(3, grid->count);
    nff_field readings = {"k", nff_sites_new(GIVEN, 2, given_sites[0], &error),
                          .values = (double[]){given_values[0], given_values[1], given_values[2]}};
    void *plan = model->family->plan(
        model, &(nff_targets){{grid}, .smooth = true, .conditional = true}, &error);
    assert_non_null(plan);
    void *drawer = model->family->drawer(plan, BATCH, &error);
    assert_true(drawer &&
                model->family->condition(drawer, &(nff_given){"a", {&readings}}, &rng, &error));
    double *values = test_malloc(draws * grid->count * sizeof *values);
    for (size_t done = 0; done < draws; done += BATCH)
        assert_true(model->family->draw(drawer, &rng, BATCH,
                                        (double *[]){values + done * grid->count}, &error));
    model->family->free_drawer(drawer);
    model->family->free_plan(plan);
    nff_sites_release(readings.sites);
    return values;
}

/* Single sites, and differences between near and far ones, to within 4.5 standard errors. */
static void check_draws(nff_smoothness smoothness, size_t side, size_t draws) {
    nff_model model;
    nff_error error;
    make_model(&model, smoothness);
    nff_sites *grid = nff_sites_grid(&model.domain, &(nff_shape){1, {side}}, &error);
    assert_non_null(grid);
    double *values = draw_given(&model, grid, draws);
    for (size_t a = 0; a < grid->count; a += 1 + grid->count / 150) {
        const size_t b = (a + (a % 2 ? 1 : 5 * side + 3)) % grid->count;
        const double sign = a % 3 ? -1 : 0;
        double mean = 0, variance = 0, sum = 0, squares = 0;
        krige(smoothness, &grid->coords[2 * a], &grid->coords[2 * b], sign, &mean, &variance);
        for (size_t d = 0; d < draws; d++) {
            const double error_of_draw =
                values[d * grid->count + a] + sign * values[d * grid->count + b] - mean;
            sum += error_of_draw;
            squares += error_of_draw * error_of_draw;
        }
        assert_near(sum / sqrt(variance * (double)draws), 0, 4.5);
        assert_near(squares / (double)draws / variance, 1, 4.5 * sqrt(2 / (double)draws));
    }
    test_free(values);
    nff_sites_release(grid);
    nff_model_free(&model);
}

static void few_sites_are_exact(void **unused) {
    (void)unused;
    check_draws(NFF_ROUGH, 12, 5000);
    check_draws(NFF_ANALYTIC, 20, 5000);
}

static void many_sites_follow_their_neighbours(void **unused) {
    (void)unused;
    check_draws(NFF_ROUGH, 60, 1000);
    check_draws(NFF_ANALYTIC, 60, 1000);
}

int main(void) {
    nff_runtime_start(1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(few_sites_are_exact),
        cmocka_unit_test(many_sites_follow_their_neighbours),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
