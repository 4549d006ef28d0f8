#include "../support/check.h"

#include "base/parallel.h"
#include "numeric/random.h"
#include "stats/eigen.h"
#include "stats/partial.h"

#include <gsl/gsl_statistics.h>
#include <stdlib.h>

enum { SITES = 9, SNAPSHOTS = 1000 };
static const double OFFSET = 1e9;
static const nff_detail ALL = {.sketches = true, .products = true};

/* Site i is at x = i. Readings are multiples of 2⁻²⁰, which adding OFFSET does not round. */
static double readings[SNAPSHOTS][SITES];

typedef bool pattern(size_t snapshot, size_t site);

static bool complete(size_t snapshot, size_t site) {
    (void)snapshot, (void)site;
    return true;
}

static bool gappy_later(size_t snapshot, size_t site) {
    return snapshot < 600 || nff_key(snapshot, site) % 3 > 0;
}

static bool growing(size_t snapshot, size_t site) {
    return snapshot + 200 >= 100 * site;
}

/* Every third run of 50 snapshots lists its sites backwards. */
static nff_summary *summarise(pattern *present, size_t first, size_t end) {
    nff_error error;
    nff_summary *summary = nff_summary_new(NULL, ALL, &error);
    nff_sites *last = NULL;
    for (size_t s = first; s < end; s++) {
        double coords[SITES], values[SITES];
        size_t count = 0;
        for (size_t k = 0; k < SITES; k++) {
            const size_t i = s / 50 % 3 == 2 ? SITES - 1 - k : k;
            coords[count] = (double)i;
            values[count] = OFFSET + readings[s][i];
            count += present(s, i);
        }
        nff_sites *sites = nff_sites_new(count, 1, coords, &error);
        const bool repeats = last && nff_sites_equal(last, sites);
        nff_sites_release(repeats ? sites : last);
        last = repeats ? last : sites;
        assert_true(nff_summary_add(summary, &(nff_field){"k", last, .values = values}, &error));
    }
    nff_sites_release(last);
    assert_true(nff_summary_settle(summary, &error));
    return summary;
}

static nff_summary *merge_parts(pattern *present, size_t parts) {
    nff_error error;
    nff_summary *whole = nff_summary_new(NULL, ALL, &error);
    for (size_t p = 0; p < parts; p++) {
        nff_summary *part = summarise(present, p * SNAPSHOTS / parts, (p + 1) * SNAPSHOTS / parts);
        nff_archive archive = {0};
        assert_true(nff_partial_save(part, &archive, &error));
        nff_summary *copy = nff_partial_load(&archive, ALL, &error);
        assert_non_null(copy);
        assert_true(nff_summary_merge(whole, copy->fields[0], &error));
        nff_archive_free(&archive);
        nff_summary_free(part);
        nff_summary_free(copy);
    }
    return whole;
}

static void assert_pair(nff_tally *tally, pattern *present, size_t a, size_t b) {
    const size_t i = (size_t)tally->sites.coords[a], j = (size_t)tally->sites.coords[b];
    double x[SNAPSHOTS], y[SNAPSHOTS];
    size_t count = 0;
    for (size_t s = 0; s < SNAPSHOTS; s++) {
        x[count] = readings[s][i];
        y[count] = readings[s][j];
        count += present(s, i) && present(s, j);
    }
    assert_near(tally->products.products[a * SITES + b], gsl_stats_covariance(x, 1, y, 1, count),
                1e-11);
    if (a != b)
        return;
    const nff_moments *m = &tally->moments[a];
    const double n = (double)count;
    assert_near(m->count, n, 0);
    assert_near(nff_moments_mean(m) - OFFSET, gsl_stats_mean(x, 1, count), 2e-7);
    assert_near(nff_moments_std(m), gsl_stats_sd(x, 1, count), 1e-11);
    /* GSL divides by the standard deviation with n − 1. */
    assert_near(nff_moments_skew(m), gsl_stats_skew(x, 1, count) * pow(n / (n - 1), 1.5), 1e-10);
}

static void sums_match_two_pass_formulas_despite_an_offset(void **state) {
    (void)state;
    nff_rng rng = nff_rng_stream(7, 0);
    for (size_t s = 0; s < SNAPSHOTS; s++) {
        const double shared = nff_rng_gamma(&rng, 2);
        for (size_t i = 0; i < SITES; i++)
            readings[s][i] = round((shared + nff_rng_normal(&rng)) * 0x1p20) * 0x1p-20;
    }
    pattern *const patterns[] = {complete, gappy_later, growing};
    for (size_t c = 0; c < 2 * NFF_LENGTH(patterns); c++) {
        pattern *present = patterns[c / 2];
        nff_summary *summary = c % 2 ? merge_parts(present, 10) : summarise(present, 0, SNAPSHOTS);
        nff_tally *tally = summary->fields[0];
        assert_int_equal(tally->sites.count, SITES);
        assert_int_equal(nff_products_to_covariance(&tally->products), 0);
        for (size_t a = 0; a < SITES; a++)
            for (size_t b = 0; b <= a; b++)
                assert_pair(tally, present, a, b);
        nff_summary_free(summary);
    }
}

/* The covariance of a random walk, min(i, j), has the eigenvectors sin(i θ) and the eigenvalues
 * 1 / (2 − 2 cos θ), for θ = (2k − 1)π / (2n + 1). A large ridge stalls the iteration. */
static void assert_walk(size_t n, double ridge) {
    enum { TOP = 3 };
    nff_error error;
    double values[TOP], *matrix = calloc((n + TOP) * n, sizeof *matrix), *vectors = matrix + n * n;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++)
            matrix[i * n + j] = (double)(j + 1) + (i == j ? ridge : 0);
    assert_true(nff_top_eigenpairs(matrix, n, TOP, values, vectors, &error));
    for (size_t k = 0; k < TOP; k++) {
        const double theta = (double)(2 * k + 1) * M_PI / (double)(2 * n + 1);
        const double scale = copysign(2 / sqrt((double)(2 * n + 1)), vectors[k * n]);
        assert_near(values[k], ridge + 1 / (2 - 2 * cos(theta)), 1e-9 * values[0]);
        for (size_t i = 0; i < n; i++)
            assert_near(vectors[k * n + i], scale * sin((double)(i + 1) * theta), 1e-8);
    }
    free(matrix);
}

static void eigenpairs_match_a_closed_form(void **state) {
    (void)state;
    assert_walk(3, 0);
    assert_walk(40, 0);
    assert_walk(500, 0);
    assert_walk(500, 1e6);
}

int main(void) {
    nff_runtime_start(1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sums_match_two_pass_formulas_despite_an_offset),
        cmocka_unit_test(eigenpairs_match_a_closed_form),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
