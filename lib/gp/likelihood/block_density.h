/* One thread's scratch for the log-likelihood of pieces and its gradient. The calls nest:
 *
 *   tabulate a batch { open a piece { add snapshots } close it } collect the gradient */
#ifndef NFF_GP_LIKELIHOOD_BLOCK_DENSITY_H
#define NFF_GP_LIKELIHOOD_BLOCK_DENSITY_H

#include "gauss/student.h"
#include "gp/likelihood/basis.h"
#include "gp/likelihood/batches.h"

/* A candidate, unpacked once for all threads. */
typedef struct {
    const nff_kernel_model *model;
    const nff_basis *basis;
    nff_anchored reference;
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

    /* Over the piece's readings, those of u last */
    nff_student density;
    nff_monotone_step *steps;
    double *inner; /* the values as the spline gets them */
    double *residuals, *by_residual;
    double *effects, *by_effect; /* of a regime's shift of 1 */
    double *expected;            /* the mean of the readings of u */
    double *projected;           /* readings of u × nodes */
    uint32_t *rows;

    nff_anchored_sums sums;
    nff_monotone_sums flow_sums[NFF_MAX_FIELDS];
} nff_scorer;

/* The caller checks the pool. */
void nff_scorer_init(nff_scorer *self, const nff_records *records, size_t most_points,
                     nff_pool *pool);
void nff_scorer_free(nff_scorer *self);

/* The mean and covariance at the batch's points. Gradients will be added to `by_theta`. */
bool nff_scorer_tabulate(nff_scorer *self, const nff_unpacked *at, const nff_batch *batch,
                         double *by_theta, nff_error *error);

void nff_scorer_open(nff_scorer *self, const nff_member *member);

/* The log density of readings at the open piece's points, not finite on a breakdown. `pseudo`
 * stands for those of u. */
double nff_scorer_add(nff_scorer *self, const double *values, const double *pseudo);

/* The sum of the log densities of a member's readings of the random fields, each taken alone. */
double nff_scorer_marginal(nff_scorer *self, const nff_member *member);

/* Draws such readings from the model. */
bool nff_scorer_simulate(nff_scorer *self, nff_rng *rng, double *values, double *pseudo);

/* More snapshots may be added afterwards, and the piece closed again. */
void nff_scorer_close(nff_scorer *self);

/* `only_open` is faster if no other piece was closed since the last time. With `probe`, the last
 * mode gets the gradient of a shift of the mean by σ(x) B(x). */
void nff_scorer_collect(nff_scorer *self, bool only_open, bool probe);

/* The same for the flows, which may wait until after several batches. */
void nff_scorer_collect_flows(nff_scorer *self);

#endif
