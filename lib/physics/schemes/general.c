/* Any equation, by Newton's method on the balance of volumes.h. Its Jacobian is minus the matrix A
 * of a network, whose conductances to the ground take in the fixed neighbours and the slopes of the
 * fluxes and reactions. A linear equation takes one step. A is symmetric, so the last one also
 * serves the adjoint. */
#include "physics/linear/linear.h"
#include "physics/schemes/scheme.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

enum { MOST_STEPS = 200, MOST_HALVINGS = 200 };

/* Relative errors: of a linear solve, and of u before Newton's last step, which about squares it.
 */
typedef struct {
    double linear, newton;
} tolerances;

/* The second is for a small change from a nearby solution, to which its first error is relative. */
static const tolerances tight = {1e-13, 1e-8}, loose = {1e-4, 1e-5};

/* The relative error of a linear solve for an adjoint, or for one of Newton's steps. */
static const double gradient_tolerance = 1e-6;

/* A slope in u is a difference over this share of u's range, near the root of the rounding. */
static const double difference_share = 1e-7;

/* Arrays have an entry per node. */
typedef struct {
    const nff_volumes *volumes;
    nff_formulas formulas;
    const nff_linear_solver *method;
    void *linear;
    nff_network_of_mesh network;
    double *inverse;           /* 1 / k */
    double *face[NFF_MAX_DIM]; /* conductance to the next node, free or not */
    double *to_fixed;          /* the sum of those to fixed nodes and boundary links */
    double *sink;              /* minus the slope in u of the fluxes and reactions */
    double *inflow, *step, *u; /* the balance at u, and Newton's step from it */
    double *before;            /* u before that step */
} general;

static void general_close(void *scheme) {
    nff_formulas_close(&((general *)scheme)->formulas);
}

static void *general_open(const nff_volumes *volumes, nff_pool *pool, nff_error *error) {
    static const nff_linear_solver *const methods[] = {&nff_chain_solver, &nff_planar_solver,
                                                       &nff_multigrid_solver};
    const size_t nodes = volumes->nodes, dim = volumes->mesh.dim;
    general *self = NFF_NEW(pool, general, 1);
    bool *is_free = NFF_NEW(pool, bool, nodes);
    if (pool->failed)
        return NULL;
    *self = (general){volumes, .method = methods[dim - 1], .network.is_free = is_free};
    for (size_t node = 0; node < nodes; node++)
        is_free[node] = volumes->kind[node] == NFF_NODE_FREE;
    double **const arrays[] = {
        &self->network.ground, &self->inverse, &self->to_fixed, &self->sink,
        &self->inflow,         &self->step,    &self->u,        &self->before};
    for (size_t i = 0; i < NFF_LENGTH(arrays); i++)
        *arrays[i] = NFF_NEW(pool, double, nodes);
    for (size_t d = 0; d < dim; d++) {
        self->face[d] = NFF_NEW(pool, double, nodes);
        self->network.conductance[d] = NFF_NEW(pool, double, nodes);
    }
    self->linear = self->method->open(&volumes->mesh, &self->network, pool);
    if (volumes->term_count == 0 || nff_formulas_open(&self->formulas, volumes->pde, dim, error))
        return self;
    general_close(self);
    return NULL;
}

static void set_conductances(const general *self, const double *k) {
    const nff_volumes *volumes = self->volumes;
    const bool *is_free = self->network.is_free;
    double *inverse = self->inverse;
    for (size_t node = 0; node < volumes->nodes; node++) {
        inverse[node] = volumes->inside[node] ? 1 / k[node] : 1;
        self->to_fixed[node] = 0;
    }
    for (size_t d = 0; d < volumes->mesh.dim; d++) {
        const size_t stride = nff_mesh_stride(&volumes->mesh, d), end = volumes->nodes - stride;
        const double *shape = volumes->shape[d];
        double *face = self->face[d], *conductance = self->network.conductance[d];
#pragma omp simd
        for (size_t a = 0; a < end; a++)
            conductance[a] = face[a] = 2 * shape[a] / (inverse[a] + inverse[a + stride]);
        for (size_t a = 0; a < end; a++)
            if (!is_free[a] || !is_free[a + stride]) {
                self->to_fixed[is_free[a] ? a : a + stride] += face[a];
                conductance[a] = 0;
            }
    }
    for (size_t i = 0; i < volumes->link_count; i++)
        self->to_fixed[volumes->links[i].node] +=
            volumes->links[i].shape * k[volumes->links[i].node];
}

