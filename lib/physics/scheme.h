/* The elliptic operator's finite volumes in one number of dimensions. A face between two nodes
 * conducts with the harmonic mean of their k, so the mesh is a network of resistors, and each node
 * is fed f times its volume. Arguments are as in nff_operator, and have been checked. */
#ifndef NFF_PHYSICS_SCHEME_H
#define NFF_PHYSICS_SCHEME_H

#include "physics/mesh.h"

/* All memory comes from the pool given to `open`, and only memory can fail. */
typedef struct {
    void *(*open)(const nff_mesh *mesh, const double *boundary, nff_pool *pool);
    bool (*solve)(void *scheme, size_t count, const double *k, const double *f, double *u);
    bool (*linearise)(void *scheme, const double *k, const double *f, double *u);
    void (*adjoint)(void *scheme, size_t count, const double *weights, double *by_k, double *by_f);
} nff_scheme;

extern const nff_scheme nff_interval_scheme, nff_rectangle_scheme;

/* The length of the cell around a tick, which reaches halfway to each neighbour. */
static inline double nff_cell_width(const double *axis, size_t count, size_t i) {
    return (axis[i + 1 < count ? i + 1 : i] - axis[i > 0 ? i - 1 : i]) / 2;
}

#endif
