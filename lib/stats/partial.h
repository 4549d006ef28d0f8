/* Summaries as archives, so that Monte Carlo can be split across machines: see stats(1). */
#ifndef NFF_STATS_PARTIAL_H
#define NFF_STATS_PARTIAL_H

#include "base/archive.h"
#include "stats/summary.h"

/* The summary must be settled. It may have no fields. */
bool nff_partial_save(const nff_summary *summary, nff_archive *archive, nff_error *error);

/* Fails if the archive lacks the detail. */
nff_summary *nff_partial_load(const nff_archive *archive, nff_detail detail, nff_error *error);

#endif
