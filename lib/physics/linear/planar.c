/* A network on a rectangle, by nested dissection. That eliminates inner nodes only, so the mesh
 * gets a frame of nodes that nothing is joined to. */
#include "physics/linear/dissection.h"
#include "physics/linear/linear.h"

#include <string.h>

enum { NODE_VALUES = NFF_TO_GROUND + 1 };

typedef struct {
    const nff_network_of_mesh *network;
    size_t nodes, framed_nodes;
    uint32_t *framed; /* each node's number with the frame */
    nff_elimination plan;
    double *values, *factor, *scratch;
    double *loads; /* framed_nodes × NFF_NETWORK_LOADS */
} planar;

static void *planar_open(const nff_mesh *mesh, const nff_network_of_mesh *network, nff_pool *pool) {
    const size_t line = mesh->count[1], count[] = {mesh->count[0] + 2, line + 2};
    planar made = {network, nff_mesh_nodes(mesh), count[0] * count[1],
                   .plan = nff_dissect(count, NODE_VALUES, pool)};
    made.framed = NFF_NEW(pool, uint32_t, made.nodes);
    made.values = NFF_NEW(pool, double, made.framed_nodes *NODE_VALUES);
    made.factor = NFF_NEW(pool, double, made.plan.factor_size);
    made.scratch = NFF_NEW(pool, double, made.plan.scratch_size);
    made.loads = NFF_NEW(pool, double, made.framed_nodes *NFF_NETWORK_LOADS);
    for (size_t node = 0; made.framed && node < made.nodes; node++)
        made.framed[node] = (uint32_t)((node / line + 1) * count[1] + node % line + 1);
    return nff_pool_copy(pool, &made, 1, sizeof made);
}

static bool planar_solve(void *solver, double tolerance, double *x) {
    (void)tolerance;
    const planar *self = solver;
    const nff_network_of_mesh *network = self->network;
    for (size_t node = 0; node < self->nodes; node++) {
        double *values = &self->values[(size_t)self->framed[node] * NODE_VALUES];
        values[NFF_ALONG_X] = network->conductance[0][node];
        values[NFF_ALONG_Y] = network->conductance[1][node];
        values[NFF_LOAD] = x[node];
        values[NFF_TO_GROUND] = network->is_free[node] ? network->ground[node] : 1;
    }
    nff_network()->solve(&self->plan, self->values, self->factor, self->scratch, self->loads);
    for (size_t node = 0; node < self->nodes; node++)
        x[node] = self->loads[self->framed[node]];
    return true;
}

static bool planar_solve_again(void *solver, double tolerance, size_t count, double *x) {
    (void)tolerance;
    const planar *self = solver;
    const size_t nodes = self->nodes;
    for (size_t done = 0; done < count; done += NFF_NETWORK_LOADS) {
        const size_t rows = nff_min(NFF_NETWORK_LOADS, count - done);
        double *block = x + done * nodes;
        memset(self->loads, 0, self->framed_nodes * NFF_NETWORK_LOADS * sizeof *self->loads);
        for (size_t node = 0; node < nodes; node++)
            for (size_t row = 0; row < rows; row++)
                self->loads[(size_t)self->framed[node] * NFF_NETWORK_LOADS + row] =
                    block[row * nodes + node];
        nff_network()->solve_again(&self->plan, self->factor, self->loads);
        for (size_t node = 0; node < nodes; node++)
            for (size_t row = 0; row < rows; row++)
                block[row * nodes + node] =
                    self->loads[(size_t)self->framed[node] * NFF_NETWORK_LOADS + row];
    }
    return true;
}

const nff_linear_solver nff_planar_solver = {planar_open, planar_solve, planar_solve_again};
