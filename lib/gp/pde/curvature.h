/* What linearising the solver at the likeliest fields leaves out, to first order. Without these
 * terms the likelihood's gradient is biased, and the fit invents a rough mean to explain it. */
#ifndef NFF_GP_PDE_CURVATURE_H
#define NFF_GP_PDE_CURVATURE_H

#include "gp/pde/inversion.h"

typedef struct {
    double
        *offset; /* per reading: tr(Σ ∇²G)/2, its mean under the posterior Σ less its prediction */
    double *tilt; /* per node: −∇ log det(J C Jᵀ + noise)/2 */
    double *directions, *variances, *trial, *predicted, *jacobian, *mixed;
} nff_curvature;

/* The caller checks the pool. */
void nff_curvature_init(nff_curvature *self, size_t most_rows, size_t nodes, nff_pool *pool);

/* Call it right after nff_invert, whose prediction and Jacobian it moves to `predicted` and
 * `jacobian`. False if the solver fails. */
bool nff_curvature_measure(nff_curvature *self, nff_inversion *inversion,
                           const nff_inverse_problem *problem, const double *shift);

#endif
