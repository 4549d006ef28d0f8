/* Products with the matrix of a network on a three-dimensional mesh, for multigrid:
 *
 *     (A x)_i = diagonal_i x_i − Σ_axes (c_i x_{i+stride} + c_{i−stride} x_{i−stride}). */
#ifndef NFF_SIMD_SEVEN_POINT_H
#define NFF_SIMD_SEVEN_POINT_H

#include "simd/dispatch.h"

#include <stddef.h>

/* The conductances, and every array that A multiplies, have stride[0] zeros at either end. */
typedef struct {
    size_t nodes, stride[3];
    double *conductance[3], *diagonal;
} nff_seven_point_matrix;

/* S is the diagonal matrix `smoother`. No two arrays overlap. */
typedef struct {
    /* product = A x. Returns x·A x. */
    double (*multiply)(const nff_seven_point_matrix *a, const double *x, double *product);

    /* x = S b, and residual = b − A x */
    void (*presmooth)(const nff_seven_point_matrix *a, const double *smoother, const double *b,
                      double *x, double *residual);

    /* better = x + S (b − A x) */
    void (*postsmooth)(const nff_seven_point_matrix *a, const double *smoother, const double *b,
                       const double *x, double *better);
} nff_seven_point_kernels;
NFF_DECLARE_KERNELS(nff_seven_point)

#endif
