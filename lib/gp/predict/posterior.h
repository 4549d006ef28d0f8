/* Conditions draws of the reference field on readings of k, f or any other random field, by
 * Matheron's rule: a free draw is corrected by kriging its misfit at the readings. */
#ifndef NFF_GP_PREDICT_POSTERIOR_H
#define NFF_GP_PREDICT_POSTERIOR_H

#include "gauss/student.h"
#include "gp/predict/plan.h"

/* Starts as {0}. */
typedef struct {
    const nff_gp_plan *plan;
    size_t count; /* of readings */
    nff_site_prior *priors;
    nff_student readings[2]; /* their covariance with noise, and their residuals in each regime */
    double log_weight[2];    /* of each regime, given what is known */
    double level[NFF_MAX_FIELDS]; /* of the snapshot, if it is unlike any in training */
    bool censored;
    size_t fixed_count;
    nff_fixed_value *fixed; /* draws at a given site */

    /* A free draw at the readings is its regression on the basis priors, plus what is left. */
    nff_pivoted basis;
    double *regression; /* count × basis.rank */
    nff_cholesky left;

    double *cross; /* count × priors, or × a tile of them if that is too much to keep */
    size_t tile;
    double *gathered, *misfits, *residuals, *white;
    nff_pool pool;
} nff_posterior;

/* Forgets any earlier readings. `given` may be NULL. */
bool nff_posterior_set(nff_posterior *self, const nff_gp_plan *plan, const nff_given *given,
                       size_t batch, nff_error *error);

/* Turns free draws with τ = 1 into conditional ones, each in a regime of its own, and gives the τ
 * of each. It works without readings too. */
void nff_posterior_apply(nff_posterior *self, nff_rng *rng, size_t draws, double *values,
                         double *scales);

void nff_posterior_free(nff_posterior *self);

#endif
