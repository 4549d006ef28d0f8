/* Cubic interpolation on a mesh, and its transpose. */
#ifndef NFF_PHYSICS_STENCIL_H
#define NFF_PHYSICS_STENCIL_H

#include "physics/mesh.h"

/* The product of Lagrange's weights over up to four nodes of each axis. A mesh of fewer than three
 * dimensions has the last ones. */
typedef struct {
    uint32_t first, stride[2]; /* the first node, and the nodes between planes and between rows */
    uint8_t count[3];
    double weight[3][4];
} nff_stencil;

/* A point outside the mesh is moved to its edge. */
nff_stencil nff_stencil_at(const nff_mesh *mesh, const double *point);

static inline size_t nff_stencil_row(const nff_stencil *stencil, size_t i, size_t j) {
    return stencil->first + i * stencil->stride[0] + j * stencil->stride[1];
}

static inline double nff_stencil_value(const nff_stencil *stencil, const double *values) {
    double sum = 0;
    for (size_t i = 0; i < stencil->count[0]; i++)
        for (size_t j = 0; j < stencil->count[1]; j++) {
            const double *row = values + nff_stencil_row(stencil, i, j);
            double along = 0;
            for (size_t l = 0; l < stencil->count[2]; l++)
                along += stencil->weight[2][l] * row[l];
            sum += stencil->weight[0][i] * stencil->weight[1][j] * along;
        }
    return sum;
}

static inline void nff_stencil_spread(const nff_stencil *stencil, double amount, double *values) {
    for (size_t i = 0; i < stencil->count[0]; i++)
        for (size_t j = 0; j < stencil->count[1]; j++) {
            double *row = values + nff_stencil_row(stencil, i, j);
            const double share = amount * stencil->weight[0][i] * stencil->weight[1][j];
            for (size_t l = 0; l < stencil->count[2]; l++)
                row[l] += share * stencil->weight[2][l];
        }
}

/* The same, I, from a coarse mesh to all nodes of a fine one, one axis at a time. */
typedef struct {
    size_t dim, coarse[NFF_MAX_DIM], fine[NFF_MAX_DIM];
    double *matrix[NFF_MAX_DIM]; /* fine × coarse */
    size_t scratch_size;         /* the numbers of scratch that one array needs */
} nff_refinement;

/* The caller checks the pool. */
void nff_refinement_init(nff_refinement *self, const nff_mesh *coarse, const nff_mesh *fine,
                         nff_pool *pool);

/* fine += I coarse */
void nff_refine(const nff_refinement *self, const double *coarse, double *fine, double *scratch);

/* coarse = Iᵀ fine for `rows` arrays. Those of `coarse` lie `stride` apart. */
void nff_refine_transposed(const nff_refinement *self, size_t rows, const double *fine,
                           double *coarse, size_t stride, double *scratch);

#endif
