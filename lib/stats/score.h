/* stats --score: how well conditional draws foretold readings that were held out. */
#ifndef NFF_STATS_SCORE_H
#define NFF_STATS_SCORE_H

#include "stats/gather.h"

/* The query must ask for sketches. */
bool nff_score(const nff_query *query, const char *truth_path, nff_output *output,
               nff_error *error);

#endif
