/* A network on a line, eliminated from left to right. As in simd/network.h, a pivot is a sum of
 * conductances, so no contrast between them costs any accuracy. */
#include "physics/linear/linear.h"

typedef struct {
    const nff_network_of_mesh *network;
    size_t nodes;
    double *inverse_pivot, *passed; /* the share of a node's load that goes on to the next */
} chain;

static void *chain_open(const nff_mesh *mesh, const nff_network_of_mesh *network, nff_pool *pool) {
    const size_t nodes = mesh->count[0];
    const chain made = {network, nodes, NFF_NEW(pool, double, nodes), NFF_NEW(pool, double, nodes)};
    return nff_pool_copy(pool, &made, 1, sizeof made);
}

static bool chain_solve_again(void *solver, double tolerance, size_t count, double *x) {
    (void)tolerance;
    const chain *self = solver;
    for (; count > 0; count--, x += self->nodes) {
        for (size_t i = 1; i < self->nodes; i++)
            x[i] += self->passed[i - 1] * x[i - 1];
        double next = 0;
        for (size_t i = self->nodes; i-- > 0;)
            next = x[i] = self->inverse_pivot[i] * x[i] + self->passed[i] * next;
    }
    return true;
}

static bool chain_solve(void *solver, double tolerance, double *x) {
    const chain *self = solver;
    const nff_network_of_mesh *network = self->network;
    double leftward = 0; /* the conductance to the ground through the nodes before */
    for (size_t i = 0; i < self->nodes; i++) {
        const double ground = network->is_free[i] ? network->ground[i] + leftward : 1;
        const double pivot = ground + network->conductance[0][i];
        if (!(pivot > 0))
            return false;
        self->inverse_pivot[i] = 1 / pivot;
        self->passed[i] = network->conductance[0][i] / pivot;
        leftward = self->passed[i] * ground;
    }
    return chain_solve_again(solver, tolerance, 1, x);
}

const nff_linear_solver nff_chain_solver = {chain_open, chain_solve, chain_solve_again};
