/* A selection of snapshots as terms of the log-likelihood, arranged so that they share their work.
 * A large snapshot is a sum of conditional densities, equation (11), each a block less its part
 * that is given. */
#ifndef NFF_GP_LIKELIHOOD_BATCHES_H
#define NFF_GP_LIKELIHOOD_BATCHES_H

#include "gauss/orthant.h"
#include "gp/likelihood/observations.h"

typedef struct {
    const nff_block *block;
    uint32_t *row;          /* of each of its points in the batch's table */
    size_t censored;        /* readings */
    nff_ep_factor *factors; /* for each of those, in each regime: where the last pass left them */
} nff_member;

/* Members that share one factorisation, of the covariance at `rows`. Each reads some of those. */
typedef struct {
    double sign; /* −1 for readings that are given */
    size_t row_count, member_count;
    const uint32_t *rows;
    nff_member *members;
} nff_panel;

/* Panels that share one table of covariances. The points increase, so any nodes come first. */
typedef struct {
    size_t point_count, member_count, panel_count;
    uint32_t *points;
    nff_member *members;
    nff_panel *panels; /* those of positive sign first */
    size_t group;      /* of Vecchia's approximation, where the first span the most; or 0 */
} nff_batch;

typedef struct {
    size_t batch_count, member_count, snapshot_count, reading_count, most_points;
    nff_member *members;
    nff_batch *batches;
} nff_batches;

/* How large snapshots are cut. */
typedef struct {
    size_t head, group, neighbours; /* as in gauss/vecchia.h; neighbours ≤ NFF_MOST_NEIGHBOURS */
    bool always;                    /* even where exact algebra is affordable */
} nff_grouping;

extern const nff_grouping nff_usual_grouping;

/* The most work in a pass over snapshots that share a network, and over others. Its unit is an
 * exact reading in a network. Beyond it a random part of the terms stands for all. */
typedef struct {
    double network, apart;
} nff_budget;

/* `chosen` has an entry per snapshot. The result lives in `pool`. */
bool nff_batches_make(nff_batches *self, const nff_observations *observations, const bool *chosen,
                      nff_budget budget, const nff_grouping *grouping, nff_pool *pool,
                      nff_error *error);

/* Zeroes the members' factors, so that what follows does not depend on what went before. */
void nff_batches_forget(const nff_batches *self);

#endif
