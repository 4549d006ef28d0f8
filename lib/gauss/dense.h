/* A small covariance matrix with its Cholesky factor. */
#ifndef NFF_GAUSS_DENSE_H
#define NFF_GAUSS_DENSE_H

#include "base/pool.h"
#include "simd/dense.h"

typedef struct {
    size_t size, stride;
    double *matrix;           /* Σ, size × stride, filled by the caller */
    double *upper, *whiten;   /* Σ = UᵀU and W = U⁻ᵀ */
    double *vector;           /* the caller's right-hand side r */
    double *white, *solution; /* W r and Σ⁻¹ r */
} nff_cholesky;

/* Room for any size up to `capacity`. The caller checks the pool. */
void nff_cholesky_init(nff_cholesky *self, size_t capacity, nff_pool *pool);

/* Sets the size, and zeroes the matrix and the vector. */
void nff_cholesky_begin(nff_cholesky *self, size_t size);

static inline void nff_cholesky_set(nff_cholesky *self, size_t i, size_t j, double value) {
    self->matrix[i * self->stride + j] = self->matrix[j * self->stride + i] = value;
}

/* Reads the upper triangle. False unless Σ is positive definite. */
bool nff_cholesky_factor(nff_cholesky *self);
double nff_cholesky_log_det(const nff_cholesky *self);

/* Writes the whole of Σ⁻¹, with the same stride. */
void nff_cholesky_invert(const nff_cholesky *self, double *inverse);

/* Fills `white` and `solution` from `vector`, and returns rᵀΣ⁻¹r. */
double nff_cholesky_solve(nff_cholesky *self);

/* values = Uᵀ normals, which has covariance Σ. The two may be one array. */
void nff_cholesky_colour(const nff_cholesky *self, const double *normals, double *values);

#endif
