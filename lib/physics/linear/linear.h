/* Solvers of A x = b for a network of resistors on a mesh, where
 *
 *     (A x)_i = ground_i x_i + Σ_neighbours c_ij (x_i − x_j). */
#ifndef NFF_PHYSICS_LINEAR_LINEAR_H
#define NFF_PHYSICS_LINEAR_LINEAR_H

#include "physics/mesh.h"

/* Each array has an entry per node. A node that is not free has 0 in all, and in b; its x means
 * nothing. A conductance to the ground may be negative. */
typedef struct {
    const bool *is_free;
    double *conductance[NFF_MAX_DIM]; /* to the next node along an axis, if both are free */
    double *ground;
} nff_network_of_mesh;

/* Both solves turn b into x in place, to within the relative error `tolerance` unless the method is
 * direct. They may fail, or leave an x that is not finite, unless A is positive definite. */
typedef struct {
    /* Points to the network, whose values may change. The caller checks the pool. */
    void *(*open)(const nff_mesh *mesh, const nff_network_of_mesh *network, nff_pool *pool);
    /* For the values that the network has now. */
    bool (*solve)(void *solver, double tolerance, double *x);
    /* For the same values again, with count × nodes loads. */
    bool (*solve_again)(void *solver, double tolerance, size_t count, double *x);
} nff_linear_solver;

/* For one, two and three dimensions. */
extern const nff_linear_solver nff_chain_solver, nff_planar_solver, nff_multigrid_solver;

#endif
