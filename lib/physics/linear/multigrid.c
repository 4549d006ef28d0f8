/* A network in three dimensions, by conjugate gradients with a multigrid V-cycle as preconditioner.
 *
 * A coarser level merges pairs of nodes along the axes of finest spacing, so that flat cells cost
 * no more steps than cubes. It is a network too: parallel conductances add, and those along a
 * merged axis are halved, since they span twice the distance. The smoother is Jacobi's. */
#include "physics/linear/linear.h"
#include "simd/seven_point.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

enum { MOST_LEVELS = 70, MOST_STEPS = 5000 };

/* Jacobi's damping that smooths the seven-point Laplacian best. */
static const double damping = 6.0 / 7;

/* An axis is merged if its spacing is within this factor of the finest. */
static const double similar_spacing = 1.5;

typedef struct {
    size_t count[3];
    size_t merged[3]; /* 1 if the next level merges pairs along the axis, else 0 */
    nff_seven_point_matrix matrix;
    double *ground, *smoother; /* the second is damping / diagonal */
    double *b, *x, *guess, *residual;
    uint32_t *parent; /* each node's on the next level */
} level;

typedef struct {
    const nff_network_of_mesh *network;
    size_t level_count;
    level levels[MOST_LEVELS];
    double *direction, *product;
} multigrid;

/* With the margins of simd/seven_point.h. */
static double *new_array(const level *own, nff_pool *pool) {
    const size_t margin = own->matrix.stride[0];
    double *array = NFF_NEW(pool, double, own->matrix.nodes + 2 * margin);
    return array ? array + margin : NULL;
}

static void open_level(level *own, const size_t count[3], nff_pool *pool) {
    memcpy(own->count, count, sizeof own->count);
    own->matrix = (nff_seven_point_matrix){.nodes = count[0] * count[1] * count[2],
                                           .stride = {count[1] * count[2], count[2], 1}};
    double **const arrays[] = {&own->matrix.conductance[0],
                               &own->matrix.conductance[1],
                               &own->matrix.conductance[2],
                               &own->matrix.diagonal,
                               &own->ground,
                               &own->smoother,
                               &own->b,
                               &own->x,
                               &own->guess,
                               &own->residual};
    for (size_t i = 0; i < NFF_LENGTH(arrays); i++)
        *arrays[i] = new_array(own, pool);
    own->parent = NFF_NEW(pool, uint32_t, own->matrix.nodes);
}

/* Chooses the axes to merge, and turns `count` and `spacing` into the next level's. */
static void plan_merging(level *own, size_t count[3], double spacing[3]) {
    double finest = INFINITY;
    for (size_t d = 0; d < 3; d++)
        finest = count[d] > 1 ? fmin(finest, spacing[d]) : finest;
    for (size_t d = 0; d < 3; d++) {
        own->merged[d] = count[d] > 1 && spacing[d] <= similar_spacing * finest;
        count[d] = (count[d] + own->merged[d]) >> own->merged[d];
        spacing[d] *= (double)(1 + own->merged[d]);
    }
    for (size_t node = 0; own->parent && node < own->matrix.nodes; node++)
        for (size_t d = 0; d < 3; d++) {
            const size_t tick = node / own->matrix.stride[d] % own->count[d];
            own->parent[node] = (uint32_t)(own->parent[node] * count[d] + (tick >> own->merged[d]));
        }
}

static void *multigrid_open(const nff_mesh *mesh, const nff_network_of_mesh *network,
                            nff_pool *pool) {
    multigrid *self = NFF_NEW(pool, multigrid, 1);
    if (!self)
        return NULL;
    size_t count[3];
    double spacing[3];
    for (size_t d = 0; d < 3; d++) {
        count[d] = mesh->count[d];
        spacing[d] = (mesh->axis[d][count[d] - 1] - mesh->axis[d][0]) / (double)(count[d] - 1);
    }
    level *own;
    do {
        own = &self->levels[self->level_count++];
        open_level(own, count, pool);
        plan_merging(own, count, spacing);
    } while (own->matrix.nodes > 1);
    self->network = network;
    self->direction = new_array(self->levels, pool);
    self->product = new_array(self->levels, pool);
    return self;
}

