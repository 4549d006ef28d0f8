#include "../support/check.h"

#include "base/pool.h"
#include "simd/elementary.h"
#include "simd/normal.h"

#include <gsl/gsl_cdf.h>
#include <stdlib.h>

static void assert_close(double got, double want, double relative) {
    assert_near(got, want, relative * fabs(want));
}

static void float_functions_match_libm(void **state) {
    (void)state;
    for (int i = -2000; i <= 2000; i++) {
        const float x = (float)(i * abs(i)) * 2e-5F;
        const double wide = x, ulps = 4e-7;
        const vf lanes = vf_splat(x);
        assert_close(vf_exp(lanes)[1], exp(wide), ulps);
        assert_close(vf_expm1(lanes)[1], expm1(wide), ulps);
        assert_close(vf_tanh(lanes)[1], tanh(wide), ulps);
        assert_close(vf_sigmoid(lanes)[1], 1 / (1 + exp(-wide)), ulps);
        assert_close(vf_log(vf_splat(expf(x)))[1], log((double)expf(x)), ulps);
        vf sine, cosine;
        vf_sincos_turns(lanes, &sine, &cosine);
        assert_near(sine[1], sin(2 * M_PI * wide), ulps);
        assert_near(cosine[1], cos(2 * M_PI * wide), ulps);
    }
    assert_true(isnan(vf_tanh(vf_splat(NAN))[0]) && isnan(vf_log(vf_splat(NAN))[0]));
    assert_near(vf_tanh(vf_splat(1e30F))[0], 1, 0);
}

static void double_functions_match_libm(void **state) {
    (void)state;
    for (int i = -2000; i <= 2000; i++) {
        const double x = i * abs(i) * 1.7e-4, ulps = 1e-15;
        const vd lanes = vd_splat(x);
        assert_close(vd_exp(lanes)[1], exp(x), ulps);
        assert_close(vd_expm1(lanes)[1], expm1(x), ulps);
        assert_close(vd_log(vd_splat(exp(x)))[1], log(exp(x)), ulps);
        vd sine, cosine;
        vd_sincos_turns(lanes, &sine, &cosine);
        assert_near(sine[1], sin(2 * M_PI * remainder(x, 1)), ulps);
        assert_near(cosine[1], cos(2 * M_PI * remainder(x, 1)), ulps);
    }
    assert_true(isnan(vd_exp(vd_splat(NAN))[0]) && isnan(vd_log(vd_splat(NAN))[0]));
}

enum { DRAWS = 200003 };
static double doubles[DRAWS];
static float floats[DRAWS];

/* Within 4.5 standard errors: the distribution function, and correlations across lanes. */
static void assert_standard_normal(const double *values) {
    for (int limit = -3; limit <= 3; limit++) {
        const double p = gsl_cdf_ugaussian_P(limit);
        double below = 0;
        for (size_t i = 0; i < DRAWS; i++)
            below += values[i] < limit;
        assert_near(below / DRAWS, p, 4.5 * sqrt(p * (1 - p) / DRAWS));
    }
    for (size_t lag = 1; lag <= 32; lag *= 2) {
        double product = 0, squares = 0;
        for (size_t i = lag; i < DRAWS; i++) {
            product += values[i] * values[i - lag];
            squares += (values[i] * values[i] - 1) * (values[i - lag] * values[i - lag] - 1) / 2;
        }
        assert_near(product / DRAWS, 0, 4.5 / sqrt(DRAWS));
        assert_near(squares / DRAWS, 0, 4.5 / sqrt(DRAWS));
    }
}

static void variates_are_standard_normal(void **state) {
    (void)state;
    nff_rng rng = nff_rng_stream(1, 0);
    nff_normal()->doubles(&rng, doubles, DRAWS);
    assert_standard_normal(doubles);
    nff_normal()->floats(&rng, floats, DRAWS);
    for (size_t i = 0; i < DRAWS; i++)
        doubles[i] = floats[i];
    assert_standard_normal(doubles);
}

static void every_instruction_set_draws_one_stream(void **state) {
    (void)state;
    assert_true(nff_simd_use(NFF_PORTABLE));
    nff_rng rng = nff_rng_stream(2, 0);
    nff_normal()->doubles(&rng, doubles, 100);
    nff_normal()->floats(&rng, floats, 100);
    for (nff_isa isa = 0; isa < NFF_ISA_COUNT; isa++)
        for (size_t count = 0; count < 70 && nff_simd_use(isa); count++) {
            double wide[70] = {0};
            float narrow[70] = {0};
            rng = nff_rng_stream(2, 0);
            nff_normal()->doubles(&rng, wide, count);
            nff_normal()->floats(&rng, narrow, count);
            for (size_t i = 0; i < NFF_LENGTH(wide); i++) {
                assert_near(wide[i], i < count ? doubles[i] : 0, 1e-14);
                assert_near(narrow[i], i < count ? floats[i] : 0, 1e-5);
            }
        }
}

static void an_unknown_instruction_set_is_refused(void **state) {
    (void)state;
    nff_error error;
    assert_int_equal(setenv("NFF_SIMD", "portable", 1), 0);
    assert_true(nff_simd_check(&error));
    assert_int_equal(setenv("NFF_SIMD", "mmx", 1), 0);
    assert_false(nff_simd_check(&error));
    assert_non_null(strstr(error.message, "'mmx'"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(float_functions_match_libm),
        cmocka_unit_test(double_functions_match_libm),
        cmocka_unit_test(variates_are_standard_normal),
        cmocka_unit_test(every_instruction_set_draws_one_stream),
        cmocka_unit_test(an_unknown_instruction_set_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
