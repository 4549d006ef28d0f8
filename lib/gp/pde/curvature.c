#include "gp/pde/curvature.h"

#include "gp/pde/direct.h"

#include <cblas.h>
#include <string.h>

enum { MOST_DIRECTIONS = 48 };

/* Second derivatives are differences over this many deviations. */
static const double difference_step = 0.02;

/* Directions are taken until this share of the posterior's variance is left. */
static const double unexplored_share = 0.05;

void nff_curvature_init(nff_curvature *self, const nff_inversion *inversion, size_t most_rows,
                        nff_pool *pool) {
    const size_t nodes = inversion->nodes;
    *self = (nff_curvature){.bias = NFF_NEW(pool, double, most_rows),
                            .tilt = NFF_NEW(pool, double, nodes),
                            .directions =
                                NFF_NEW(pool, double, (2 * most_rows + MOST_DIRECTIONS) * nodes),
                            .variances = NFF_NEW(pool, double, nodes),
                            .trial = NFF_NEW(pool, double, nodes),
                            .predicted = NFF_NEW(pool, double, most_rows),
                            .jacobian = NFF_NEW(pool, double, most_rows *nodes),
                            .u = NFF_NEW(pool, double, inversion->equation->mesh_sites->count),
                            .gradient = NFF_NEW(pool, double, nodes)};
}

static bool predict_along(const nff_curvature *self, nff_inversion *inversion,
                          const nff_inverse_problem *problem, const double *shift,
                          const double *direction) {
    for (size_t node = 0; node < inversion->nodes; node++)
        self->trial[node] = shift[node] + difference_step * direction[node];
    return nff_inversion_predict(inversion, problem, self->trial, self->u);
}

/* (S6). With WᵀW = (J C Jᵀ + noise)⁻¹ and Z = W J C, the tilt is −Σ_r ∇²(W G)_r Z_r. Each term is a
 * difference of the gradient of (W G)_r along Z_r. */
static bool measure_tilt(nff_curvature *self, nff_inversion *inversion,
                         const nff_inverse_problem *problem, const double *shift) {
    const int nodes = (int)inversion->nodes;
    memset(self->tilt, 0, inversion->nodes * sizeof(double));
    for (size_t r = 0; r < problem->rows; r++) {
        const double *mix = &inversion->system.whiten[r * inversion->system.stride];
        if (!predict_along(self, inversion, problem, shift,
                           &self->directions[r * inversion->nodes]) ||
            !nff_inversion_differentiate(inversion, problem, mix, self->gradient))
            return false;
        cblas_dgemv(CblasRowMajor, CblasTrans, (int)r + 1, nodes, -1, self->jacobian, nodes, mix, 1,
                    1, self->gradient, 1);
        cblas_daxpy(nodes, -1 / difference_step, self->gradient, 1, self->tilt, 1);
    }
    return true;
}

/* Takes a direction's square off the variances, and returns the sum of what is left. */
static double take_variance(const nff_curvature *self, const double *direction, size_t nodes) {
    double left = 0;
    for (size_t node = 0; node < nodes; node++) {
        self->variances[node] = fmax(self->variances[node] - direction[node] * direction[node], 0);
        left += self->variances[node];
    }
    return left;
}

/* (S5). Pivoted Cholesky steps go on from the `known` directions, Z and E, that readings explain.
 * They give P ≈ Σ d dᵀ, and the bias is Σ (G(s + h d) − G(s) − h J d) / h², scaled up for the
 * variance that is left. */
static bool measure_bias(nff_curvature *self, nff_inversion *inversion,
                         const nff_inverse_problem *problem, const double *shift, size_t known) {
    const size_t nodes = inversion->nodes;
    const int n = (int)nodes;
    double total = 0;
    for (size_t node = 0; node < nodes; node++)
        self->variances[node] = problem->covariance[node * (problem->stride + 1)];
    for (size_t i = 0; i < known; i++)
        total = take_variance(self, &self->directions[i * nodes], nodes);
    memset(self->bias, 0, problem->rows * sizeof(double));
    double left = total;
    for (size_t i = known; i < known + MOST_DIRECTIONS && left > unexplored_share * total + 1e-6;
         i++) {
        const size_t pivot = cblas_idamax(n, self->variances, 1);
        const double scale = 1 / sqrt(self->variances[pivot]);
        double *direction =
            memcpy(&self->directions[i * nodes], &problem->covariance[pivot * problem->stride],
                   nodes * sizeof(double));
        cblas_dgemv(CblasRowMajor, CblasTrans, (int)i, n, -scale, self->directions, n,
                    &self->directions[pivot], n, scale, direction, 1);
        left = take_variance(self, direction, nodes);
        if (!predict_along(self, inversion, problem, shift, direction))
            return false;
        for (size_t r = 0; r < problem->rows; r++)
            self->bias[r] +=
                inversion->predicted[r] - self->predicted[r] -
                difference_step * cblas_ddot(n, &self->jacobian[r * nodes], 1, direction, 1);
    }
    if (left < total)
        cblas_dscal((int)problem->rows,
                    total / (total - left) / (difference_step * difference_step), self->bias, 1);
    return true;
}

bool nff_curvature_measure(nff_curvature *self, nff_inversion *inversion,
                           const nff_inverse_problem *problem, const double *shift) {
    const size_t rows = problem->rows, nodes = inversion->nodes;
    memcpy(self->predicted, inversion->predicted, rows * sizeof(double));
    memcpy(self->u, inversion->u, inversion->equation->mesh_sites->count * sizeof(double));
    memcpy(self->jacobian, inversion->jacobian, rows * nodes * sizeof(double));
    memcpy(self->directions, inversion->cross, rows * nodes * sizeof(double));
    nff_whiten_rows(&inversion->system, nodes, self->directions);
    memcpy(&self->directions[rows * nodes], problem->explained,
           problem->explained_rows * nodes * sizeof(double));
    return measure_tilt(self, inversion, problem, shift) &&
           measure_bias(self, inversion, problem, shift, rows + problem->explained_rows);
}
