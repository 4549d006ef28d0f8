/* The most probable fields given readings of u, by Gauss–Newton steps through the solver. */
#ifndef NFF_GP_PDE_INVERSION_H
#define NFF_GP_PDE_INVERSION_H

#include "gauss/dense.h"
#include "gp/pde/equation.h"

/* The reference fields on the mesh are base + I s, where I interpolates the shift s from the nodes.
 * The readings are G(s) + noise, and s has the prior N(0, C), with C = covariance − EᵀE. Here
 * `nodes` counts those of all fields. */
typedef struct {
    const nff_monotone *flows; /* per field */
    const double *base;        /* fields × mesh */
    const double *covariance;  /* nodes × nodes, with rows `stride` apart */
    const double *explained;   /* E, explained_rows × nodes */
    size_t stride, explained_rows;
    size_t rows; /* the number of readings, and of each of the next three */
    const nff_stencil *sensors;
    const double *readings, *noise; /* as (u − u_datum) / u_unit; the noise is a variance */
    double u_datum, u_unit;
} nff_inverse_problem;

/* One thread's solver and scratch. Starts as {0}. */
typedef struct {
    const nff_equation *equation;
    nff_solver *solver;
    size_t nodes;
    double *predicted, *jacobian; /* at the last shift: G, and J = ∇G as rows × nodes */
    double *u;                    /* likewise, on the mesh */
    double *values, *slopes;      /* fields × mesh: k and f, and their derivatives in t */
    double *weights, *by_value;   /* rows × mesh, and that for each field: of the adjoint */
    double *scratch;              /* for the refinement */
    double *cross, *overlap;      /* J C as rows × nodes, and J Eᵀ */
    double *step, *last_step;     /* nodes */
    nff_cholesky system;          /* J C Jᵀ + noise */
    nff_error failure; /* the solver's, if its last call failed; otherwise its status is 0 */
    nff_pool pool;
} nff_inversion;

bool nff_inversion_open(nff_inversion *self, const nff_equation *equation, size_t most_rows,
                        size_t most_explained, nff_error *error);

/* G(shift) of (S1). `nearby` is as for nff_solver_linearise. False if the solver fails. */
bool nff_inversion_predict(nff_inversion *self, const nff_inverse_problem *problem,
                           const double *shift, const double *nearby);

/* At the last prediction: J, or with `mix` (rows) the gradient mixᵀJ of Σ mix × reading. */
bool nff_inversion_differentiate(nff_inversion *self, const nff_inverse_problem *problem,
                                 const double *mix, double *jacobian);

typedef enum {
    NFF_CONVERGED,
    NFF_UNSETTLED, /* the steps did not end, or ended far from the readings */
    NFF_UNSOLVED,  /* the solver failed */
} nff_outcome;

/* Moves `shift` by (S3) until its next step is negligible. Unless the outcome is NFF_UNSOLVED, the
 * prediction and the Jacobian are those of the shift, and `step` is that next step. */
nff_outcome nff_invert(nff_inversion *self, const nff_inverse_problem *problem, double *shift);

void nff_inversion_close(nff_inversion *self);

#endif
