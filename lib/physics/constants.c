/* Were k very large, sources would make no difference, and u would be what the boundary alone
 * gives. The readings' *excess* over that is what tells of k and f. It
 * is compared with the *response*: the excess that constant fields predict. For the plain equation
 * that is proportional to f / k. */
#include "physics/constants.h"

#include "physics/solver.h"
#include "physics/stencil.h"

#include <math.h>
#include <string.h>

enum { MOST_RESCALINGS = 40 };

/* k times this is very large. */
static const double very_large = 1e7;

/* The most that k changes in one rescaling. */
static const double longest_rescaling = 1e3;

typedef struct {
    const nff_volumes *volumes;
    const nff_u_readings *readings;
    nff_solver *solver;
    double *source; /* the formula's, or 1 */
    double *k, *f;
    double *u; /* 2 × nodes: for what the excess is counted from, and for the response */
    nff_pool pool;
} trial;

/* Root mean squares over the readings, and the mean of the product of the two. */
typedef struct {
    double excess, response, product;
} comparison;

static bool open_trial(trial *self, nff_error *error) {
    const nff_volumes *volumes = self->volumes;
    self->source = NFF_NEW(&self->pool, double, volumes->nodes);
    self->k = NFF_NEW(&self->pool, double, volumes->nodes);
    self->f = NFF_NEW(&self->pool, double, volumes->nodes);
    self->u = NFF_NEW(&self->pool, double, 2 * volumes->nodes);
    if (!nff_pool_ok(&self->pool, error) || !(self->solver = nff_solver_open(volumes, error)))
        return false;
    for (size_t node = 0; node < volumes->nodes; node++)
        self->source[node] = 1;
    return !volumes->pde->formula[NFF_SOURCE] || nff_volumes_source(volumes, self->source, error);
}

static void close_trial(trial *self) {
    nff_solver_close(self->solver);
    nff_pool_free(&self->pool);
}

static bool solve_row(const trial *self, size_t row, double k, double f, nff_error *error) {
    const size_t nodes = self->volumes->nodes, first = row * nodes;
    for (size_t node = 0; node < nodes; node++) {
        self->k[node] = k;
        self->f[node] = f * self->source[node];
    }
    size_t failed;
    return nff_solve(self->solver, 1, self->k, self->f, self->u + first, &failed, error) ||
           nff_fail_in(error, "with a constant k of %g", k);
}

/* If `of_f_alone`, the excess and the response are over the solution for this k and no f. */
static bool try_constants(const trial *self, double k, double f, bool of_f_alone,
                          comparison *result, nff_error *error) {
    if (!solve_row(self, 1, k, f, error) ||
        !solve_row(self, 0, of_f_alone ? k : very_large * k, of_f_alone ? 0 : f, error))
        return false;
    const nff_u_readings *readings = self->readings;
    const nff_mesh *mesh = &self->volumes->mesh;
    const double count = (double)readings->count;
    comparison sum = {0};
    for (size_t i = 0; i < readings->count; i++) {
        const nff_stencil sensor =
            nff_stencil_at(mesh, &readings->coords[readings->sensor[i] * mesh->dim]);
        const double base = nff_stencil_value(&sensor, self->u);
        const double excess = readings->value[i] - base;
        const double response = nff_stencil_value(&sensor, self->u + self->volumes->nodes) - base;
        sum.excess += excess * excess;
        sum.response += response * response;
        sum.product += excess * response;
    }
    *result =
        (comparison){sqrt(sum.excess / count), sqrt(sum.response / count), sum.product / count};
    return true;
}

/* The factor on the response that fits the excess. A load that changes sign leaves a product near
 * 0, which says nothing of its size. */
static double best_factor(comparison c) {
    return fabs(c.product) > 0.1 * c.excess * c.response ? c.product / (c.response * c.response)
                                                         : c.excess / c.response;
}

/* Rescales k from 1 until the response is as large as the excess. Where Newton's method fails, k is
 * too small to hold a reaction in check. */
static bool guess_k(const trial *self, double f, double *k, comparison *result, nff_error *error) {
    bool solved = false;
    double next = 1;
    for (size_t count = 0; count < MOST_RESCALINGS; count++) {
        if (!try_constants(self, next, f, false, result, error)) {
            next = solved ? sqrt(next * *k) : next * longest_rescaling;
            continue;
        }
        solved = true;
        *k = next;
        const double ratio = result->response / result->excess;
        if (fabs(log(ratio)) < 0.01)
            break;
        next *= fmax(1 / longest_rescaling, fmin(ratio, longest_rescaling));
    }
    if (solved && result->response > 0.1 * result->excess)
        *k /= fabs(best_factor(*result));
    else if (solved)
        return nff_fail(error, "the readings do not determine the scale of k");
    return solved;
}

/* An f of k / width² moves u by about 1, which is where the search for its size starts. */
static bool guess_f(const trial *self, double k, double *f, nff_error *error) {
    const nff_mesh *mesh = &self->volumes->mesh;
    comparison result;
    *f = k / pow(mesh->axis[0][mesh->count[0] - 1] - mesh->axis[0][0], 2);
    for (size_t count = 0; count < 3; count++) {
        if (!try_constants(self, k, *f, true, &result, error))
            return false;
        if (result.excess > 0 && result.response > 0)
            *f *= best_factor(result);
    }
    return true;
}

static bool fit(const trial *self, nff_constants *c, nff_error *error) {
    comparison result = {0};
    if (isnan(c->k) ? !guess_k(self, c->f, &c->k, &result, error)
                    : (isnan(c->f) && !guess_f(self, c->k, &c->f, error)) ||
                          !try_constants(self, c->k, c->f, false, &result, error))
        return false;
    /* Against a response that is much the smaller, the excess has the sign that k's pattern gives.
     */
    if (self->volumes->pde->formula[NFF_SOURCE] && result.response > 0.4 * result.excess &&
        result.product < -0.7 * result.excess * result.response)
        return nff_fail(error, "the readings of u have the opposite sign to what --source and the "
                               "other terms give; the equation is -div(k grad u) + r = f");
    c->excess = result.excess;
    return (c->excess > 1e-150 && c->excess < 1e150) ||
           nff_fail(error, "the readings of u are those of no load, and say nothing of k");
}

bool nff_fit_constants(const nff_volumes *volumes, const nff_u_readings *readings,
                       nff_constants *constants, nff_error *error) {
    trial self = {.volumes = volumes, .readings = readings};
    const bool ok = open_trial(&self, error) && fit(&self, constants, error);
    close_trial(&self);
    return ok;
}

bool nff_solve_constants(const nff_volumes *volumes, double k, double f, double *u,
                         nff_error *error) {
    trial self = {.volumes = volumes};
    const bool ok = open_trial(&self, error) && solve_row(&self, 0, k, f, error);
    if (ok)
        memcpy(u, self.u, volumes->nodes * sizeof *u);
    close_trial(&self);
    return ok;
}
