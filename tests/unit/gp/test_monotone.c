/* The default model's flow against closed forms and differences. */
#include "../support/check.h"

#include "gp/flow/monotone.h"
#include "gp/flow/skew.h"
#include "numeric/random.h"

#include <gsl/gsl_cdf.h>

enum { COUNT = 2001 };

/* Knots for exp(g), and the bend that they suggest. */
static double lognormal_knots(nff_knots *knots, double lower, double upper) {
    static double sorted[COUNT];
    double scores[NFF_MOST_KNOTS];
    for (size_t i = 0; i < COUNT; i++)
        sorted[i] = fmin(upper, exp(gsl_cdf_ugaussian_Pinv(((double)i + 0.5) / COUNT)));
    return nff_place_knots(knots, sorted, COUNT, lower, upper, scores);
}

static double value_at(const nff_monotone *map, double t, double *derivative) {
    nff_monotone_bulk()->to_values(map, &t, derivative, 1);
    return t;
}

static void an_open_bound_gives_the_logarithm(void **unused) {
    (void)unused;
    nff_knots knots;
    nff_monotone map;
    const double suggested = lognormal_knots(&knots, 0, INFINITY);
    assert_near(suggested, nff_natural_bend(&knots), 0.2);
    nff_monotone_build_extended(&map, &knots, nff_natural_bend(&knots), NULL);
    const double rate = log(value_at(&map, 1, NULL) / value_at(&map, 0, NULL));
    assert_near(rate, 1, 0.01);
    for (int t = -15; t <= 4; t++)
        assert_near(log(value_at(&map, t, NULL) / value_at(&map, 0, NULL)), rate * t, 1e-8);
    assert_true(value_at(&map, -1e6, NULL) > 0);
}

static void the_tails_go_straight(void **unused) {
    (void)unused;
    nff_knots knots;
    nff_monotone map;
    nff_monotone_build_extended(&map, &knots, lognormal_knots(&knots, -INFINITY, INFINITY), NULL);
    for (int side = -1; side <= 1; side += 2)
        assert_near(value_at(&map, 20 * side, NULL) + value_at(&map, 40 * side, NULL),
                    2 * value_at(&map, 30 * side, NULL), 1e-7);
}

static void a_closed_bound_is_reached(void **unused) {
    (void)unused;
    nff_knots knots;
    nff_monotone map;
    nff_monotone_build_extended(&map, &knots, lognormal_knots(&knots, 0, 2), NULL);
    double derivative = NAN;
    assert_near(value_at(&map, nff_monotone_forward(&map, 2).t + 1e-9, &derivative), 2, 0);
    assert_near(derivative, 0, 0);
}

static void every_instruction_set_inverts_a_spline(void **unused) {
    (void)unused;
    const nff_isa usual = nff_simd_isa();
    nff_rng rng = nff_rng_stream(1, 0);
    nff_knots knots;
    nff_monotone map;
    double spline[NFF_MOST_KNOTS];
    for (nff_isa isa = 0; isa < NFF_ISA_COUNT; isa++) {
        if (!nff_simd_use(isa))
            continue;
        nff_rng_normals(&rng, spline, NFF_MOST_KNOTS);
        lognormal_knots(&knots, isa % 2 ? 0 : -INFINITY, 50);
        nff_monotone_build_extended(&map, &knots, 2 * nff_rng_normal(&rng), spline);
        double values[23], derivatives[23], points[23];
        for (size_t i = 0; i < 23; i++)
            values[i] = points[i] = map.t[0] + (map.t[map.count - 1] - map.t[0]) *
                                                   (1.002 * nff_rng_uniform(&rng) - 0.001);
        nff_monotone_bulk()->to_values(&map, values, derivatives, 23);
        for (size_t i = 0; i < 23; i++) {
            const nff_monotone_step step = nff_monotone_forward(&map, values[i]);
            const double slope =
                (value_at(&map, points[i] + 1e-6, NULL) - value_at(&map, points[i] - 1e-6, NULL)) /
                2e-6;
            assert_near(step.t, points[i], 1e-8);
            assert_near(step.log_slope, -log(slope), 1e-4);
            assert_near(derivatives[i] / slope, 1, 1e-4);
        }
    }
    assert_true(nff_simd_use(usual));
}

static void the_skew_inverts(void **unused) {
    (void)unused;
    for (int i = -8; i <= 8; i++)
        for (int j = -3; j <= 3; j++) {
            const double r = 0.7 * i, c = nff_skew_of(j);
            const nff_skew_step step = nff_skew_forward(r, c);
            assert_near(nff_skew_inverse(step.value, c), r, 1e-12);
            assert_near((nff_skew_forward(r + 1e-6, c).value - step.value) / 1e-6, step.slope,
                        1e-5);
        }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_open_bound_gives_the_logarithm),
        cmocka_unit_test(the_tails_go_straight),
        cmocka_unit_test(a_closed_bound_is_reached),
        cmocka_unit_test(every_instruction_set_inverts_a_spline),
        cmocka_unit_test(the_skew_inverts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
