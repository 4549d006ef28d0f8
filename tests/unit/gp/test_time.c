/* The model in time, and draws given a record, against one dense Gaussian over space and time. */
#include "../support/check.h"

#include "base/parallel.h"
#include "gp/time/persistence.h"
#include "model/model.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_linalg.h>
#include <gsl/gsl_randist.h>
#include <stdlib.h>
#include <string.h>

enum { SITES = 4, TIMES = 3, MOST_NODES = 32, DRAWS = 20000 };

static const double length = 0.4, noise = 0.3, centre[3] = {0.1, 0, 0};
static const double sites[SITES + 1] = {-0.6, -0.1, 0.2, 0.7, 0.45}, times[TIMES] = {0, 1, 2.5};
static const double parameters[NFF_TIME_PARAMETERS] = {0.1, 1, -0.5, 2,    -0.2, 0.2,
                                                       0.3, 1, 0.3,  -0.4, 0,    2.5};

typedef struct {
    double x, time, value; /* NaN where it is to be drawn */
} node;

static nff_model model;
static nff_dynamics dynamics;

/* On −1:1, with the identity as its flow. The network's mean is the field at its one anchor. */
static int make_model(void **unused) {
    (void)unused;
    const nff_box line = {1, {-1}, {1}};
    nff_error error;
    model = (nff_model){&nff_gp_family, 1, 1, {"k"}, .sensed = line, .domain = line};
    nff_gp_model *state = nff_gp_new(&model, false, &error);
    assert_non_null(state);
    state->layout.field[0].anchors[NFF_MEAN] = (nff_anchors){.count = 1, .places = centre};
    nff_layout_finish(&state->layout);
    state->fitted.theta = NFF_NEW(&state->pool, double, state->layout.parameter_count);
    assert_non_null(state->fitted.theta);
    double *slots = state->fitted.theta + state->layout.field[0].slots;
    slots[NFF_LOG_LENGTH] = log(length);
    slots[NFF_LOG_NOISE] = log(noise);
    state->fitted.knots[0] = (nff_knots){2, {-1, 0}, -INFINITY, INFINITY, .span = 1, .reach = 1};
    dynamics = (nff_dynamics){.numbered = true, .step = 1, .volatility = {0, 1, 1e9}};
    nff_time_parts_of(parameters, 2, 1, dynamics.part);
    state->dynamics = &dynamics;
    assert_true(nff_gp_ready(state, &error) &&
                nff_dynamics_ready(&dynamics, state, &state->pool, &error));
    return 0;
}

static int free_model(void **unused) {
    (void)unused;
    nff_model_free(&model);
    return 0;
}

static double in_time(const double *part, double lag) {
    const double share = 1 / (1 + exp(-part[NFF_SLOW_ODDS])), fast = exp(part[NFF_LOG_FAST]);
    return exp(part[NFF_LOG_VARIANCE]) * ((1 - share) * exp(-lag / fast) +
                                          share * exp(-lag / (fast * exp(part[NFF_LOG_SLOWER]))));
}

static double covariance(node a, node b, bool timed) {
    const double whole = exp(-fabs(a.x - b.x) / length), own = a.x == b.x ? noise * noise : 0,
                 lag = fabs(a.time - b.time);
    const double common = exp(-(fabs(a.x - centre[0]) + fabs(b.x - centre[0])) / length) / 1.001;
    return !timed ? whole + own
                  : common * in_time(parameters, lag) +
                        (whole - common) * in_time(parameters + NFF_PART_PARAMETERS, lag) +
                        own * in_time(parameters + (size_t)2 * NFF_PART_PARAMETERS, lag);
}

/* The lower factor of the covariance of nodes, in a matrix of MOST_NODES columns. */
static gsl_matrix_view factor_of(const node *nodes, size_t count, bool timed, double *numbers) {
    gsl_matrix_view view = gsl_matrix_view_array_with_tda(numbers, count, count, MOST_NODES);
    for (size_t i = 0; i < count * count; i++)
        numbers[i / count * MOST_NODES + i % count] =
            covariance(nodes[i / count], nodes[i % count], timed);
    assert_int_equal(gsl_linalg_cholesky_decomp1(&view.matrix), 0);
    return view;
}

typedef struct {
    nff_time_block block;
    nff_cholesky covariance;
    double *scratch, gradient[NFF_TIME_PARAMETERS];
} block_case;

static double block_density(void *context, const double *point) {
    block_case *self = context;
    return nff_time_block_density(&self->block, point, 2, 1, &self->covariance, self->scratch,
                                  self->gradient);
}

