/* What linearising the solver at the likeliest fields leaves out, to first order. Without these
 * terms the likelihood's gradient is biased, and the fit invents a rough mean to explain it. */
#ifndef NFF_GP_PDE_CURVATURE_H
#define NFF_GP_PDE_CURVATURE_H

#include "gp/pde/inversion.h"

typedef struct {
    double *bias; /* rows: tr(P ∇²G) / 2 for the posterior covariance P, (S5) */
    double *tilt; /* nodes: −∇ log det(J C Jᵀ + noise) / 2, (S6) */

    double *predicted, *jacobian, *u; /* the inversion's, at the likeliest fields */
    double *directions;       /* rows of nodes, whose outer products add up to the covariance */
    double *variances;        /* nodes: what those found so far leave of its diagonal */
    double *trial, *gradient; /* nodes: a shift, and a gradient there */
} nff_curvature;

/* The caller checks the pool. */
void nff_curvature_init(nff_curvature *self, const nff_inversion *inversion, size_t most_rows,
                        nff_pool *pool);

/* Call it right after nff_invert, whose results it copies and then overwrites. False if the solver
 * fails. */
bool nff_curvature_measure(nff_curvature *self, nff_inversion *inversion,
                           const nff_inverse_problem *problem, const double *shift);

#endif
