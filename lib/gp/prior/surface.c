#include "gp/prior/surface.h"

#include <cblas.h>
#include <gsl/gsl_statistics_double.h>
#include <lapacke.h>
#include <string.h>

size_t nff_spread_anchors(const double *places, size_t total, size_t count, double *chosen,
                          double *scratch) {
    size_t next = 0;
    for (size_t taken = 0; taken < count; taken++) {
        const double *anchor = memcpy(&chosen[3 * taken], &places[3 * next], 3 * sizeof(double));
        double widest = 0;
        for (size_t i = 0; i < total; i++) {
            const double square = nff_same_site(anchor, &places[3 * i])
                                      ? 0
                                      : nff_square_distance(anchor, &places[3 * i]);
            scratch[i] = taken == 0 ? square : fmin(scratch[i], square);
            if (scratch[i] > widest * (1 + 1e-6)) { /* rounding must not break ties */
                widest = scratch[i];
                next = i;
            }
        }
        if (widest == 0)
            return taken + 1;
    }
    return count;
}

double nff_anchor_spacing(const nff_anchors *anchors, const nff_metric *metric, double *scratch) {
    if (anchors->count < 2)
        return 1;
    for (size_t i = 0; i < anchors->count; i++) {
        scratch[i] = INFINITY;
        for (size_t j = 0; j < anchors->count; j++)
            if (j != i)
                scratch[i] = fmin(scratch[i], nff_metric_square(metric, &anchors->places[3 * i],
                                                                &anchors->places[3 * j]));
    }
    return sqrt(gsl_stats_median(scratch, 1, anchors->count));
}

static nff_matern_sum smooth_part(const nff_surface_prior *prior, const nff_metric *metric) {
    nff_matern_sum sum = {prior->smoothness, .scales = 1, .variance = {1 - prior->nugget},
                          .inverse_square = {1 / (prior->length * prior->length)}};
    memcpy(sum.metric, metric->matrix, sizeof sum.metric);
    return sum;
}

/* `numbers` holds three padded rows. */
static nff_matern_columns columns_of(const nff_anchors *anchors, double *numbers) {
    const size_t stride = nff_dense_stride(anchors->count);
    for (size_t i = 0; i < 3 * anchors->count; i++)
        numbers[i % 3 * stride + i / 3] = anchors->places[i];
    return (nff_matern_columns){{numbers, numbers + stride, numbers + 2 * stride}, NULL};
}

/* LAPACK sees a row-major lower triangle as its own upper one. */
bool nff_surface_factor(const nff_anchors *anchors, const nff_metric *metric,
                        const nff_surface_prior *prior, double *factor, double *scratch) {
    const size_t n = anchors->count;
    const nff_matern_sum sum = smooth_part(prior, metric);
    const nff_matern_columns columns = columns_of(anchors, scratch);
    double *row = scratch + 3 * nff_dense_stride(n);
    memset(factor, 0, n * n * sizeof *factor);
    for (size_t i = 0; i < n; i++) {
        nff_matern()->forward(&sum, &anchors->places[3 * i], 1, &columns, i, row, NULL);
        memcpy(&factor[i * n], row, i * sizeof *row);
        factor[i * n + i] = 1 + (nff_nugget_at(anchors, prior, i) - prior->nugget);
    }
    return LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'U', (int)n, factor, (int)n) == 0;
}

static void multiply(const nff_kriging *self, CBLAS_TRANSPOSE transpose, double *vector) {
    const int n = (int)self->anchors.count;
    cblas_dtrmv(CblasRowMajor, CblasLower, transpose, CblasNonUnit, n, self->whiten, n, vector, 1);
}

