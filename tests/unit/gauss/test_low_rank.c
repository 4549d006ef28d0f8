#include "../support/check.h"

#include "gauss/low_rank.h"
#include "numeric/random.h"

#include <gsl/gsl_linalg.h>
#include <gsl/gsl_randist.h>
#include <math.h>

enum { MODES = 3, SNAPSHOTS = 11, MOST_ROWS = 70, MOST_READINGS = SNAPSHOTS * MOST_ROWS };

typedef struct {
    nff_pool pool;
    nff_low_rank gaussian, gradient;
    nff_low_rank_work work;
    size_t first[SNAPSHOTS + 1];
    uint32_t row[MOST_READINGS];
    double value[MOST_READINGS], by_value[MOST_READINGS];
} fixture;

/* The first snapshot reads every row, and the others a few at random. */
static void open_fixture(fixture *f, size_t rows) {
    *f = (fixture){0};
    f->gaussian = nff_low_rank_new(&f->pool, rows, MODES);
    f->gradient = nff_low_rank_new(&f->pool, rows, MODES);
    f->work = nff_low_rank_work_new(&f->pool, MODES, MOST_READINGS, rows);
    assert_false(f->pool.failed);
    nff_rng rng = nff_rng_stream(4, rows);
    nff_rng_normals(&rng, f->gaussian.mean, rows);
    nff_rng_normals(&rng, f->gaussian.loading, rows * MODES);
    nff_rng_normals(&rng, f->value, MOST_READINGS);
    size_t order[MOST_ROWS];
    for (size_t i = 0; i < rows; i++) {
        f->gaussian.noise[i] = 0.3 + nff_rng_uniform(&rng);
        order[i] = i;
    }
    for (size_t s = 0; s < SNAPSHOTS; s++) {
        const size_t count = s ? 1 + nff_rng_below(&rng, 6) : rows;
        nff_rng_shuffle(&rng, order, rows, count);
        f->first[s + 1] = f->first[s] + count;
        for (size_t i = 0; i < count; i++)
            f->row[f->first[s] + i] = (uint32_t)order[i];
    }
}

static double loss(void *context, const double *point) {
    (void)point; /* lies inside the fixture */
    fixture *f = context;
    const nff_row_readings readings = {SNAPSHOTS, f->first, f->row, f->value};
    return nff_low_rank_loss(&f->gaussian, &readings, &f->work, &f->gradient, f->by_value);
}

static gsl_matrix *factor_of(const nff_low_rank *g, const uint32_t *row, size_t count) {
    gsl_matrix *covariance = gsl_matrix_alloc(count, count);
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < count; j++) {
            double sum = i == j ? pow(g->noise[row[i]], 2) : 0;
            for (size_t m = 0; m < MODES; m++)
                sum += g->loading[row[i] * g->modes + m] * g->loading[row[j] * g->modes + m];
            gsl_matrix_set(covariance, i, j, sum);
        }
    assert_int_equal(gsl_linalg_cholesky_decomp1(covariance), 0);
    return covariance;
}

static double dense_loss(const fixture *f) {
    double total = 0, mean[MOST_ROWS], scratch[MOST_ROWS];
    for (size_t s = 0; s < SNAPSHOTS; s++) {
        const size_t first = f->first[s], count = f->first[s + 1] - first;
        for (size_t i = 0; i < count; i++)
            mean[i] = f->gaussian.mean[f->row[first + i]];
        gsl_matrix *factor = factor_of(&f->gaussian, f->row + first, count);
        gsl_vector_const_view z = gsl_vector_const_view_array(f->value + first, count);
        gsl_vector_view mu = gsl_vector_view_array(mean, count);
        gsl_vector_view work = gsl_vector_view_array(scratch, count);
        double density = 0;
        gsl_ran_multivariate_gaussian_log_pdf(&z.vector, &mu.vector, factor, &density,
                                              &work.vector);
        total -= density;
        gsl_matrix_free(factor);
    }
    return total;
}