static void likelihood_and_gradient_match_a_dense_gaussian(void **unused) {
    (void)unused;
    enum { COUNT = SITES * TIMES };
    nff_pool pool = {0};
    nff_error error;
    nff_site_prior priors[SITES];
    nff_network network = {SITES, priors, .noisy = true};
    nff_sites *listed = nff_sites_new(SITES, 1, sites, &error);
    nff_node_table *table = NFF_NEW(&pool, nff_node_table, 1);
    block_case self = {
        {COUNT, .parts = NFF_NEW(&pool, double, (size_t)(NFF_TIME_PARTS + 1) * COUNT * COUNT)},
        .scratch = NFF_NEW(&pool, double, (size_t)MOST_NODES *MOST_NODES)};
    nff_cholesky_init(&self.covariance, COUNT, &pool);
    assert_true(listed && !pool.failed &&
                nff_site_priors_at(model.state, 0, listed, false, priors, &pool, &error) &&
                nff_network_open(&network, &dynamics, model.state, false, &pool, &error));
    node nodes[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        nodes[i] =
            (node){sites[i % SITES], times[i / SITES], self.block.values[i] = sin((double)(i * i))};
        self.block.sources[i / SITES] = (nff_source){&network, .time = nodes[i].time};
        self.block.nodes[i] = nff_parent(i / SITES, i % SITES);
    }
    assert_true(nff_tabulate_parts(table, model.state, self.block.sources, self.block.nodes, COUNT,
                                   self.block.parts, &error));
    double numbers[MOST_NODES * MOST_NODES], zeros[COUNT] = {0}, work[COUNT], wanted = NAN;
    double point[NFF_TIME_PARAMETERS], gradient[NFF_TIME_PARAMETERS];
    const gsl_matrix_view factor = factor_of(nodes, COUNT, true, numbers);
    gsl_vector_view values = gsl_vector_view_array(self.block.values, COUNT),
                    mean = gsl_vector_view_array(zeros, COUNT),
                    room = gsl_vector_view_array(work, COUNT);
    gsl_ran_multivariate_gaussian_log_pdf(&values.vector, &mean.vector, &factor.matrix, &wanted,
                                          &room.vector);
    assert_near(block_density(&self, memcpy(point, parameters, sizeof point)), wanted, 1e-5);
    check_gradient(block_density, &self, point, memcpy(gradient, self.gradient, sizeof gradient),
                   NFF_TIME_PARAMETERS, 1e-5, 1e-6);
    nff_covariance_table_free(&table->table);
    nff_sites_release(listed);
    nff_pool_free(&pool);
}

static void add_nodes(nff_snapshot *snapshot, const node *nodes, size_t count, double time) {
    nff_error error;
    double coords[MOST_NODES], values[MOST_NODES];
    size_t found = 0;
    for (size_t i = 0; i < count; i++)
        if (nodes[i].time == time) {
            coords[found] = nodes[i].x;
            values[found++] = nodes[i].value;
        }
    nff_sites *listed = nff_sites_new(found, 1, coords, &error);
    double *target = listed ? nff_snapshot_add(snapshot, "k", listed, &error) : NULL;
    if (!target)
        abort();
    memcpy(target, values, found * sizeof *target);
    nff_sites_release(listed);
}

/* Nodes × DRAWS, for nodes in order of time. The first reading has this side. */
static double *draw(const node *given, size_t given_count, nff_side side, const node *wanted,
                    size_t count, bool timed) {
    nff_error error;
    nff_snapshot snapshots[TIMES] = {0}, places[TIMES] = {0};
    for (size_t t = 0; t < TIMES; t++) {
        add_nodes(&snapshots[t], given, given_count, times[t]);
        add_nodes(&places[t], wanted, count, times[t]);
    }
    assert_true(side == NFF_EXACT || nff_snapshot_censor(snapshots, 0, side, &error));
    const nff_history_methods *methods = model.family->histories;
    void *history = methods->open(&model,
                                  &(nff_history_request){timed ? TIMES : 1, snapshots,
                                                         timed ? times : NULL, 5, 0, DRAWS, NULL},
                                  &error);
    assert_non_null(history);
    double *all = test_malloc(2 * count * DRAWS * sizeof *all), *own = all + count * DRAWS;
    for (size_t t = 0, done = 0; t < TIMES; done += places[t++].fields->sites->count) {
        const nff_sites *listed = places[t].fields->sites;
        assert_true(listed->count == 0 ||
                    (methods->move(history, times[t], &(nff_targets){{listed}, .conditional = true},
                                   false, &error) &&
                     methods->draw(history, 0, DRAWS, &own, &error)));
        for (size_t i = 0; i < listed->count * DRAWS; i++)
            all[(done + i % listed->count) * DRAWS + i / listed->count] = own[i];
    }
    methods->close(history);
    for (size_t t = 0; t < TIMES; t++) {
        nff_snapshot_free(&snapshots[t]);
        nff_snapshot_free(&places[t]);
    }
    return all;
}

