/* One thread's scratch for the log densities of blocks and their gradient. The calls nest:
 *
 *   tabulate a batch { score a panel } collect the gradient */
#ifndef NFF_GP_LIKELIHOOD_BLOCK_DENSITY_H
#define NFF_GP_LIKELIHOOD_BLOCK_DENSITY_H

#include "gauss/student.h"
#include "gp/likelihood/basis.h"
#include "gp/likelihood/batches.h"

/* A candidate, unpacked once for all threads. */
typedef struct {
    const nff_gp_model *model;
    const nff_basis *basis;
    nff_reference reference;
    nff_monotone flow[NFF_MAX_FIELDS];
} nff_unpacked;

/* What scoring adds to `by_covariance`. Q_t is the precision that a block gives t at the points. */
typedef enum {
    NFF_VALUE_ONLY,
    NFF_GRADIENT,  /* (ααᵀ − Q_t)/2, and the gradient in everything else */
    NFF_PRECISION, /* −Q_t/2 alone */
} nff_scoring;

typedef struct {
    const nff_unpacked *at;
    const nff_batch *batch;
    const nff_panel *panel;
    nff_scoring scoring;

    /* Over the batch's points */
    nff_point *points;
    double *loadings, *by_channel;
    nff_covariance_table table;
    double *by_covariance; /* the lower triangle */
    uint32_t *slot;        /* the row of the panel */

    /* Over a block's readings */
    nff_monotone_step *steps;
    double *inner; /* the values as the spline gets them */

    /* Over the panel's rows, those of u last */
    nff_student density;
    double *residuals, *by_residual;
    double *effects, *by_effect; /* of a regime's shift of 1 */
    double *expected;            /* the mean of the readings of u */
    double *projected;           /* readings of u × nodes */

    nff_reference_sums sums;
    nff_monotone_sums flow_sums[NFF_MAX_FIELDS];
} nff_block_density;

/* The caller checks the pool. */
void nff_block_density_init(nff_block_density *self, const nff_observations *observations,
                            size_t most_points, nff_pool *pool);
void nff_block_density_free(nff_block_density *self);

/* The mean and covariance at the batch's points. Gradients will be added to `by_theta`, which may
 * be NULL if only values are wanted. */
bool nff_block_density_tabulate(nff_block_density *self, const nff_unpacked *at,
                                const nff_batch *batch, double *by_theta, nff_error *error);

/* Equation (8): the sum of the members' log densities, with the panel's sign. It is not finite on a
 * breakdown. */
double nff_block_density_score(nff_block_density *self, const nff_panel *panel,
                               nff_scoring scoring);

/* The sum of the log densities of a member's readings of the random fields, each taken alone. */
double nff_block_density_marginal(nff_block_density *self, const nff_member *member);

/* Carries the gradient in the covariance and the channels back to θ. */
void nff_block_density_collect(nff_block_density *self);

/* The same for the flows, which may wait until after several batches. */
void nff_block_density_collect_flows(nff_block_density *self);

#endif
