/* One thread's scratch for the log-likelihood of blocks and its gradient. The calls nest:
 *
 *   tabulate a batch { open a block { add snapshots } close it } collect the gradient */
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

typedef struct {
    const nff_unpacked *at;
    const nff_batch *batch;
    const nff_member *member;

    /* Over the batch's points */
    nff_point *points;
    double *loadings, *by_channel;
    double *covariance, *by_covariance; /* whole, and the lower triangle */
    double *parts;
    size_t parts_room;

    /* Over the block's readings, those of u last */
    nff_student density;
    nff_monotone_step *steps;
    double *inner; /* the values as the spline gets them */
    double *residuals, *by_residual;
    double *effects, *by_effect; /* of a regime's shift of 1 */
    double *expected;            /* the mean of the readings of u */
    double *projected;           /* readings of u × nodes */
    uint32_t *rows;

    nff_reference_sums sums;
    nff_monotone_sums flow_sums[NFF_MAX_FIELDS];
} nff_block_density;

/* The caller checks the pool. */
void nff_block_density_init(nff_block_density *self, const nff_observations *observations,
                            size_t most_points, nff_pool *pool);
void nff_block_density_free(nff_block_density *self);

/* The mean and covariance at the batch's points. Gradients will be added to `by_theta`. */
bool nff_block_density_tabulate(nff_block_density *self, const nff_unpacked *at,
                                const nff_batch *batch, double *by_theta, nff_error *error);

void nff_block_density_open(nff_block_density *self, const nff_member *member);

/* The log density of readings at the open block's points, not finite on a breakdown. `pseudo`
 * stands for those of u. */
double nff_block_density_add(nff_block_density *self, const double *values, const double *pseudo);

/* The sum of the log densities of a member's readings of the random fields, each taken alone. */
double nff_block_density_marginal(nff_block_density *self, const nff_member *member);

/* Draws such readings from the model. */
bool nff_block_density_simulate(nff_block_density *self, nff_rng *rng, double *values,
                                double *pseudo);

/* More snapshots may be added afterwards, and the block closed again. */
void nff_block_density_close(nff_block_density *self);

/* `only_open` is faster if no other block was closed since the last time. With `probe`, the last
 * mode gets the gradient of a shift of the mean by σ(x) B(x). */
void nff_block_density_collect(nff_block_density *self, bool only_open, bool probe);

/* The same for the flows, which may wait until after several batches. */
void nff_block_density_collect_flows(nff_block_density *self);

#endif
