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

static double smooth_part(const nff_surface_prior *prior, const nff_metric *metric, const double *a,
                          const double *b) {
    const double square = nff_metric_square(metric, a, b) / (prior->length * prior->length);
    return (1 - prior->nugget) * nff_correlate(prior->smoothness, square).value;
}

/* LAPACK sees a row-major lower triangle as its own upper one. */
bool nff_surface_factor(const nff_anchors *anchors, const nff_metric *metric,
                        const nff_surface_prior *prior, double *factor) {
    const size_t n = anchors->count;
    memset(factor, 0, n * n * sizeof *factor);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < i; j++)
            factor[i * n + j] =
                smooth_part(prior, metric, &anchors->places[3 * i], &anchors->places[3 * j]);
        factor[i * n + i] = 1;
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
    double *scratch = NFF_NEW(&self->pool, double, n);
    if (!nff_pool_ok(&self->pool, error))
        return false;
    if (!nff_surface_factor(anchors, metric, prior, self->whiten) ||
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

size_t nff_kriging_weights(const nff_kriging *self, const double x[3], double *weights,
                           double *doubt) {
    const size_t n = self->anchors.count;
    *doubt = 0;
    for (size_t i = 0; i < n; i++) {
        if (nff_same_site(x, &self->anchors.places[3 * i])) {
            memset(weights, 0, n * sizeof *weights);
            weights[i] = 1;
            return i;
        }
        weights[i] = smooth_part(&self->prior, &self->metric, x, &self->anchors.places[3 * i]);
    }
    multiply(self, CblasNoTrans, weights);
    const double explained = cblas_ddot((int)n, weights, 1, weights, 1);
    multiply(self, CblasTrans, weights);
    /* As in ordinary kriging, the level beneath the surface is itself estimated from them. */
    double missing = 1;
    for (size_t i = 0; i < n; i++)
        missing -= weights[i];
    *doubt = nff_kriging_variance(self) * (fmax(1 - self->prior.nugget - explained, 0) +
                                           missing * missing / self->level_precision);
    return n;
}

void nff_kriging_precision(const nff_kriging *self, const double *values, double *pull) {
    for (size_t i = 0; i < self->anchors.count; i++)
        pull[i] = values[i] / (self->prior.amplitude * self->prior.amplitude);
    multiply(self, CblasNoTrans, pull);
    multiply(self, CblasTrans, pull);
}

void nff_kriging_add_precision(const nff_kriging *self, double *block, size_t stride) {
    const int n = (int)self->anchors.count;
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, n, n, n,
                1 / (self->prior.amplitude * self->prior.amplitude), self->whiten, n, self->whiten,
                n, 1, block, (int)stride);
}

void nff_kriging_free(nff_kriging *self) {
    nff_pool_free(&self->pool);
    *self = (nff_kriging){0};
}
