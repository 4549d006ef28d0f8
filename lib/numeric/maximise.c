#include "numeric/maximise.h"

#include "base/pool.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

enum { MOST_BACKTRACKS = 12, LEAST_STEPS = 3 };

/* A goal is given up when the gain that is left is this share of the way to it. */
static const double hopeless = 0.03;

/* One stiff direction must not shorten the steps in all others by more than this. */
static const double least_scale = 0.3;

typedef struct {
    const nff_ascent *problem;
    int n;
    size_t pairs;
    double scale;            /* of the caller's inverse, as the last steps show it */
    double *steps, *changes; /* most_steps × count: of x, and of minus the gradient */
    double *curvatures, *shares;
    double *gradient, *direction, *trial, *trial_gradient;
} search;

/* The two-loop recursion. */
static void choose_direction(search *self) {
    const size_t count = self->problem->count;
    double *direction = memcpy(self->direction, self->gradient, count * sizeof(double));
    for (size_t i = self->pairs; i-- > 0;) {
        self->shares[i] =
            cblas_ddot(self->n, &self->steps[i * count], 1, direction, 1) / self->curvatures[i];
        cblas_daxpy(self->n, -self->shares[i], &self->changes[i * count], 1, direction, 1);
    }
    self->problem->precondition(self->problem->context, direction);
    cblas_dscal(self->n, self->scale, direction, 1);
    for (size_t i = 0; i < self->pairs; i++) {
        const double back =
            cblas_ddot(self->n, &self->changes[i * count], 1, direction, 1) / self->curvatures[i];
        cblas_daxpy(self->n, self->shares[i] - back, &self->steps[i * count], 1, direction, 1);
    }
}

static void move_to_trial(search *self, double *x) {
    const size_t count = self->problem->count;
    double *step = &self->steps[self->pairs * count], *change = &self->changes[self->pairs * count];
    for (size_t i = 0; i < count; i++) {
        step[i] = self->trial[i] - x[i];
        change[i] = self->gradient[i] - self->trial_gradient[i];
        x[i] = self->trial[i];
        self->gradient[i] = self->trial_gradient[i];
    }
    self->curvatures[self->pairs] = cblas_ddot(self->n, step, 1, change, 1);
    if (!(self->curvatures[self->pairs] > 0))
        return;
    self->problem->precondition(self->problem->context,
                                memcpy(self->trial, change, count * sizeof *change));
    const double seen =
        self->curvatures[self->pairs++] / cblas_ddot(self->n, change, 1, self->trial, 1);
    self->scale = fmax(least_scale, fmin(seen, 1));
}

/* Backtracks along a parabola until the value rises enough. `gain` is 0 if it never does. */
static bool search_line(search *self, double *x, double *value, double slope, double *gain,
                        nff_error *error) {
    const nff_ascent *problem = self->problem;
    const double largest = fabs(self->direction[cblas_idamax(self->n, self->direction, 1)]);
    double length = fmin(1, problem->longest_step / largest), reached = 0;
    *gain = 0;
    for (size_t attempt = 0; attempt < MOST_BACKTRACKS; attempt++) {
        for (size_t i = 0; i < problem->count; i++)
            self->trial[i] = x[i] + length * self->direction[i];
        if (!problem->evaluate(problem->context, self->trial, &reached, self->trial_gradient,
                               error))
            return false;
        if (reached - *value > 1e-4 * length * slope) {
            *gain = reached - *value;
            *value = reached;
            move_to_trial(self, x);
            return true;
        }
        const double shortfall = length * slope - (reached - *value);
        length *= fmax(0.1, fmin(0.5 * length * slope / shortfall, 0.5));
    }
    return true;
}

static bool ascend(search *self, double *x, double *value, bool *converged, nff_error *error) {
    const nff_ascent *problem = self->problem;
    if (!problem->evaluate(problem->context, x, value, self->gradient, error))
        return false;
    *converged = true;
    const double start = *value;
    double gain = 0;
    for (size_t step = 0; step < problem->most_steps; step++) {
        if (!isfinite(*value))
            return true;
        choose_direction(self);
        const double slope = cblas_ddot(self->n, self->gradient, 1, self->direction, 1);
        const double tolerance = fmax(problem->tolerance, hopeless * (problem->goal - *value));
        if (!(slope / 2 > tolerance || (slope > 0 && gain > 4 * tolerance)))
            return true;
        if (!search_line(self, x, value, slope, &gain, error))
            return false;
        if (gain == 0)
            return true;
        if (step + 1 >= LEAST_STEPS && *value - start > problem->stale_after)
            break;
    }
    *converged = false;
    return true;
}

bool nff_maximise(const nff_ascent *problem, double *x, double *value, bool *converged,
                  nff_error *error) {
    const size_t count = problem->count, steps = problem->most_steps;
    nff_pool pool = {0};
    search self = {.problem = problem,
                   .n = (int)count,
                   .scale = 1,
                   .steps = NFF_NEW(&pool, double, steps *count),
                   .changes = NFF_NEW(&pool, double, steps *count),
                   .curvatures = NFF_NEW(&pool, double, steps),
                   .shares = NFF_NEW(&pool, double, steps),
                   .gradient = NFF_NEW(&pool, double, count),
                   .direction = NFF_NEW(&pool, double, count),
                   .trial = NFF_NEW(&pool, double, count),
                   .trial_gradient = NFF_NEW(&pool, double, count)};
    const bool ok = nff_pool_ok(&pool, error) && ascend(&self, x, value, converged, error);
    nff_pool_free(&pool);
    return ok;
}