bool nff_kriging_set(nff_kriging *self, const nff_anchors *anchors, const nff_metric *metric,
                     const nff_surface_prior *prior, nff_error *error) {
    const size_t n = anchors->count;
    nff_kriging_free(self);
    *self = (nff_kriging){.anchors = *anchors, .metric = *metric, .prior = *prior};
    self->whiten = NFF_NEW(&self->pool, double, n *n);
    double *numbers = NFF_NEW(&self->pool, double, 4 * nff_dense_stride(n));
    if (!nff_pool_ok(&self->pool, error))
        return false;
    double *scratch = numbers + 3 * nff_dense_stride(n);
    self->smooth = smooth_part(prior, metric);
    self->columns = columns_of(anchors, numbers);
    if (!nff_surface_factor(anchors, metric, prior, self->whiten, numbers) ||
        LAPACKE_dtrtri(LAPACK_COL_MAJOR, 'U', 'N', (int)n, self->whiten, (int)n) != 0)
        return nff_fail(error, "the prior of a learnt surface is singular");
    self->spacing = nff_anchor_spacing(anchors, metric, scratch);
    for (size_t i = 0; i < n; i++)
        scratch[i] = 1;
    multiply(self, CblasNoTrans, scratch);
    self->level_precision = cblas_ddot((int)n, scratch, 1, scratch, 1);
    return true;
}

/* By 1 + p/n, for the prior's p = 4 settings. */
double nff_kriging_variance(const nff_kriging *self) {
    return self->prior.amplitude * self->prior.amplitude * (1 + 4 / (double)self->anchors.count);
}

size_t nff_anchor_at(const nff_anchors *anchors, const double x[3]) {
    size_t i = 0;
    while (i < anchors->count && !nff_same_site(x, &anchors->places[3 * i]))
        i++;
    return i;
}

void nff_kriging_correlations(const nff_kriging *self, const double x[3], double *row) {
    nff_matern()->forward(&self->smooth, x, 1, &self->columns, self->anchors.count, row, NULL);
}

void nff_kriging_weights(const nff_kriging *self, size_t count, double *rows, double *variances) {
    const size_t stride = nff_dense_stride(self->anchors.count);
    const int n = (int)self->anchors.count;
    if (count == 0)
        return;
    cblas_dtrmm(CblasRowMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, (int)count, n, 1,
                self->whiten, n, rows, (int)stride);
    for (size_t r = 0; variances && r < count; r++)
        variances[r] = fmax(
            1 - self->prior.nugget - cblas_ddot(n, &rows[r * stride], 1, &rows[r * stride], 1), 0);
    cblas_dtrmm(CblasRowMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit, (int)count, n, 1,
                self->whiten, n, rows, (int)stride);
    /* As in ordinary kriging, the level beneath the surface is itself estimated from the anchors.
     */
    for (size_t r = 0; variances && r < count; r++) {
        double missing = 1;
        for (size_t i = 0; i < self->anchors.count; i++)
            missing -= rows[r * stride + i];
        variances[r] =
            nff_kriging_variance(self) * (variances[r] + missing * missing / self->level_precision);
    }
}

void nff_kriging_precision(const nff_kriging *self, const double *values, double *pull) {
    for (size_t i = 0; i < self->anchors.count; i++)
        pull[i] = values[i] / (self->prior.amplitude * self->prior.amplitude);
    multiply(self, CblasNoTrans, pull);
    multiply(self, CblasTrans, pull);
}

bool nff_kriging_invert(nff_kriging *self, nff_error *error) {
    const size_t n = self->anchors.count;
    if (self->inverse)
        return true;
    self->inverse = nff_pool_copy(&self->pool, self->whiten, n * n, sizeof(double));
    return nff_pool_ok(&self->pool, error) &&
           (LAPACKE_dlauum(LAPACK_COL_MAJOR, 'U', (int)n, self->inverse, (int)n) == 0 ||
            nff_fail(error, "the prior of a learnt surface is not finite"));
}

void nff_kriging_add_precision(const nff_kriging *self, double *block, size_t stride) {
    const size_t n = self->anchors.count;
    const double rate = 1 / (self->prior.amplitude * self->prior.amplitude);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            block[i * stride + j] += rate * self->inverse[nff_max(i, j) * n + nff_min(i, j)];
}

void nff_kriging_free(nff_kriging *self) {
    nff_pool_free(&self->pool);
    *self = (nff_kriging){0};
}