static void find_diagonal(const level *own) {
    const nff_seven_point_matrix *matrix = &own->matrix;
    double *diagonal = memcpy(matrix->diagonal, own->ground, matrix->nodes * sizeof(double));
    for (size_t d = 0; d < 3; d++) {
        const double *ahead = matrix->conductance[d], *behind = ahead - matrix->stride[d];
#pragma omp simd
        for (size_t i = 0; i < matrix->nodes; i++)
            diagonal[i] += ahead[i] + behind[i];
    }
    const double factor = matrix->nodes > 1 ? damping : 1;
    for (size_t i = 0; i < matrix->nodes; i++)
        own->smoother[i] = diagonal[i] > 0 ? factor / diagonal[i] : 0;
}

/* The sum over each node of the next level. */
static void restrict_to(const level *own, const double *fine, double *coarse) {
    memset(coarse, 0, own[1].matrix.nodes * sizeof *coarse);
    for (size_t i = 0; i < own->matrix.nodes; i++)
        coarse[own->parent[i]] += fine[i];
}

static void coarsen(const level *own) {
    restrict_to(own, own->ground, own[1].ground);
    for (size_t d = 0; d < 3; d++) {
        const size_t stride = own->matrix.stride[d];
        const double *fine = own->matrix.conductance[d], scale = own->merged[d] ? 0.5 : 1;
        double *coarse = own[1].matrix.conductance[d];
        memset(coarse, 0, own[1].matrix.nodes * sizeof *coarse);
        for (size_t i = 0; i + stride < own->matrix.nodes; i++)
            if (own->parent[i] != own->parent[i + stride])
                coarse[own->parent[i]] += scale * fine[i];
    }
}

/* x ≈ A⁻¹ b, symmetrically. */
static void cycle(const level *own) {
    const nff_seven_point_kernels *kernels = nff_seven_point();
    const size_t nodes = own->matrix.nodes;
    if (nodes == 1) {
        own->x[0] = own->smoother[0] * own->b[0];
        return;
    }
    kernels->presmooth(&own->matrix, own->smoother, own->b, own->guess, own->residual);
    restrict_to(own, own->residual, own[1].b);
    cycle(own + 1);
    for (size_t i = 0; i < nodes; i++)
        own->guess[i] += own[1].x[own->parent[i]];
    kernels->postsmooth(&own->matrix, own->smoother, own->b, own->guess, own->x);
}

/* The top level's b is the residual r, and its x the preconditioned z. r·z estimates the square of
 * the error in the energy norm. */
static bool conjugate_gradients(const multigrid *self, double tolerance, double *x) {
    const level *top = self->levels;
    const int nodes = (int)top->matrix.nodes;
    memcpy(top->b, x, top->matrix.nodes * sizeof *x);
    memset(x, 0, top->matrix.nodes * sizeof *x);
    memset(self->direction, 0, top->matrix.nodes * sizeof *x);
    double first = 0, last = 1;
    for (size_t step = 0; step < MOST_STEPS; step++) {
        cycle(top);
        const double square = cblas_ddot(nodes, top->b, 1, top->x, 1);
        first = step == 0 ? square : first;
        if (!(square > tolerance * tolerance * first))
            return square >= 0 && isfinite(square);
        cblas_daxpby(nodes, 1, top->x, 1, square / last, self->direction, 1);
        const double curvature =
            nff_seven_point()->multiply(&top->matrix, self->direction, self->product);
        if (!(curvature > 0))
            return false;
        cblas_daxpy(nodes, square / curvature, self->direction, 1, x, 1);
        cblas_daxpy(nodes, -square / curvature, self->product, 1, top->b, 1);
        last = square;
    }
    return false;
}

static bool multigrid_solve_again(void *solver, double tolerance, size_t count, double *x) {
    const multigrid *self = solver;
    for (size_t i = 0; i < count; i++)
        if (!conjugate_gradients(self, tolerance, x + i * self->levels->matrix.nodes))
            return false;
    return true;
}

static bool multigrid_solve(void *solver, double tolerance, double *x) {
    const multigrid *self = solver;
    const level *top = self->levels, *bottom = top + self->level_count - 1;
    const size_t bytes = top->matrix.nodes * sizeof(double);
    memcpy(top->ground, self->network->ground, bytes);
    for (size_t d = 0; d < 3; d++)
        memcpy(top->matrix.conductance[d], self->network->conductance[d], bytes);
    for (const level *own = top; own <= bottom; own++) {
        find_diagonal(own);
        if (own < bottom)
            coarsen(own);
    }
    return bottom->ground[0] > 0 && conjugate_gradients(self, tolerance, x);
}

const nff_linear_solver nff_multigrid_solver = {multigrid_open, multigrid_solve,
                                                multigrid_solve_again};
