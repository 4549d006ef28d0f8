/* Dense Gaussian and Student densities, with censoring, against closed forms and rejection. */
#include "../support/check.h"

#include "gauss/student.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <math.h>

enum { LARGEST = 41 };

static nff_pool pool;
static nff_student density;

static void begin_equicorrelated(size_t size, double correlation, double dof) {
    nff_student_begin(&density, size, dof);
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j <= i; j++)
            nff_cholesky_set(&density.whole, i, j, i == j ? 1 : correlation);
}

static double add_snapshot(nff_student *self) {
    assert_true(nff_student_mask(self));
    const double value = nff_student_log_density(self, NULL);
    nff_student_add_gradient(self, 1);
    return value;
}

/* For Σ_ij = ρ^|i − j| the inverse is tridiagonal, and the determinant is (1 − ρ²)^(n − 1). */
static void check_autoregression(size_t size) {
    const double rho = 0.8, rest = 1 - rho * rho;
    nff_student_begin(&density, size, INFINITY);
    double *r = density.whole.vector, square = 0;
    for (size_t i = 0; i < size; i++) {
        for (size_t j = 0; j <= i; j++)
            nff_cholesky_set(&density.whole, i, j, pow(rho, (double)(i - j)));
        r[i] = sin((double)(i * i + 1));
        square += i ? pow(r[i] - rho * r[i - 1], 2) / rest : r[0] * r[0];
    }
    assert_near(add_snapshot(&density),
                -0.5 * (square + (double)(size - 1) * log(rest) + (double)size * log(2 * M_PI)),
                1e-10);
    nff_student_finish(&density);
    for (size_t i = 1; i < size; i++)
        for (size_t j = 0; j < i; j++)
            assert_near(2 * density.by_covariance[i * density.whole.stride + j],
                        density.by_residual[i] * density.by_residual[j] +
                            (j + 1 == i ? rho / rest : 0),
                        1e-10);
}

static void every_instruction_set_and_size_factors(void **unused) {
    (void)unused;
    const nff_isa usual = nff_simd_isa();
    for (nff_isa isa = 0; isa < NFF_ISA_COUNT; isa++)
        for (size_t size = 1; size <= LARGEST && nff_simd_use(isa); size++)
            check_autoregression(size);
    assert_true(nff_simd_use(usual));
    begin_equicorrelated(3, -0.6, INFINITY);
    assert_false(nff_student_factor(&density));
}

static void one_reading_is_students_t_with_unit_variance(void **unused) {
    (void)unused;
    const double dof = 5, scale = sqrt((dof - 2) / dof);
    begin_equicorrelated(1, 0, dof);
    density.whole.vector[0] = 1.7;
    assert_near(add_snapshot(&density), log(gsl_ran_tdist_pdf(1.7 / scale, dof) / scale), 1e-12);
    nff_rng rng = nff_rng_stream(1, 0);
    double mean_square = 0;
    for (size_t i = 0; i < 100000; i++)
        mean_square += pow(nff_student_scale(9, 0, 0, &rng), 2) / 100000;
    assert_near(mean_square, 1, 0.01);
}

static void one_censored_reading_is_exact_even_far_out(void **unused) {
    (void)unused;
    begin_equicorrelated(2, 0.6, INFINITY);
    density.side[0] = NFF_AT_LEAST;
    density.whole.vector[0] = 0.4;
    density.whole.vector[1] = -1;
    assert_near(add_snapshot(&density),
                log(gsl_ran_ugaussian_pdf(1) * gsl_cdf_ugaussian_Q((0.4 + 0.6) / 0.8)), 1e-10);
    begin_equicorrelated(1, 0, INFINITY);
    density.side[0] = NFF_AT_MOST;
    density.whole.vector[0] = -33;
    assert_near(add_snapshot(&density), log(gsl_cdf_ugaussian_P(-33)), 1e-6);
    /* The true value is 0, which rounding would turn into anything. */
    density.whole.vector[0] = 1e9;
    assert_true(isnan(nff_student_log_density(&density, NULL)));
}

/* With correlation 1/2, all of n variables are negative with probability 1/(n + 1). */
static void an_orthant_has_its_known_probability(void **unused) {
    (void)unused;
    for (size_t size = 2; size <= 20; size += 6) {
        begin_equicorrelated(size, 0.5, INFINITY);
        for (size_t i = 0; i < size; i++)
            density.side[i] = NFF_AT_MOST;
        assert_near(add_snapshot(&density), -log((double)size + 1), 0.03);
    }
}

