/* Cubic interpolation on a mesh, and its transpose. */
#ifndef NFF_PHYSICS_STENCIL_H
#define NFF_PHYSICS_STENCIL_H

#include "physics/mesh.h"

/* The product of Lagrange's weights over up to four nodes of each axis. */
typedef struct {
    uint32_t first, pitch; /* the first node, and the nodes between rows */
    uint32_t count[2];
    double weight[2][4];
} nff_stencil;

/* A point outside the mesh is moved to its edge. */
nff_stencil nff_stencil_at(const nff_mesh *mesh, const double *point);

static inline double nff_stencil_value(const nff_stencil *stencil, const double *values) {
    double sum = 0;
    for (size_t i = 0; i < stencil->count[0]; i++) {
        const double *row = values + stencil->first + i * stencil->pitch;
        double along = 0;
        for (size_t j = 0; j < stencil->count[1]; j++)
            along += stencil->weight[1][j] * row[j];
        sum += stencil->weight[0][i] * along;
    }
    return sum;
}

static inline void nff_stencil_spread(const nff_stencil *stencil, double amount, double *values) {
    for (size_t i = 0; i < stencil->count[0]; i++) {
        double *row = values + stencil->first + i * stencil->pitch;
        for (size_t j = 0; j < stencil->count[1]; j++)
            row[j] += amount * stencil->weight[0][i] * stencil->weight[1][j];
    }
}

/* The same from a coarse mesh to all nodes of a fine one, one axis at a time. */
typedef struct {
    size_t coarse[2], fine[2];
    double *matrix[2]; /* fine × coarse */
} nff_refinement;

/* The caller checks the pool. */
void nff_refinement_init(nff_refinement *self, const nff_mesh *coarse, const nff_mesh *fine,
                         nff_pool *pool);

/* fine += I coarse. `scratch` holds fine[0] × coarse[1] numbers. */
void nff_refine(const nff_refinement *self, const double *coarse, double *fine, double *scratch);

/* coarse = Iᵀ fine for `rows` arrays. Those of `coarse` lie `stride` apart. `scratch` holds `rows`
 * times as much. */
void nff_refine_transposed(const nff_refinement *self, size_t rows, const double *fine,
                           double *coarse, size_t stride, double *scratch);

#endif