static void keep_free(const general *self, double *values) {
    for (size_t node = 0; node < self->volumes->nodes; node++)
        values[node] = self->network.is_free[node] ? values[node] : 0;
}

/* The size of u's changes, or where that is lost in rounding, a share of u itself. */
static double range_of_u(const general *self) {
    const double datum = self->volumes->datum;
    double range = 1e-3 * fabs(datum);
    for (size_t node = 0; node < self->volumes->nodes; node++)
        range = fabs(self->u[node] - datum) > range ? fabs(self->u[node] - datum) : range;
    return range;
}

static void add_nonlinear_terms(const general *self) {
    const nff_volumes *volumes = self->volumes;
    const double range = range_of_u(self), step = difference_share * (range > 0 ? range : 1);
    for (size_t i = 0; i < volumes->term_count; i++) {
        const nff_nonlinear_term *term = &volumes->terms[i];
        double slope;
        self->inflow[term->node] +=
            term->measure * nff_formula_slope(&self->formulas, term->kind, term->point,
                                              self->u[term->node], step, &slope);
        self->sink[term->node] -= term->measure * slope;
    }
}

/* The net inflow of each free node at u, and its sink. */
static void balance(const general *self, const double *f) {
    const nff_volumes *volumes = self->volumes;
    const double *u = self->u;
    double *inflow = self->inflow;
#pragma omp simd
    for (size_t node = 0; node < volumes->nodes; node++) {
        self->sink[node] = volumes->leak[node];
        inflow[node] = volumes->volume[node] * f[node] + volumes->load[node] -
                       volumes->leak[node] * (u[node] - volumes->datum);
    }
    for (size_t d = 0; d < volumes->mesh.dim; d++) {
        const size_t stride = nff_mesh_stride(&volumes->mesh, d), end = volumes->nodes - stride;
        const double *face = self->face[d];
#pragma omp simd
        for (size_t a = 0; a < end; a++)
            inflow[a] += face[a] * (u[a + stride] - u[a]);
#pragma omp simd
        for (size_t a = 0; a < end; a++)
            inflow[a + stride] -= face[a] * (u[a + stride] - u[a]);
    }
    for (size_t i = 0; i < volumes->link_count; i++) {
        const nff_boundary_link *link = &volumes->links[i];
        inflow[link->node] +=
            link->shape / self->inverse[link->node] * (link->value - u[link->node]);
    }
    if (volumes->term_count > 0)
        add_nonlinear_terms(self);
    keep_free(self, inflow);
}

/* step = A⁻¹ inflow. Far from the solution A need not be positive definite. Made so with
 * `cautious`, by raising each sink to a trace of the node's conductance, it still gives a step
 * downhill. */
static bool find_step(const general *self, bool cautious, double tolerance) {
    const nff_volumes *volumes = self->volumes;
    for (size_t node = 0; node < volumes->nodes; node++) {
        const double sink = self->sink[node];
        self->network.ground[node] =
            self->to_fixed[node] + (cautious ? fmax(sink, 1e-6 * self->face[0][node]) : sink);
    }
    keep_free(self, self->network.ground);
    memcpy(self->step, self->inflow, volumes->nodes * sizeof(double));
    if (!self->method->solve(self->linear, tolerance, self->step))
        return false;
    keep_free(self, self->step);
    return isfinite(cblas_dasum((int)volumes->nodes, self->step, 1));
}

/* The inflow is minus the gradient of an energy. The step is halved until it no longer goes far
 * past that energy's least value along it, or to where a formula is not finite. */
static bool search_line(const general *self, const double *f) {
    const int nodes = (int)self->volumes->nodes;
    const double descent = cblas_ddot(nodes, self->step, 1, self->inflow, 1);
    cblas_dcopy(nodes, self->u, 1, self->before, 1);
    for (int halvings = 0; halvings < MOST_HALVINGS; halvings++) {
        cblas_dcopy(nodes, self->before, 1, self->u, 1);
        cblas_daxpy(nodes, ldexp(1, -halvings), self->step, 1, self->u, 1);
        balance(self, f);
        const double left = cblas_ddot(nodes, self->step, 1, self->inflow, 1);
        if (isfinite(left) && left >= -descent / 2)
            return true;
    }
    return false;
}

