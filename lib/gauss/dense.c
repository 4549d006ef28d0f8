#include "gauss/dense.h"

#include <math.h>
#include <string.h>

void nff_cholesky_init(nff_cholesky *self, size_t capacity, nff_pool *pool) {
    const size_t stride = nff_dense_stride(capacity);
    *self = (nff_cholesky){.matrix = NFF_NEW(pool, double, capacity *stride),
                           .upper = NFF_NEW(pool, double, capacity *stride),
                           .whiten = NFF_NEW(pool, double, capacity *stride),
                           .vector = NFF_NEW(pool, double, stride),
                           .white = NFF_NEW(pool, double, stride),
                           .solution = NFF_NEW(pool, double, stride)};
}

void nff_cholesky_begin(nff_cholesky *self, size_t size) {
    self->size = size;
    self->stride = nff_dense_stride(size);
    memset(self->matrix, 0, size * self->stride * sizeof(double));
    memset(self->vector, 0, self->stride * sizeof(double));
}

bool nff_cholesky_factor(nff_cholesky *self) {
    return nff_dense()->factor(self->size, self->stride, self->matrix, self->upper, self->whiten);
}

double nff_cholesky_log_det(const nff_cholesky *self) {
    double sum = 0, product = 1;
    for (size_t i = 0; i < self->size; i++) {
        product *= self->upper[i * self->stride + i];
        if (product < 1e-100 || product > 1e100) {
            sum += log(product);
            product = 1;
        }
    }
    return 2 * (sum + log(product));
}

void nff_cholesky_invert(const nff_cholesky *self, double *inverse) {
    const size_t size = self->size, stride = self->stride;
    memset(inverse, 0, size * stride * sizeof *inverse);
    nff_dense()->add_precision(size, stride, self->whiten, 1, inverse);
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < i; j++)
            inverse[j * stride + i] = inverse[i * stride + j];
}

double nff_cholesky_solve(nff_cholesky *self) {
    return nff_dense()->solve(self->size, self->stride, self->whiten, self->vector, self->white,
                              self->solution);
}

void nff_cholesky_colour(const nff_cholesky *self, const double *normals, double *values) {
    for (size_t k = self->size; k-- > 0;) {
        const double *row = &self->upper[k * self->stride], normal = normals[k];
        values[k] = row[k] * normal;
        for (size_t j = k + 1; j < self->size; j++)
            values[j] += row[j] * normal;
    }
}
