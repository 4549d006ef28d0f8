#include "../support/check.h"

#include "numeric/random.h"
#include "stats/sketch.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics.h>
#include <math.h>
#include <stdlib.h>

enum { MANY = 100000 };
static double values[MANY];
static nff_distribution distribution;

/* Sketches the first `count` values in parts, each of which is packed, unpacked and merged. */
static void summarise(size_t count, size_t parts) {
    nff_error error;
    nff_sketch whole = {0};
    for (size_t p = 0; p < parts; p++) {
        const size_t first = p * count / parts, end = (p + 1) * count / parts;
        nff_sketch part = {0}, copy = {0};
        for (size_t i = first; i < end; i++)
            assert_true(nff_sketch_add(&part, values[i]));
        double *packed = calloc(nff_sketch_packed_size(end - first), sizeof *packed);
        nff_sketch_pack(&part, packed);
        assert_true(nff_sketch_unpack(&copy, end - first, packed));
        assert_true(nff_sketch_merge(&whole, &copy));
        free(packed);
        nff_sketch_free(&part);
        nff_sketch_free(&copy);
    }
    assert_true(nff_distribution_of(&whole, &distribution, &error));
    assert_near(distribution.total, (double)count, 0);
    nff_sketch_free(&whole);
}

static void draw_normals(size_t count) {
    nff_rng rng = nff_rng_stream(5, count);
    nff_rng_normals(&rng, values, count);
}

static void few_values_give_exact_quantiles(void **state) {
    (void)state;
    const size_t counts[] = {1, 2, 3, 7, 500, NFF_SKETCH_EXACT};
    for (size_t c = 0; c < NFF_LENGTH(counts); c++) {
        const size_t n = counts[c];
        draw_normals(n);
        for (size_t i = 0; i < n; i += 2)
            values[i] = round(values[i]); /* ties */
        summarise(n, nff_min(n, 3));
        gsl_sort(values, 1, n);
        for (int percent = 0; percent <= 100; percent++)
            assert_near(nff_distribution_quantile(&distribution, percent / 100.0),
                        gsl_stats_quantile_from_sorted_data(values, 1, n, percent / 100.0), 1e-14);
    }
}

static void many_values_keep_their_ranks_in_any_order(void **state) {
    (void)state;
    const size_t strides[] = {1, MANY - 1, 61803}, parts[] = {1, 7, 40};
    for (size_t c = 0; c < 9; c++) {
        for (size_t i = 0; i < MANY; i++)
            values[i] = (double)(i * strides[c % 3] % MANY);
        summarise(MANY, parts[c / 3]);
        assert_in_range(distribution.count, 1, 4 * NFF_SKETCH_EXACT);
        double squares = 0;
        for (int percent = 0; percent <= 100; percent++) {
            const double p = percent / 100.0;
            const double miss = nff_distribution_quantile(&distribution, p) / (MANY - 1) - p;
            assert_near(miss, 0, percent % 100 ? 0.003 : 0);
            squares += miss * miss;
        }
        assert_near(sqrt(squares / 101), 0, 0.0005);
    }
}

static void a_point_mass_survives(void **state) {
    (void)state;
    draw_normals(MANY);
    for (size_t i = 0; i < MANY; i++)
        values[i] = fmax(values[i], 0.25); /* 59.9% */
    summarise(MANY, 4);
    assert_near(nff_distribution_quantile(&distribution, 0.01), 0.25, 0);
    assert_near(nff_distribution_quantile(&distribution, 0.59), 0.25, 0);
    assert_true(nff_distribution_quantile(&distribution, 0.61) > 0.25);
}

static void crps_matches_its_definition_and_the_normal_closed_form(void **state) {
    (void)state;
    const size_t n = 50;
    const double y = 0.8;
    draw_normals(n);
    summarise(n, 1);
    double want = 0;
    for (size_t i = 0; i < n; i++) {
        want += fabs(values[i] - y) / (double)n;
        for (size_t j = 0; j < n; j++)
            want -= fabs(values[i] - values[j]) / (double)(2 * n * (n - 1));
    }
    assert_near(nff_distribution_crps(&distribution, y), want, 1e-13);

    draw_normals(MANY);
    summarise(MANY, 1);
    want = y * (2 * gsl_cdf_ugaussian_P(y) - 1) + 2 * gsl_ran_ugaussian_pdf(y) - 1 / sqrt(M_PI);
    assert_near(nff_distribution_crps(&distribution, y), want, 0.008); /* four standard errors */
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(few_values_give_exact_quantiles),
        cmocka_unit_test(many_values_keep_their_ranks_in_any_order),
        cmocka_unit_test(a_point_mass_survives),
        cmocka_unit_test(crps_matches_its_definition_and_the_normal_closed_form),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    nff_distribution_free(&distribution);
    return failures;
}
