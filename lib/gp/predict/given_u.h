/* Conditions draws on readings of u. Each draw is moved as little as its prior allows until the
 * solver gives the readings, with their noise drawn anew (randomised maximum likelihood). */
#ifndef NFF_GP_PREDICT_GIVEN_U_H
#define NFF_GP_PREDICT_GIVEN_U_H

#include "gp/pde/inversion.h"
#include "gp/predict/posterior.h"

/* Starts as {0}. */
typedef struct {
    const nff_gp_plan *plan;
    nff_inverse_problem problem; /* no rows: there are no readings */
    nff_inversion inversion;
    double *readings, *perturbed; /* rows: as given, and with a draw's noise */
    double *base, *shift;         /* fields × mesh, and nodes */
    nff_pool pool;
} nff_given_u;

/* `direct` is already set to the snapshot's other readings; the weights of its regimes take in
 * those of u. `u` may be NULL. */
bool nff_given_u_set(nff_given_u *self, nff_posterior *direct, const nff_field *u,
                     nff_error *error);

/* (S7). Moves one draw of t at the plan's priors, whose noise has the scale τ. False if it cannot.
 */
bool nff_given_u_apply(nff_given_u *self, nff_rng *rng, double scale, double *values);

void nff_given_u_free(nff_given_u *self);

#endif
