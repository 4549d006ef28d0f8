/* The most probable fields given readings of u, by Gauss–Newton steps through the solver. */
#ifndef NFF_GP_PDE_INVERSION_H
#define NFF_GP_PDE_INVERSION_H

#include "gauss/dense.h"
#include "gp/pde/equation.h"

/* The reference fields on the mesh are base + I shift, where I interpolates from the nodes. The
 * shift has the prior N(0, covariance − explainedᵀ explained). */
typedef struct {
    const nff_monotone *flows;
    const double *base; /* fields × mesh */
    const double *covariance, *explained;
    size_t stride, explained_rows; /* of `covariance`; `explained` has rows × nodes */
    size_t rows;
    const nff_stencil *sensors;
    const double *readings, *noise; /* in units of u_unit; the noise is a variance */
    double u_unit;
} nff_inverse_problem;

/* One thread's solver and scratch. Starts as {0}. */
typedef struct {
    const nff_equation *equation;
    void *solver;
    size_t nodes;                 /* of all fields */
    double *predicted, *jacobian; /* at the last shift: the readings, and rows × nodes */
    double *values, *slopes;      /* fields × mesh */
    double *u, *weights, *by_value, *scratch;
    double *gain, *overlap, *step, *last_step;
    nff_cholesky system;
    nff_pool pool;
} nff_inversion;

bool nff_inversion_open(nff_inversion *self, const nff_equation *equation, size_t most_rows,
                        size_t most_explained, nff_error *error);

/* The readings that a shift predicts. False if the solver fails. */
bool nff_inversion_predict(nff_inversion *self, const nff_inverse_problem *problem,
                           const double *shift);

/* At the last prediction: the readings' Jacobian, or with `mix` the gradient of Σ mix × reading. */
bool nff_inversion_differentiate(nff_inversion *self, const nff_inverse_problem *problem,
                                 const double *mix, double *jacobian);

typedef enum { NFF_CONVERGED, NFF_UNSETTLED, NFF_UNSOLVED } nff_outcome;

/* Moves `shift` until its next step is below `tolerance`. Unless the outcome is NFF_UNSOLVED, the
 * prediction and the Jacobian are those of the shift, and `step` is that next step. */
nff_outcome nff_invert(nff_inversion *self, const nff_inverse_problem *problem, double tolerance,
                       double *shift);

void nff_inversion_close(nff_inversion *self);

#endif
