#include "simd/seven_point.h"
#include "simd/vector.h"

NFF_INLINE double along(const double *c, const double *x, ptrdiff_t stride) {
    return c[0] * x[stride] + c[-stride] * x[-stride];
}

NFF_INLINE double row_times(const nff_seven_point_matrix *a, const double *x, size_t i) {
    return a->diagonal[i] * x[i] - along(a->conductance[0] + i, x + i, (ptrdiff_t)a->stride[0]) -
           along(a->conductance[1] + i, x + i, (ptrdiff_t)a->stride[1]) -
           along(a->conductance[2] + i, x + i, 1);
}

static double multiply(const nff_seven_point_matrix *matrix, const double *x, double *product) {
    const nff_seven_point_matrix a = *matrix;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < a.nodes; i++) {
        product[i] = row_times(&a, x, i);
        sum += x[i] * product[i];
    }
    return sum;
}

static void presmooth(const nff_seven_point_matrix *matrix, const double *smoother, const double *b,
                      double *x, double *residual) {
    const nff_seven_point_matrix a = *matrix;
#pragma omp simd
    for (size_t i = 0; i < a.nodes; i++)
        x[i] = smoother[i] * b[i];
#pragma omp simd
    for (size_t i = 0; i < a.nodes; i++)
        residual[i] = b[i] - row_times(&a, x, i);
}

static void postsmooth(const nff_seven_point_matrix *matrix, const double *smoother,
                       const double *b, const double *x, double *better) {
    const nff_seven_point_matrix a = *matrix;
#pragma omp simd
    for (size_t i = 0; i < a.nodes; i++)
        better[i] = x[i] + smoother[i] * (b[i] - row_times(&a, x, i));
}

NFF_DEFINE_KERNELS(nff_seven_point) = {
    .multiply = multiply, .presmooth = presmooth, .postsmooth = postsmooth};