/* Through the shared covariance, and through the capacitance matrix. */
static const size_t sizes[] = {9, MOST_ROWS};

static void the_likelihood_matches_dense_algebra(void **state) {
    (void)state;
    for (size_t i = 0; i < NFF_LENGTH(sizes); i++) {
        fixture f;
        open_fixture(&f, sizes[i]);
        for (nff_isa isa = 0; isa < NFF_ISA_COUNT; isa++)
            if (nff_simd_use(isa))
                assert_near(loss(&f, NULL), dense_loss(&f), 1e-10);
        nff_pool_free(&f.pool);
    }
}

static void its_gradient_matches_finite_differences(void **state) {
    (void)state;
    for (size_t i = 0; i < NFF_LENGTH(sizes); i++) {
        const size_t rows = sizes[i];
        fixture f, at;
        open_fixture(&f, rows);
        open_fixture(&at, rows);
        loss(&at, NULL);
        check_gradient(loss, &f, f.gaussian.mean, at.gradient.mean, rows, 1e-5, 1e-6);
        check_gradient(loss, &f, f.gaussian.loading, at.gradient.loading, rows * MODES, 1e-5, 1e-6);
        check_gradient(loss, &f, f.gaussian.noise, at.gradient.noise, rows, 1e-5, 1e-6);
        check_gradient(loss, &f, f.value, at.by_value, f.first[SNAPSHOTS], 1e-5, 1e-6);
        nff_pool_free(&f.pool);
        nff_pool_free(&at.pool);
    }
}

/* A draw is affine in its normal numbers, so zeros give the mean and unit vectors a square root of
 * the covariance. The truth is BᵀΣ⁻¹(z − A) and I − BᵀΣ⁻¹B. */
static void the_posterior_matches_dense_algebra(void **state) {
    (void)state;
    enum { ROWS = 7 };
    fixture f;
    open_fixture(&f, ROWS);
    const nff_low_rank *g = &f.gaussian;
    double z[MODES + 1][ROWS], xi[MODES + 1][MODES] = {0};
    for (size_t d = 0; d <= MODES; d++)
        for (size_t i = 0; i < ROWS; i++)
            z[d][i] = f.value[i];
    for (size_t m = 0; m < MODES; m++)
        xi[m][m] = 1;
    nff_xi_posterior posterior;
    nff_error error;
    assert_true(nff_xi_posterior_new(&posterior, g, &f.pool, &error));
    nff_xi_posterior_draw(&posterior, MODES + 1, (double *)z, (double *)xi);
    gsl_matrix *factor = factor_of(g, (uint32_t[]){0, 1, 2, 3, 4, 5, 6}, ROWS);
    for (size_t a = 0; a < MODES; a++) {
        double gain[ROWS], mean = 0;
        for (size_t i = 0; i < ROWS; i++)
            gain[i] = g->loading[i * MODES + a];
        gsl_vector_view view = gsl_vector_view_array(gain, ROWS);
        gsl_linalg_cholesky_svx(factor, &view.vector);
        for (size_t i = 0; i < ROWS; i++)
            mean += gain[i] * (f.value[i] - g->mean[i]);
        assert_near(xi[MODES][a], mean, 1e-12);
        for (size_t b = 0; b < MODES; b++) {
            double want = a == b, got = 0;
            for (size_t i = 0; i < ROWS; i++)
                want -= gain[i] * g->loading[i * MODES + b];
            for (size_t d = 0; d < MODES; d++)
                got += (xi[d][a] - xi[MODES][a]) * (xi[d][b] - xi[MODES][b]);
            assert_near(got, want, 1e-12);
        }
    }
    gsl_matrix_free(factor);
    nff_pool_free(&f.pool);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_likelihood_matches_dense_algebra),
        cmocka_unit_test(its_gradient_matches_finite_differences),
        cmocka_unit_test(the_posterior_matches_dense_algebra),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
