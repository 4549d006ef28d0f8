/* Summaries of conditional draws set aside in a scratch file. Shards joined by cat return to each
 * snapshot once per shard, so no summary is known to be whole before the input ends. */
#ifndef NFF_STATS_SPOOL_H
#define NFF_STATS_SPOOL_H

#include "stats/summary.h"

#include <stdio.h>

/* Starts as {0}. */
typedef struct {
    FILE *file;
    nff_pool names;
    size_t count, capacity, taken;
    struct nff_spooled *parts;
} nff_spool;

/* The summary must be settled. */
bool nff_spool_put(nff_spool *spool, const nff_summary *summary, nff_error *error);

/* After the last put, while `taken` is below `count`: the merged parts of the next snapshot, in
 * order of first appearance, for the caller to free. */
nff_summary *nff_spool_take(nff_spool *spool, nff_detail detail, nff_error *error);

void nff_spool_free(nff_spool *spool);

#endif
