/* stats --against: the relative L2 errors of the mean and the standard deviation. */
#ifndef NFF_STATS_AGAINST_H
#define NFF_STATS_AGAINST_H

#include "stats/gather.h"

/* The reference is snapshots, partial results or a table from stats. */
bool nff_compare_against(const nff_query *query, const char *reference_path, nff_output *output,
                         nff_error *error);

#endif
