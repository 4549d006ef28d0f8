/* Turns readings of u into linear readings of the reference field: the scheme of Lindstrom and
 * Bates (1990), with the solver linearised at each snapshot's most probable fields. */
#ifndef NFF_GP_PDE_LINEARISE_H
#define NFF_GP_PDE_LINEARISE_H

#include "gp/likelihood/likelihood.h"
#include "gp/pde/inversion.h"

/* Starts as {0}. */
typedef struct {
    const nff_equation *equation;
    const nff_dataset *data;
    char failure[NFF_MAX_NAME + 80]; /* for messages: the first snapshot that failed, and why */
    size_t worker_count;
    struct nff_linear_worker *workers;
    nff_pool pool;
} nff_lineariser;

/* Also does nff_find_u_scales. */
bool nff_lineariser_open(nff_lineariser *self, nff_gp_model *model, const nff_equation *equation,
                         const nff_dataset *data, const nff_observations *observations,
                         double *typical, nff_error *error);

/* Fills each member's nff_linearised by (S4), and counts all snapshots whose last iteration failed.
 * Set the likelihood to a candidate afterwards. */
bool nff_linearise(nff_lineariser *self, nff_likelihood *likelihood, const nff_candidate *candidate,
                   const nff_batches *batches, size_t *failures, nff_error *error);

void nff_lineariser_close(nff_lineariser *self);

#endif