static void imputed_readings_match_rejection(void **unused) {
    (void)unused;
    enum { SIZE = 4, DRAWS = 20000 };
    const double bounds[SIZE] = {0.3, -0.2, 0.5, 0};
    const int8_t sides[SIZE] = {NFF_AT_MOST, NFF_AT_MOST, NFF_AT_MOST, NFF_AT_LEAST};
    begin_equicorrelated(SIZE, 0.7, INFINITY);
    for (size_t i = 0; i < SIZE; i++) {
        density.side[i] = sides[i];
        density.whole.vector[i] = bounds[i];
    }
    assert_true(isfinite(add_snapshot(&density)));
    nff_rng rng = nff_rng_stream(2, 0);
    double gap[SIZE][2] = {{0}}, imputed[SIZE], free_draw[SIZE];
    for (size_t kept = 0; kept < DRAWS;) {
        const double shared = sqrt(0.7) * nff_rng_normal(&rng);
        bool inside = true;
        for (size_t i = 0; i < SIZE; i++) {
            free_draw[i] = shared + sqrt(0.3) * nff_rng_normal(&rng);
            inside = inside && (free_draw[i] > bounds[i]) == (sides[i] == NFF_AT_LEAST);
        }
        if (!inside)
            continue;
        kept++;
        nff_student_impute(&density, &rng, imputed);
        for (size_t i = 0; i < SIZE; i++) {
            assert_true((imputed[i] > bounds[i]) == (sides[i] == NFF_AT_LEAST));
            gap[i][0] += (imputed[i] - free_draw[i]) / DRAWS;
            gap[i][1] += (imputed[i] * imputed[i] - free_draw[i] * free_draw[i]) / DRAWS;
        }
    }
    for (size_t i = 0; i < SIZE; i++) {
        assert_near(gap[i][0], 0, 0.02);
        assert_near(gap[i][1], 0, 0.03);
    }
}

static double scattered_covariance(size_t i, size_t j) {
    return exp(-fabs(sin((double)i) - sin((double)j))) + (i == j ? 0.1 : 0);
}

/* Snapshots that share a factor give what each gives with a factor of its own rows. */
static void check_unread_rows(double dof, nff_side odd_side) {
    enum { SIZE = 14, SNAPSHOTS = 5 };
    static nff_student alone;
    nff_student_init(&alone, SIZE, &pool);
    assert_false(pool.failed);
    nff_rng rng = nff_rng_stream(4, 0);
    double by_covariance[SIZE][SIZE] = {{0}}, by_dof = 0;
    nff_student_begin(&density, SIZE, dof);
    for (size_t i = 0; i < (size_t)SIZE * SIZE; i++)
        nff_cholesky_set(&density.whole, i / SIZE, i % SIZE,
                         scattered_covariance(i / SIZE, i % SIZE));
    for (size_t s = 0; s < SNAPSHOTS; s++) {
        size_t rows[SIZE], count = 0;
        for (size_t i = 0; i < SIZE; i++) {
            const bool read = s == 0 || nff_rng_below(&rng, 3) > 0;
            density.side[i] = (int8_t)(!read ? NFF_UNREAD : i % 5 == 1 ? (int)odd_side : NFF_EXACT);
            density.whole.vector[i] = read ? nff_rng_normal(&rng) : 0;
            rows[count] = i;
            count += read;
        }
        nff_student_begin(&alone, count, dof);
        for (size_t a = 0; a < count; a++) {
            alone.side[a] = density.side[rows[a]];
            alone.whole.vector[a] = density.whole.vector[rows[a]];
            for (size_t b = 0; b <= a; b++)
                nff_cholesky_set(&alone.whole, a, b, scattered_covariance(rows[a], rows[b]));
        }
        assert_near(add_snapshot(&density), add_snapshot(&alone), 1e-8);
        nff_student_finish(&alone);
        by_dof += alone.by_dof;
        for (size_t a = 0; a < count; a++) {
            assert_near(density.by_residual[rows[a]], alone.by_residual[a], 1e-8);
            for (size_t b = 0; b <= a; b++)
                by_covariance[rows[a]][rows[b]] += alone.by_covariance[a * alone.whole.stride + b];
        }
    }
    nff_student_finish(&density);
    assert_near(density.by_dof, by_dof, 1e-8);
    for (size_t i = 0; i < SIZE; i++)
        for (size_t j = 0; j <= i; j++)
            assert_near(density.by_covariance[i * density.whole.stride + j], by_covariance[i][j],
                        1e-7);
}

static void unread_rows_drop_out(void **unused) {
    (void)unused;
    check_unread_rows(INFINITY, NFF_EXACT);
    check_unread_rows(6, NFF_EXACT);
    check_unread_rows(INFINITY, NFF_AT_MOST);
    check_unread_rows(6, NFF_AT_LEAST);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_instruction_set_and_size_factors),
        cmocka_unit_test(one_reading_is_students_t_with_unit_variance),
        cmocka_unit_test(one_censored_reading_is_exact_even_far_out),
        cmocka_unit_test(an_orthant_has_its_known_probability),
        cmocka_unit_test(unread_rows_drop_out),
        cmocka_unit_test(imputed_readings_match_rejection),
    };
    nff_student_init(&density, LARGEST, &pool);
    const int failures = pool.failed ? 1 : cmocka_run_group_tests(tests, NULL, NULL);
    nff_pool_free(&pool);
    return failures;
}
