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
    nff_stencil stencil = {.count = {1, 1, 1}, .weight = {{1}, {1}, {1}}};
    for (size_t d = 0; d < mesh->dim; d++) {
        const size_t slot = d + 3 - mesh->dim, stride = nff_mesh_stride(mesh, d);
        const size_t first =
            weigh_axis(mesh->axis[d], mesh->count[d], point[d], stencil.weight[slot]);
        stencil.first += (uint32_t)(first * stride);
        stencil.count[slot] = (uint8_t)nff_min(mesh->count[d], 4);
        if (slot < 2)
            stencil.stride[slot] = (uint32_t)stride;
    }
    return stencil;
}

/* While axis d is refined, the axes before it are fine and those after it coarse. */
static size_t size_before(const nff_refinement *self, size_t d) {
    size_t size = 1;
    while (d-- > 0)
        size *= self->fine[d];
    return size;
}

static size_t size_after(const nff_refinement *self, size_t d) {
    size_t size = 1;
    while (++d < self->dim)
        size *= self->coarse[d];
    return size;
}

void nff_refinement_init(nff_refinement *self, const nff_mesh *coarse, const nff_mesh *fine,
                         nff_pool *pool) {
    *self = (nff_refinement){.dim = fine->dim};
    for (size_t d = 0; d < self->dim; d++) {
        const size_t from = self->coarse[d] = coarse->count[d], to = self->fine[d] = fine->count[d];
        double *matrix = self->matrix[d] = NFF_NEW(pool, double, to *from);
        for (size_t i = 0; matrix && i < to; i++) {
            double weight[4];
            const size_t first = weigh_axis(coarse->axis[d], from, fine->axis[d][i], weight);
            for (size_t j = 0; j < nff_min(from, 4); j++)
                matrix[i * from + first + j] = weight[j];
        }
    }
    for (size_t d = 0; d + 1 < self->dim; d++)
        self->scratch_size += size_before(self, d + 1) * size_after(self, d);
}

/* target = keep × target + M source for each of `count` arrays, where M, or its transpose, acts
 * along axis d. The targets lie `stride` apart. */
static void along_axis(const nff_refinement *self, size_t d, bool transposed, size_t count,
                       const double *source, double keep, double *target, size_t stride) {
    const int coarse = (int)self->coarse[d], fine = (int)self->fine[d];
    const int from = transposed ? fine : coarse, to = transposed ? coarse : fine;
    const size_t inner = size_after(self, d);
    if (inner == 1) {
        cblas_dgemm(CblasRowMajor, CblasNoTrans, transposed ? CblasNoTrans : CblasTrans, (int)count,
                    to, from, 1, source, from, self->matrix[d], coarse, keep, target, (int)stride);
        return;
    }
    for (size_t i = 0; i < count; i++)
        cblas_dgemm(CblasRowMajor, transposed ? CblasTrans : CblasNoTrans, CblasNoTrans, to,
                    (int)inner, from, 1, self->matrix[d], coarse, source + i * (size_t)from * inner,
                    (int)inner, keep, target + i * stride, (int)inner);
}

void nff_refine(const nff_refinement *self, const double *coarse, double *fine, double *scratch) {
    for (size_t d = 0; d < self->dim; d++) {
        const bool last = d + 1 == self->dim;
        const size_t count = size_before(self, d), each = self->fine[d] * size_after(self, d);
        along_axis(self, d, false, count, coarse, last, last ? fine : scratch, each);
        coarse = scratch;
        scratch += last ? 0 : count * each;
    }
}

void nff_refine_transposed(const nff_refinement *self, size_t rows, const double *fine,
                           double *coarse, size_t stride, double *scratch) {
    for (size_t d = self->dim - 1; d > 0; d--) {
        const size_t count = rows * size_before(self, d);
        const size_t each = self->coarse[d] * size_after(self, d);
        along_axis(self, d, true, count, fine, 0, scratch, each);
        fine = scratch;
        scratch += count * each;
    }
    along_axis(self, 0, true, rows, fine, 0, coarse, stride);
}
