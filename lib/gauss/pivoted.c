#include "gauss/pivoted.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

static bool factor(nff_pivoted *self, const nff_covariance_rule *rule, const uint32_t *points,
                   double tolerance, double *deviations, lapack_int *pivots) {
    const size_t count = self->count;
    /* Slightly unequal weights, rather than rounding, break the ties between pivots on a grid. */
    for (size_t i = 0; i < count; i++)
        deviations[i] = sqrt(rule->between(rule->context, points[i], points[i])) *
                        (1 + 0.1 * fmod(M_SQRT2 * (double)i, 1));
    for (size_t i = 0; i < count; i++)
        for (size_t j = i; j < count; j++)
            self->factor[i * count + j] = rule->between(rule->context, points[i], points[j]) /
                                          (deviations[i] * deviations[j]);
    lapack_int rank = 0;
    if (LAPACKE_dpstrf(LAPACK_COL_MAJOR, 'L', (int)count, self->factor, (int)count, pivots, &rank,
                       tolerance) < 0)
        return false;
    self->rank = (size_t)rank;
    for (size_t j = 0; j < count; j++)
        self->points[j] = points[pivots[j] - 1];
    for (size_t i = 0; i < self->rank; i++)
        for (size_t j = i; j < count; j++)
            self->factor[i * count + j] *= deviations[pivots[j] - 1];
    return rank > 0;
}

bool nff_pivoted_factor(nff_pivoted *self, const nff_covariance_rule *rule, const uint32_t *points,
                        size_t count, double tolerance, nff_pool *pool, nff_error *error) {
    *self = (nff_pivoted){.count = count,
                          .points = NFF_NEW(pool, uint32_t, count),
                          .factor = NFF_NEW(pool, double, count *count)};
    double *deviations = NFF_NEW(pool, double, count);
    lapack_int *pivots = NFF_NEW(pool, lapack_int, count);
    return nff_pool_ok(pool, error) && (factor(self, rule, points, tolerance, deviations, pivots) ||
                                        nff_fail(error, "the model's covariance is not finite"));
}

void nff_pivoted_colour(const nff_pivoted *self, size_t draws, const double *normals,
                        double *values) {
    const int rank = (int)self->rank, count = (int)self->count;
    for (size_t d = 0; d < draws; d++)
        memcpy(&values[d * self->count], &normals[d * self->rank], self->rank * sizeof *values);
    cblas_dtrmm(CblasRowMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, (int)draws, rank,
                1, self->factor, count, values, count);
    if (rank < count)
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)draws, count - rank, rank, 1,
                    normals, rank, self->factor + rank, count, 0, values + rank, count);
}
