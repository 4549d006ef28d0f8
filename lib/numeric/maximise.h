/* Limited-memory BFGS from the caller's estimate of the curvature. GSL's minimisers take no
 * such estimate, and without one these likelihoods need thousands of steps. */
#ifndef NFF_NUMERIC_MAXIMISE_H
#define NFF_NUMERIC_MAXIMISE_H

#include "base/error.h"

#include <stddef.h>

typedef struct {
    size_t count;
    void *context;
    /* The value may be −∞. */
    bool (*evaluate)(void *context, const double *x, double *value, double *gradient,
                     nff_error *error);
    /* Multiplies by the inverse of about minus the Hessian. */
    void (*precondition)(void *context, double *vector);

    size_t most_steps;
    double tolerance;    /* on the gain that is left */
    double goal;         /* far below this value the tolerance is wider; it may be −∞ */
    double stale_after;  /* a gain after which the estimate of the curvature should be renewed */
    double longest_step; /* in any one coordinate */
} nff_ascent;

/* Moves x uphill. `converged` is false if the steps ran out. */
bool nff_maximise(const nff_ascent *problem, double *x, double *value, bool *converged,
                  nff_error *error);

#endif
