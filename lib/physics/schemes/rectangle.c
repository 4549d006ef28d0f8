/* The plain equation on a rectangle, by nested dissection, several snapshots side by side. */
#include "physics/linear/dissection.h"
#include "physics/schemes/scheme.h"
#include "physics/solver.h"

#include <string.h>

enum { NODE_VALUES = NFF_LOAD + 1 };

/* Every number of the last four arrays is `lanes` numbers. */
typedef struct {
    size_t lanes;
    nff_network_solver *solve;
    double *inverse; /* 1 / k */
    double *values, *factor, *scratch, *potentials;
} workspace;

typedef struct {
    nff_pool *pool;
    size_t rows, line, nodes; /* nodes = rows × line */
    const double *boundary;
    double *volume;   /* 0 on the boundary */
    double *shape[2]; /* 2 × length of the face to the next node along an axis / distance to it */
    nff_elimination plan;
    workspace passing, kept;

    double *loads;  /* nodes × NFF_NETWORK_LOADS */
    double *lambda; /* one adjoint solution, with a line of zeros on either side */
    double *pull[4]; /* ∂conductance/∂k(node) × (u(neighbour) − u(node)), for each neighbour */
} rectangle;

/* Faces along the boundary join two known values, and keep a shape of 0. */
static void measure_cells(rectangle *self, const nff_mesh *mesh) {
    const double *x = mesh->axis[0], *y = mesh->axis[1];
    for (size_t i = 0; i + 1 < self->rows; i++) {
        const double width = i > 0 ? nff_cell_width(x, self->rows, i) : 0;
        for (size_t j = 0; j + 1 < self->line; j++) {
            const double height = j > 0 ? nff_cell_width(y, self->line, j) : 0;
            const size_t node = i * self->line + j;
            self->volume[node] = width * height;
            self->shape[NFF_ALONG_X][node] = 2 * height / (x[i + 1] - x[i]);
            self->shape[NFF_ALONG_Y][node] = 2 * width / (y[j + 1] - y[j]);
        }
    }
}

static void *rectangle_open(const nff_volumes *volumes, nff_pool *pool, nff_error *error) {
    (void)error;
    const nff_mesh *mesh = &volumes->mesh;
    const size_t nodes = nff_mesh_nodes(mesh);
    rectangle made = {.pool = pool,
                      .rows = mesh->count[0],
                      .line = mesh->count[1],
                      .nodes = nodes,
                      .boundary = volumes->start,
                      .volume = NFF_NEW(pool, double, nodes),
                      .shape = {NFF_NEW(pool, double, nodes), NFF_NEW(pool, double, nodes)},
                      .plan = nff_dissect(mesh->count, NODE_VALUES, pool)};
    if (pool->failed)
        return NULL;
    measure_cells(&made, mesh);
    return nff_pool_copy(pool, &made, 1, sizeof made);
}

static workspace new_workspace(const rectangle *self, bool in_lanes) {
    const size_t lanes = in_lanes ? nff_networks()->lanes : 1;
    nff_pool *pool = self->pool;
    return (workspace){.lanes = lanes,
                       .solve = in_lanes ? nff_networks()->solve : nff_network()->solve,
                       .inverse = NFF_NEW(pool, double, self->nodes),
                       .values = NFF_NEW(pool, double, lanes * self->nodes * NODE_VALUES),
                       .factor = NFF_NEW(pool, double, lanes * self->plan.factor_size),
                       .scratch = NFF_NEW(pool, double, lanes * self->plan.scratch_size),
                       .potentials = NFF_NEW(pool, double, lanes * self->nodes)};
}

static double *node_value(const workspace *work, size_t lane, size_t node, size_t value) {
    return &work->values[(node * NODE_VALUES + value) * work->lanes + lane];
}

/* A boundary node is part of the ground, so its value enters its inner neighbour's load. */
static void load_from_boundary(const rectangle *self, workspace *work, size_t lane, size_t outer,
                               size_t inner, size_t axis) {
    *node_value(work, lane, inner, NFF_LOAD) +=
        *node_value(work, lane, nff_min(outer, inner), axis) * self->boundary[outer];
}

static void build_network(const rectangle *self, const double *k, const double *f, workspace *work,
                          size_t lane) {
    const size_t line = self->line, last_row = self->nodes - line;
    double *inverse = work->inverse;
#pragma omp simd
    for (size_t node = 0; node < self->nodes; node++)
        inverse[node] = 1 / k[node];
#pragma omp simd
    for (size_t node = 0; node < last_row; node++) {
        *node_value(work, lane, node, NFF_ALONG_X) =
            self->shape[NFF_ALONG_X][node] / (inverse[node] + inverse[node + line]);
        *node_value(work, lane, node, NFF_ALONG_Y) =
            self->shape[NFF_ALONG_Y][node] / (inverse[node] + inverse[node + 1]);
        *node_value(work, lane, node, NFF_LOAD) = self->volume[node] * f[node];
    }
    for (size_t j = 1; j + 1 < line; j++) {
        load_from_boundary(self, work, lane, j, j + line, NFF_ALONG_X);
        load_from_boundary(self, work, lane, last_row + j, last_row + j - line, NFF_ALONG_X);
    }
    for (size_t start = line; start < last_row; start += line) {
        load_from_boundary(self, work, lane, start, start + 1, NFF_ALONG_Y);
        load_from_boundary(self, work, lane, start + line - 1, start + line - 2, NFF_ALONG_Y);
    }
}