static bool newton(const general *self, const double *f, tolerances tolerance) {
    const int nodes = (int)self->volumes->nodes;
    const bool linear = self->volumes->term_count == 0;
    balance(self, f);
    for (size_t count = 0; count < MOST_STEPS; count++) {
        const bool exact = find_step(self, false, linear ? tolerance.linear : gradient_tolerance);
        if (!exact && (linear || !find_step(self, true, gradient_tolerance)))
            return false;
        const double longest = fabs(self->step[cblas_idamax(nodes, self->step, 1)]);
        if (linear || longest <= (exact ? tolerance.newton * range_of_u(self) : 0)) {
            cblas_daxpy(nodes, 1, self->step, 1, self->u, 1);
            return true;
        }
        if (!search_line(self, f))
            return false;
    }
    return false;
}

static bool general_linearise(void *scheme, const double *k, const double *f, const double *nearby,
                              double *u) {
    const general *self = scheme;
    const nff_volumes *volumes = self->volumes;
    for (size_t node = 0; node < volumes->nodes; node++)
        self->u[node] = nearby && self->network.is_free[node] ? nearby[node] : volumes->start[node];
    set_conductances(self, k);
    if (!newton(self, f, nearby ? loose : tight))
        return false;
    memcpy(u, self->u, volumes->nodes * sizeof *u);
    for (size_t i = 0; i < volumes->extrapolation_count; i++) {
        const nff_extrapolation *part = &volumes->extrapolations[i];
        u[part->node] += part->weight * (u[part->from] - volumes->datum);
    }
    return true;
}

static size_t general_solve(void *scheme, size_t count, const double *k, const double *f,
                            double *u) {
    const size_t nodes = ((const general *)scheme)->volumes->nodes;
    size_t done = 0;
    while (done < count &&
           general_linearise(scheme, k + done * nodes, f + done * nodes, NULL, u + done * nodes))
        done++;
    return done;
}

/* With A λ = w, the derivative of w·u by a face's conductance c is −Δλ Δu across it, and
 * ∂c/∂k(a) = c / (k(a)² (1/k(a) + 1/k(b))). */
static void gradient_by_k(const general *self, const double *lambda, double *by_k) {
    const nff_volumes *volumes = self->volumes;
    const double *u = self->u, *inverse = self->inverse;
    double *by_face = self->before;
    memset(by_k, 0, volumes->nodes * sizeof *by_k);
    for (size_t d = 0; d < volumes->mesh.dim; d++) {
        const size_t stride = nff_mesh_stride(&volumes->mesh, d), end = volumes->nodes - stride;
        const double *face = self->face[d];
#pragma omp simd
        for (size_t a = 0; a < end; a++) {
            const size_t b = a + stride;
            by_face[a] =
                face[a] / (inverse[a] + inverse[b]) * (lambda[a] - lambda[b]) * (u[b] - u[a]);
            by_k[a] += by_face[a] * inverse[a] * inverse[a];
        }
#pragma omp simd
        for (size_t a = 0; a < end; a++)
            by_k[a + stride] += by_face[a] * inverse[a + stride] * inverse[a + stride];
    }
    for (size_t i = 0; i < volumes->link_count; i++) {
        const nff_boundary_link *link = &volumes->links[i];
        by_k[link->node] += link->shape * lambda[link->node] * (link->value - u[link->node]);
    }
}

/* Each row of by_k holds w, then λ, and at last the gradient. */
static bool general_adjoint(void *scheme, size_t count, const double *weights, double *by_k,
                            double *by_f) {
    const general *self = scheme;
    const nff_volumes *volumes = self->volumes;
    const size_t nodes = volumes->nodes;
    memcpy(by_k, weights, count * nodes * sizeof *by_k);
    for (double *w = by_k; w < by_k + count * nodes; w += nodes) {
        for (size_t i = volumes->extrapolation_count; i-- > 0;) {
            const nff_extrapolation *part = &volumes->extrapolations[i];
            w[part->from] += part->weight * w[part->node];
        }
        keep_free(self, w);
    }
    if (!self->method->solve_again(self->linear, gradient_tolerance, count, by_k))
        return false;
    for (size_t at = 0; at < count * nodes; at += nodes) {
        double *lambda = memcpy(self->step, by_k + at, nodes * sizeof *by_k);
        keep_free(self, lambda);
        gradient_by_k(self, lambda, by_k + at);
        for (size_t node = 0; by_f && node < nodes; node++)
            by_f[at + node] = volumes->volume[node] * lambda[node];
    }
    return true;
}

const nff_scheme nff_general_scheme = {general_open, general_solve, general_linearise,
                                       general_adjoint, general_close};
