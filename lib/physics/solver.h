/* The solution u = G(k, f) of the finite volumes, and its gradients. */
#ifndef NFF_PHYSICS_SOLVER_H
#define NFF_PHYSICS_SOLVER_H

#include "physics/volumes/volumes.h"

/* Up to this size the plain rectangle is solved for several pairs side by side, and is fastest on a
 * multiple of 8. On larger meshes that would take too much memory. */
enum { NFF_MOST_NODES_IN_LANES = 300 * 300 };

/* It belongs to one thread at a time, and allocates nothing after its first calls. */
typedef struct nff_solver nff_solver;

/* It points to the volumes. */
nff_solver *nff_solver_open(const nff_volumes *volumes, nff_error *error);
void nff_solver_close(nff_solver *self);

/* u for `count` pairs (k, f); each array is count × nodes. Inside the region k must be positive. A
 * pair's result does not depend on its neighbours. If a pair fails, `failed` is its index. */
bool nff_solve(nff_solver *self, size_t count, const double *k, const double *f, double *u,
               size_t *failed, nff_error *error);

/* u for one pair, keeping what the adjoint needs until the next solve. `nearby` is NULL, or the u
 * of a pair that differs little, from which an iteration may start. */
bool nff_solver_linearise(nff_solver *self, const double *k, const double *f, const double *nearby,
                          double *u, nff_error *error);

/* At that linearisation, for each of `count` rows w of `weights`, the gradient of w·u with respect
 * to k and to f. Each array is count × nodes, and `by_f` may be NULL. */
bool nff_solver_adjoint(nff_solver *self, size_t count, const double *weights, double *by_k,
                        double *by_f, nff_error *error);

#endif
