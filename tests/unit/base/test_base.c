/* The ordered threads, the optimiser, the neighbour search and the interpolation. */
#include "../support/check.h"

#include "base/parallel.h"
#include "numeric/kdtree.h"
#include "numeric/maximise.h"
#include "numeric/random.h"
#include "physics/stencil.h"

#include <math.h>

enum { JOBS = 200, FAILING = 150 };

static bool take(void *context, size_t job, size_t worker, bool *found, nff_error *error) {
    (void)context, (void)worker, (void)error;
    *found = job < JOBS;
    return true;
}

static bool work(void *context, size_t job, size_t worker, nff_error *error) {
    (void)context, (void)worker;
    return job < FAILING || nff_fail(error, "job %zu", job);
}

static bool give(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker;
    return job == (*(size_t *)context)++ || nff_fail(error, "out of order");
}

static void threads_keep_order_and_report_the_first_failure(void **unused) {
    (void)unused;
    size_t given = 0;
    nff_error error;
    assert_false(nff_parallel_stream(&(nff_stages){take, work, give}, 3, &given, &error));
    assert_string_equal(error.message, "job 150");
    assert_int_equal(given, FAILING);
    assert_false(nff_parallel_for(JOBS, work, NULL, &error));
    assert_string_equal(error.message, "job 150");
}

/* Minus Rosenbrock's function, undefined for x > 1.5. */
static bool banana(void *context, const double *x, double *value, double *gradient,
                   nff_error *error) {
    (void)context, (void)error;
    const double across = x[1] - x[0] * x[0];
    *value = x[0] > 1.5 ? -INFINITY : -100 * across * across - (1 - x[0]) * (1 - x[0]);
    gradient[0] = 400 * across * x[0] + 2 * (1 - x[0]);
    gradient[1] = -200 * across;
    return true;
}

static void shrink(void *context, double *vector) {
    (void)context;
    vector[0] /= 100;
    vector[1] /= 100;
}

static void the_optimiser_climbs_a_curved_ridge(void **unused) {
    (void)unused;
    const nff_ascent problem = {2, NULL, banana, shrink, 200, 1e-14, -INFINITY, INFINITY, 1};
    double x[] = {-1.2, 1}, value = 0;
    bool converged = false;
    nff_error error;
    assert_true(nff_maximise(&problem, x, &value, &converged, &error) && converged);
    assert_near(x[0], 1, 1e-4);
    assert_near(x[1], 1, 1e-4);
}

static void the_tree_finds_the_nearest_earlier_points(void **unused) {
    (void)unused;
    enum { POINTS = 500, WANTED = 7, BEFORE = 120 };
    static nff_kd_node nodes[POINTS];
    float squares[POINTS];
    const float query[3] = {3.3F, 9.1F, 0};
    nff_rng rng = nff_rng_stream(1, 0);
    for (uint32_t i = 0; i < POINTS; i++) {
        nodes[i] = (nff_kd_node){
            {(float)nff_rng_below(&rng, 20), (float)nff_rng_below(&rng, 20)}, i, .rank = i};
        squares[i] = hypotf(nodes[i].x[0] - query[0], nodes[i].x[1] - query[1]);
    }
    nff_kdtree tree = {POINTS, nodes};
    nff_kdtree_arrange(&tree);
    nff_kdtree_rank(&tree);
    uint32_t found[WANTED];
    assert_int_equal(nff_kdtree_nearest(&tree, query, BEFORE, WANTED, found), WANTED);
    for (size_t n = 0; n < WANTED; n++) {
        size_t nearer = 0;
        for (size_t i = 0; i < BEFORE; i++)
            nearer += squares[i] < squares[found[n]];
        assert_true(found[n] < BEFORE && nearer <= n);
    }
}

static double cubic(const double *point) {
    return (1 + point[0] - pow(point[0], 3)) * (2 - point[1] * point[1] + pow(point[1], 3));
}

static void interpolation_is_exact_for_cubics(void **unused) {
    (void)unused;
    const nff_mesh coarse = {
        2, {5, 4}, {(double[]){0, 0.1, 0.4, 0.7, 1}, (double[]){-1, 0, 0.5, 2}}};
    const nff_mesh fine = {2, {3, 2}, {(double[]){0.05, 0.5, 1}, (double[]){-0.3, 1.9}}};
    double values[20], refined[6] = {0}, point[2], scratch[12], pulled[20], product = 0;
    for (size_t node = 0; node < 20; node++) {
        nff_mesh_point(&coarse, node, point);
        values[node] = cubic(point);
    }
    nff_pool pool = {0};
    nff_refinement refinement;
    nff_refinement_init(&refinement, &coarse, &fine, &pool);
    assert_false(pool.failed);
    nff_refine(&refinement, values, refined, scratch);
    for (size_t node = 0; node < 6; node++) {
        nff_mesh_point(&fine, node, point);
        const nff_stencil stencil = nff_stencil_at(&coarse, point);
        assert_near(nff_stencil_value(&stencil, values), cubic(point), 1e-12);
        assert_near(refined[node], cubic(point), 1e-12);
        product += refined[node] * refined[node];
    }
    nff_refine_transposed(&refinement, 1, refined, pulled, 20, scratch);
    for (size_t node = 0; node < 20; node++)
        product -= pulled[node] * values[node];
    assert_near(product, 0, 1e-10);
    nff_pool_free(&pool);
}

int main(void) {
    nff_runtime_start(3);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_keep_order_and_report_the_first_failure),
        cmocka_unit_test(the_optimiser_climbs_a_curved_ridge),
        cmocka_unit_test(the_tree_finds_the_nearest_earlier_points),
        cmocka_unit_test(interpolation_is_exact_for_cubics),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
