#include "physics/stencil.h"

#include <cblas.h>
#include <gsl/gsl_interp.h>
#include <math.h>

/* Returns the first of the min(count, 4) nodes around x. */
static size_t weigh_axis(const double *axis, size_t count, double x, double weight[4]) {
    weight[0] = 1;
    if (count == 1)
        return 0;
    x = fmax(axis[0], fmin(x, axis[count - 1]));
    const size_t used = nff_min(count, 4), cell = gsl_interp_bsearch(axis, x, 0, count - 1);
    const size_t first = nff_min(cell > 0 ? cell - 1 : 0, count - used);
    for (size_t i = 0; i < used; i++) {
        weight[i] = 1;
        for (size_t j = 0; j < used; j++)
            if (j != i)
                weight[i] *= (x - axis[first + j]) / (axis[first + i] - axis[first + j]);
    }
    return first;
}

nff_stencil nff_stencil_at(const nff_mesh *mesh, const double *point) {
    nff_stencil stencil = {.pitch = (uint32_t)mesh->count[1]};
    for (size_t d = 0; d < 2; d++) {
        const size_t first = weigh_axis(mesh->axis[d], mesh->count[d], d < mesh->dim ? point[d] : 0,
                                        stencil.weight[d]);
        stencil.first += (uint32_t)(d == 0 ? first * stencil.pitch : first);
        stencil.count[d] = (uint32_t)nff_min(mesh->count[d], 4);
    }
    return stencil;
}

void nff_refinement_init(nff_refinement *self, const nff_mesh *coarse, const nff_mesh *fine,
                         nff_pool *pool) {
    for (size_t d = 0; d < 2; d++) {
        const size_t from = self->coarse[d] = coarse->count[d], to = self->fine[d] = fine->count[d];
        double *matrix = self->matrix[d] = NFF_NEW(pool, double, to *from);
        for (size_t i = 0; matrix && i < to; i++) {
            double weight[4];
            const size_t first =
                weigh_axis(coarse->axis[d], from, d < fine->dim ? fine->axis[d][i] : 0, weight);
            for (size_t j = 0; j < nff_min(from, 4); j++)
                matrix[i * from + first + j] = weight[j];
        }
    }
}

void nff_refine(const nff_refinement *self, const double *coarse, double *fine, double *scratch) {
    const int m = (int)self->coarse[0], n = (int)self->coarse[1];
    const int rows = (int)self->fine[0], columns = (int)self->fine[1];
    if (columns == 1) {
        cblas_dgemv(CblasRowMajor, CblasNoTrans, rows, m, 1, self->matrix[0], m, coarse, 1, 1, fine,
                    1);
        return;
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, n, m, 1, self->matrix[0], m,
                coarse, n, 0, scratch, n);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, rows, columns, n, 1, scratch, n,
                self->matrix[1], n, 1, fine, columns);
}

void nff_refine_transposed(const nff_refinement *self, size_t rows, const double *fine,
                           double *coarse, size_t stride, double *scratch) {
    const int m = (int)self->coarse[0], n = (int)self->coarse[1];
    const int height = (int)self->fine[0], width = (int)self->fine[1];
    if (width == 1) {
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)rows, m, height, 1, fine,
                    height, self->matrix[0], m, 0, coarse, (int)stride);
        return;
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)rows * height, n, width, 1, fine,
                width, self->matrix[1], n, 0, scratch, n);
    for (size_t r = 0; r < rows; r++)
        cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, m, n, height, 1, self->matrix[0], m,
                    scratch + r * self->fine[0] * self->coarse[1], n, 0, coarse + r * stride, n);
}
