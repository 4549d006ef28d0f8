/* An equation u = G(k, f) on a grid, as the fit and the sampler see it. */
#ifndef NFF_PHYSICS_OPERATOR_H
#define NFF_PHYSICS_OPERATOR_H

#include "physics/mesh.h"

/* Up to this size `solve` works on several pairs side by side, and is fastest on a multiple of 8.
 * On larger meshes that would take too much memory. */
enum { NFF_MOST_NODES_IN_LANES = 300 * 300 };

/* A solver belongs to one thread at a time, and allocates nothing after its first calls. */
typedef struct {
    const char *name;

    /* Copies the mesh. `boundary` has a value per node; only those on the boundary are read. */
    void *(*open)(const nff_mesh *mesh, const double *boundary, nff_error *error);

    /* u for `count` pairs (k, f); each array is count × nodes. A pair's result does not depend on
     * its neighbours. If a pair fails, `failed` is its index. */
    bool (*solve)(void *solver, size_t count, const double *k, const double *f, double *u,
                  size_t *failed, nff_error *error);

    /* u for one pair, keeping what `adjoint` needs. */
    bool (*linearise)(void *solver, const double *k, const double *f, double *u, nff_error *error);

    /* At the last linearisation, for each of `count` rows w of `weights`, the gradient of w·u with
     * respect to k and to f. Each array is count × nodes, and `by_f` may be NULL. */
    bool (*adjoint)(void *solver, size_t count, const double *weights, double *by_k, double *by_f,
                    nff_error *error);

    void (*close)(void *solver);
} nff_operator;

/* −∇·(k∇u) = f with Dirichlet values, by finite volumes around the nodes. Each axis needs at
 * least 3 nodes, and k must be positive. */
extern const nff_operator nff_elliptic;

#endif
