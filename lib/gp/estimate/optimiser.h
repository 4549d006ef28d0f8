/* The most probable parameters of a candidate whose structure is fixed. */
#ifndef NFF_GP_ESTIMATE_OPTIMISER_H
#define NFF_GP_ESTIMATE_OPTIMISER_H

#include "gp/information/information.h"

/* The prior's deviation of a covariate's coefficient in a mode. */
#define NFF_MODE_EFFECT 0.3

/* Starts as {0}. */
typedef struct {
    nff_likelihood likelihood;
    nff_candidate *candidate;
    const nff_batches *batches;

    /* The free parameters: scalars with independent priors, and then the surfaces. */
    size_t count, scalar_count;
    size_t *index; /* in θ */
    double *centre, *precision;
    size_t start[NFF_MAX_FIELDS][NFF_SURFACE_KINDS];

    /* The last evaluation, and a hash of what it depends on */
    bool evaluated;
    uint64_t key, revision; /* the second is the basis's */
    double log_likelihood, *by_theta;

    double *information; /* count × count */

    nff_effort informed; /* of this candidate, at about these parameters */
    double *matrix;      /* count × count, scratch */
    double *x, *pull, *diagonal;
    const char *stage; /* to show as progress, with the share of the fit that is done; or NULL */
    double done;
    size_t information_room, matrix_room;
    nff_pool pool;
} nff_optimiser;

bool nff_optimiser_open(nff_optimiser *self, const nff_gp_model *model,
                        const nff_observations *observations, size_t most_points, nff_error *error);

/* Later calls work on this candidate and these snapshots. Call it again if the structure changes.
 */
bool nff_optimiser_focus(nff_optimiser *self, nff_candidate *candidate, const nff_batches *batches,
                         nff_error *error);

/* The log-likelihood plus the log prior, less its normalising constant. `gradient` is over the
 * free parameters, or NULL. */
bool nff_log_posterior(nff_optimiser *self, double *value, double *gradient, nff_error *error);

/* Makes the information and the last evaluation those of one point. */
bool nff_optimiser_inform(nff_optimiser *self, nff_effort effort, nff_error *error);

/* `matrix` = information + the prior's precision. */
bool nff_posterior_precision(nff_optimiser *self, nff_error *error);

/* Replaces a count × count matrix by its lower Cholesky factor. `diagonal` is scratch. */
void nff_factor_precision(double *matrix, size_t count, double *diagonal);

/* Maximises the log posterior, to within `tolerance`, or until it is plain that it will stay below
 * `goal`, which may be −∞. */
bool nff_optimise(nff_optimiser *self, double tolerance, double goal, nff_error *error);

/* How many parameters the readings determine, rather than the prior. */
bool nff_effective_parameters(nff_optimiser *self, double *count, nff_error *error);

void nff_optimiser_close(nff_optimiser *self);

#endif