/* Copies the inner nodes from an array that has `stride` numbers per node. */
static void copy_inner(const rectangle *self, const double *source, size_t stride, double *target) {
    for (size_t start = self->line; start + self->line < self->nodes; start += self->line)
        for (size_t node = start + 1; node + 1 < start + self->line; node++)
            target[node] = source[node * stride];
}

/* Spare lanes repeat the last pair. */
static void solve_lanes(const rectangle *self, workspace *work, size_t count, const double *k,
                        const double *f, double *u) {
    for (size_t lane = 0; lane < work->lanes; lane++) {
        const size_t at = nff_min(lane, count - 1) * self->nodes;
        build_network(self, k + at, f + at, work, lane);
    }
    work->solve(&self->plan, work->values, work->factor, work->scratch, work->potentials);
    for (size_t lane = 0; lane < count; lane++, u += self->nodes) {
        memcpy(u, self->boundary, self->nodes * sizeof *u);
        copy_inner(self, work->potentials + lane, work->lanes, u);
    }
}

static size_t rectangle_solve(void *scheme, size_t count, const double *k, const double *f,
                              double *u) {
    rectangle *self = scheme;
    workspace *work = &self->passing;
    if (!work->lanes)
        *work = new_workspace(self, self->nodes <= NFF_MOST_NODES_IN_LANES);
    if (self->pool->failed)
        return 0;
    for (size_t done = 0; done < count; done += work->lanes) {
        const size_t at = done * self->nodes;
        solve_lanes(self, work, nff_min(work->lanes, count - done), k + at, f + at, u + at);
    }
    return count;
}

static void prepare_adjoint(rectangle *self) {
    self->kept = new_workspace(self, false);
    self->loads = NFF_NEW(self->pool, double, self->nodes *NFF_NETWORK_LOADS);
    self->lambda = NFF_NEW(self->pool, double, self->nodes + 2 * self->line);
    for (size_t side = 0; side < 4; side++)
        self->pull[side] = NFF_NEW(self->pool, double, self->nodes);
}

/* For c = shape / (1/a + 1/b), ∂c/∂a = shape × (the share of 1/a in that sum)². */
static void find_pulls(rectangle *self, const double *u, size_t axis) {
    const size_t step = axis == NFF_ALONG_X ? self->line : 1;
    const double *inverse = self->kept.inverse, *shape = self->shape[axis];
    double *ahead = self->pull[2 * axis], *behind = self->pull[2 * axis + 1];
#pragma omp simd
    for (size_t a = 0; a < self->nodes - step; a++) {
        const size_t b = a + step;
        const double scale = 1 / (inverse[a] + inverse[b]), rise = shape[a] * (u[b] - u[a]);
        const double share_a = scale * inverse[a], share_b = scale * inverse[b];
        ahead[a] = rise * share_a * share_a;
        behind[b] = -rise * share_b * share_b;
    }
}

static bool rectangle_linearise(void *scheme, const double *k, const double *f,
                                const double *nearby, double *u) {
    (void)nearby;
    rectangle *self = scheme;
    if (!self->kept.lanes)
        prepare_adjoint(self);
    if (self->pool->failed)
        return false;
    solve_lanes(self, &self->kept, 1, k, f, u);
    find_pulls(self, u, NFF_ALONG_X);
    find_pulls(self, u, NFF_ALONG_Y);
    return true;
}

/* With A λ = w, the derivative of w·u by a face's conductance is −Δλ Δu across it. */
static void gradient_by_k(const rectangle *self, const double *lambda, double *by_k) {
    const double *neighbour[4] = {lambda + self->line, lambda - self->line, lambda + 1, lambda - 1};
#pragma omp simd
    for (size_t node = 0; node < self->nodes; node++) {
        const double own = lambda[node];
        by_k[node] = self->pull[0][node] * (own - neighbour[0][node]) +
                     self->pull[1][node] * (own - neighbour[1][node]) +
                     self->pull[2][node] * (own - neighbour[2][node]) +
                     self->pull[3][node] * (own - neighbour[3][node]);
    }
}

static bool rectangle_adjoint(void *scheme, size_t count, const double *weights, double *by_k,
                              double *by_f) {
    rectangle *self = scheme;
    const size_t nodes = self->nodes;
    double *lambda = self->lambda + self->line;
    for (size_t first = 0; first < count; first += NFF_NETWORK_LOADS) {
        const size_t rows = nff_min(NFF_NETWORK_LOADS, count - first);
        memset(self->loads, 0, nodes * NFF_NETWORK_LOADS * sizeof *self->loads);
        for (size_t node = 0; node < nodes; node++)
            for (size_t row = 0; row < rows; row++)
                self->loads[node * NFF_NETWORK_LOADS + row] = weights[(first + row) * nodes + node];
        nff_network()->solve_again(&self->plan, self->kept.factor, self->loads);
        for (size_t row = 0; row < rows; row++) {
            const size_t at = (first + row) * nodes;
            copy_inner(self, self->loads + row, NFF_NETWORK_LOADS, lambda);
            gradient_by_k(self, lambda, by_k + at);
            for (size_t node = 0; by_f && node < nodes; node++)
                by_f[at + node] = self->volume[node] * lambda[node];
        }
    }
    return true;
}

const nff_scheme nff_rectangle_scheme = {.open = rectangle_open,
                                         .solve = rectangle_solve,
                                         .linearise = rectangle_linearise,
                                         .adjoint = rectangle_adjoint};
