/* A selection of blocks, cut into batches whose blocks share one covariance table. */
#ifndef NFF_GP_LIKELIHOOD_BATCHES_H
#define NFF_GP_LIKELIHOOD_BATCHES_H

#include "gp/likelihood/observations.h"

typedef struct {
    const nff_block *block;
    uint32_t *row; /* of each of its points in the batch's table */
} nff_member;

/* Members that read the same points lie together. The points increase, so nodes come first. */
typedef struct {
    size_t member_count, point_count;
    nff_member *members;
    uint32_t *points;
} nff_batch;

typedef struct {
    size_t batch_count, member_count, reading_count, most_points;
    nff_member *members;
    nff_batch *batches;
} nff_batches;

/* `chosen` has an entry per snapshot. The result lives in `pool`. */
bool nff_batches_make(nff_batches *self, const nff_observations *observations, const bool *chosen,
                      nff_pool *pool, nff_error *error);

#endif