/* Whitened by the dense factor, readings and then draws have independent standard innovations. */
static void check_draws(const node *nodes, size_t given, size_t count, bool timed,
                        double variance) {
    double numbers[MOST_NODES * MOST_NODES], sums[MOST_NODES] = {0},
                                             products[MOST_NODES][MOST_NODES] = {{0}};
    const gsl_matrix_view factor = factor_of(nodes, count, timed, numbers);
    double *draws = draw(nodes, given, NFF_EXACT, nodes + given, count - given, timed),
           white[MOST_NODES];
    gsl_vector_view view = gsl_vector_view_array(white, count);
    for (size_t d = 0; d < DRAWS; d++) {
        for (size_t i = 0; i < count; i++)
            white[i] = i < given ? nodes[i].value : draws[(i - given) * DRAWS + d];
        gsl_blas_dtrsv(CblasLower, CblasNoTrans, CblasNonUnit, &factor.matrix, &view.vector);
        for (size_t i = given; i < count; i++) {
            sums[i] += white[i];
            for (size_t j = given; j <= i; j++)
                products[i][j] += white[i] * white[j];
        }
    }
    if (isnan(variance)) /* that of Student's t with 10 degrees of freedom, given the readings */
        variance = (8 + cblas_ddot((int)given, white, 1, white, 1)) / (8 + (double)given);
    for (size_t i = given; i < count; i++) {
        assert_near(sums[i] / sqrt(DRAWS * variance), 0, 4.5);
        for (size_t j = given; j <= i; j++)
            assert_near(products[i][j] / DRAWS / variance, i == j, 4.5 * sqrt(2.0 / DRAWS));
    }
    test_free(draws);
}

static void gaps_and_a_new_site_have_the_dense_moments(void **unused) {
    (void)unused;
    const node nodes[] = {{sites[0], 0, 1.2},    {sites[1], 0, 0.4},   {sites[3], 0, -0.5},
                          {sites[0], 2.5, -0.3}, {sites[2], 2.5, 0.9}, {sites[2], 0, NAN},
                          {sites[0], 1, NAN},    {sites[4], 1, NAN},   {sites[3], 1, NAN},
                          {sites[1], 2.5, NAN}};
    check_draws(nodes, 5, NFF_LENGTH(nodes), true, 1);
}

static void vecchia_draws_are_exact_when_every_earlier_point_is_a_neighbour(void **unused) {
    (void)unused;
    node nodes[MOST_NODES];
    for (size_t i = 0; i < MOST_NODES; i++)
        nodes[i] = (node){sin(2.3 * (double)i), 0, cos((double)i)};
    check_draws(nodes, 20, MOST_NODES, false, NAN);
}

/* Given x ≤ 0.2, x has the mean −σ φ(z)/Φ(z), and a later value follows it by regression. */
static void a_censored_reading_informs_later_times(void **unused) {
    (void)unused;
    const node given = {sites[0], 0, 0.2}, wanted[] = {{sites[0], 0, NAN}, {sites[0], 1, NAN}};
    const double deviation = sqrt(covariance(given, given, true)), z = given.value / deviation;
    const double mean = -deviation * gsl_ran_ugaussian_pdf(z) / gsl_cdf_ugaussian_P(z);
    double *draws = draw(&given, 1, NFF_AT_MOST, wanted, 2, true), sums[2] = {0};
    for (size_t i = 0; i < (size_t)2 * DRAWS; i++) {
        assert_true(i >= DRAWS || draws[i] <= given.value + 1e-6);
        sums[i / DRAWS] += draws[i] / DRAWS;
    }
    assert_near(sums[0], mean, 0.05);
    assert_near(sums[1], mean * covariance(given, wanted[1], true) / (deviation * deviation), 0.05);
    test_free(draws);
}

int main(void) {
    nff_runtime_start(1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(likelihood_and_gradient_match_a_dense_gaussian),
        cmocka_unit_test(gaps_and_a_new_site_have_the_dense_moments),
        cmocka_unit_test(vecchia_draws_are_exact_when_every_earlier_point_is_a_neighbour),
        cmocka_unit_test(a_censored_reading_informs_later_times),
    };
    return cmocka_run_group_tests(tests, make_model, free_model);
}
