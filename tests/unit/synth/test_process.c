/* A process is a linear map, so unit vectors give its covariance exactly, with no sampling. */
#include "../support/check.h"

#include "base/parallel.h"
#include "numeric/nearest.h"
#include "numeric/random.h"
#include "synth/process.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

static double textbook(nff_correlation correlation, const double *a, const double *b, size_t dim) {
    double r = 0;
    for (size_t d = 0; d < dim; d++)
        r = hypot(r, (a[d] - b[d]) / correlation.length);
    const double values[] = {exp(-r * r / 2), exp(-r), (1 + sqrt(3) * r) * exp(-sqrt(3) * r),
                             (1 + sqrt(5) * r + 5 * r * r / 3) * exp(-sqrt(5) * r)};
    return values[correlation.kind];
}

/* Checks the covariances of every site with the first and a middle one, and releases `sites`. */
static void assert_exact(nff_correlation_kind kind, double length, nff_sites *sites) {
    const nff_correlation correlation = {kind, length};
    nff_error error;
    nff_process *process = nff_process_new(correlation, sites, &error);
    assert_non_null(process);
    const nff_process_needs needs = nff_process_needs_of(process);
    const size_t n = sites->count, dim = sites->dim, probes[] = {0, n / 2};
    nff_pool pool = {0};
    double *noise = NFF_NEW(&pool, double, (needs.batch * needs.noise));
    double *field = NFF_NEW(&pool, double, (needs.batch * n));
    double *scratch = NFF_NEW(&pool, double, needs.scratch), *rows = NFF_NEW(&pool, double, 2 * n);
    for (size_t k = 0; k < needs.noise; k++) {
        memset(noise, 0, needs.batch * needs.noise * sizeof *noise);
        noise[k] = 1;
        assert_true(nff_process_colour(process, noise, scratch, field, &error));
        for (size_t p = 0; p < 2; p++)
            cblas_daxpy((int)n, field[probes[p]], field, 1, rows + p * n, 1);
    }
    for (size_t i = 0; i < 2 * n; i++)
        assert_near(rows[i],
                    textbook(correlation, sites->coords + i % n * dim,
                             sites->coords + probes[i / n] * dim, dim),
                    1e-9);
    nff_pool_free(&pool);
    nff_process_free(process);
    nff_sites_release(sites);
}

static nff_sites *grid(size_t dim, size_t x, size_t y, size_t z) {
    nff_error error;
    return nff_sites_grid(&(nff_box){dim, {-1, 5, 0}, {1, 6.5, 2}}, &(nff_shape){dim, {x, y, z}},
                          &error);
}

static nff_sites *scattered(size_t count, size_t dim) {
    nff_error error;
    nff_sites *sites = nff_sites_new(count, dim, NULL, &error);
    nff_rng rng = nff_rng_stream(3, dim);
    nff_rng_normals(&rng, sites->coords, count * dim);
    return sites;
}

static void every_kernel_is_exact_at_scattered_sites(void **state) {
    (void)state;
    for (nff_correlation_kind kind = 0; kind <= NFF_CORRELATION_MATERN52; kind++)
        for (size_t dim = 1; dim <= 3; dim++)
            assert_exact(kind, 0.7, scattered(150, dim));
    assert_exact(NFF_CORRELATION_MATERN12, 0.2, scattered(1, 2));
}

static void smooth_kernels_are_exact_on_fine_grids(void **state) {
    (void)state;
    assert_exact(NFF_CORRELATION_SE, 0.5, grid(1, 20001, 0, 0));
    assert_exact(NFF_CORRELATION_SE, 0.005, grid(1, 1001, 0, 0));
    assert_exact(NFF_CORRELATION_SE, 0.3, grid(2, 257, 129, 0));
    assert_exact(NFF_CORRELATION_SE, 0.02, grid(2, 31, 25, 0));
    assert_exact(NFF_CORRELATION_SE, 1, grid(3, 9, 11, 8));
}

static void matern_kernels_are_exact_on_grids_at_any_length(void **state) {
    (void)state;
    for (nff_correlation_kind kind = 1; kind <= NFF_CORRELATION_MATERN52; kind++) {
        assert_exact(kind, 0.2, grid(1, 801, 0, 0));
        assert_exact(kind, 30, grid(1, 801, 0, 0));
    }
    assert_exact(NFF_CORRELATION_MATERN32, 0.2, grid(2, 31, 23, 0));
    assert_exact(NFF_CORRELATION_MATERN52, 5, grid(2, 31, 23, 0));
    assert_exact(NFF_CORRELATION_MATERN12, 0.05, grid(3, 31, 1, 23));
    assert_exact(NFF_CORRELATION_MATERN12, 0.05, grid(3, 9, 9, 9));
}

static void part_of_a_grid_may_come_in_any_order(void **state) {
    (void)state;
    nff_error error;
    nff_sites *whole = grid(2, 31, 25, 0), *part = nff_sites_new(720, 2, NULL, &error);
    for (size_t i = 0; i < part->count; i++)
        memcpy(part->coords + 2 * i, whole->coords + 2 * (i * 7 % whole->count),
               2 * sizeof(double));
    assert_exact(NFF_CORRELATION_SE, 0.4, nff_sites_retain(part));
    assert_exact(NFF_CORRELATION_MATERN32, 0.05, part);
    nff_sites_release(whole);
}

static void nearest_points_agree_with_a_full_search(void **state) {
    (void)state;
    nff_error error;
    nff_sites *sites = grid(3, 4, 5, 6), *queries = scattered(200, 3);
    const nff_correlation closeness = {NFF_CORRELATION_MATERN12, 1};
    size_t nearest[200];
    assert_true(
        nff_nearest_points(sites->coords, sites->count, 3, queries->coords, 200, nearest, &error));
    for (size_t q = 0; q < 200; q++) {
        const double *query = queries->coords + 3 * q;
        for (size_t i = 0; i < sites->count; i++)
            assert_true(textbook(closeness, query, sites->coords + 3 * i, 3) <=
                        textbook(closeness, query, sites->coords + 3 * nearest[q], 3));
    }
    nff_sites_release(sites);
    nff_sites_release(queries);
}

int main(void) {
    nff_runtime_start(1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kernel_is_exact_at_scattered_sites),
        cmocka_unit_test(smooth_kernels_are_exact_on_fine_grids),
        cmocka_unit_test(matern_kernels_are_exact_on_grids_at_any_length),
        cmocka_unit_test(part_of_a_grid_may_come_in_any_order),
        cmocka_unit_test(nearest_points_agree_with_a_full_search),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
