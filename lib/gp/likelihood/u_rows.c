#include "gp/likelihood/u_rows.h"

#include <cblas.h>

/* Readings of u have the covariance J Σ Jᵀ + noise, and J Σ with the others. */
void nff_u_rows_open(nff_block_density *self, const nff_linearised *solution) {
    const nff_observations *observations = self->at->basis->observations;
    const size_t direct = self->panel->row_count, width = self->batch->point_count;
    const int rows = (int)solution->rows, nodes = (int)observations->node_count;
    nff_cholesky *whole = &self->density.whole;
    double *block = &whole->matrix[direct * whole->stride];
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, nodes, nodes, 1,
                solution->jacobian, nodes, self->table.matrix, (int)width, 0, self->projected,
                nodes);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, rows, rows, nodes, 1, self->projected,
                nodes, solution->jacobian, nodes, 0, block + direct, (int)whole->stride);
    for (size_t r = 0; r < solution->rows; r++) {
        for (size_t i = 0; i < direct; i++)
            nff_cholesky_set(whole, direct + r, i,
                             cblas_ddot(nodes, &solution->jacobian[r * observations->node_count], 1,
                                        &self->table.matrix[self->panel->rows[i] * width], 1));
        self->expected[r] = self->effects[direct + r] = 0;
        for (size_t node = 0; node < observations->node_count; node++) {
            const double weight = solution->jacobian[r * observations->node_count + node];
            self->expected[r] += weight * self->points[node].mean;
            self->effects[direct + r] +=
                weight * nff_regime_effect(&self->at->reference, &self->points[node]);
        }
        block[r * whole->stride + direct + r] +=
            solution->extra_variance[r] +
            (r < solution->readings
                 ? nff_u_noise(self->at->reference.theta, solution->value[r], observations->u_floor)
                 : 0);
    }
}

void nff_u_rows_backward(nff_block_density *self, const nff_linearised *solution) {
    const size_t direct = self->panel->row_count, nodes = self->at->basis->observations->node_count;
    for (size_t node = 0; node < nodes; node++) {
        double by_mean = 0, by_effect = 0;
        for (size_t r = 0; r < solution->rows; r++) {
            by_mean -= self->by_residual[direct + r] * solution->jacobian[r * nodes + node];
            by_effect += self->by_effect[direct + r] * solution->jacobian[r * nodes + node];
        }
        double *by_channel = &self->by_channel[node * NFF_MOST_CHANNELS];
        by_channel[NFF_MEAN] += by_mean;
        nff_regime_backward(&self->at->reference, &self->points[node], by_effect, by_channel);
    }
}

void nff_u_rows_close(nff_block_density *self, const nff_linearised *solution) {
    const size_t direct = self->panel->row_count, width = self->batch->point_count;
    const size_t stride = self->density.whole.stride;
    const size_t node_count = self->at->basis->observations->node_count;
    const int rows = (int)solution->rows, nodes = (int)node_count;
    const double *theta = self->at->reference.theta;
    double *block = &self->density.by_covariance[direct * stride];
    const double absolute = exp(2 * theta[NFF_LOG_U_NOISE]),
                 share = exp(2 * theta[NFF_LOG_U_SHARE]);
    for (size_t r = 0; r < solution->rows; r++) {
        const double by_noise = r < solution->readings ? 2 * block[r * stride + direct + r] : 0,
                     value = solution->value[r];
        self->sums.theta[NFF_LOG_U_NOISE] += by_noise * absolute;
        self->sums.theta[NFF_LOG_U_SHARE] += by_noise * share * value * value;
        for (size_t i = 0; i < direct; i++)
            cblas_daxpy(nodes, block[r * stride + i], &solution->jacobian[r * node_count], 1,
                        &self->by_covariance[self->panel->rows[i] * width], 1);
        for (size_t q = 0; q < r; q++)
            block[q * stride + direct + r] = block[r * stride + direct + q];
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, nodes, rows, 1, block + direct,
                (int)stride, solution->jacobian, nodes, 0, self->projected, nodes);
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, nodes, nodes, rows, 1, solution->jacobian,
                nodes, self->projected, nodes, 1, self->by_covariance, (int)width);
}
