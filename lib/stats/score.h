/* stats --score: how well conditional draws foretold readings that were held out. */
#ifndef NFF_STATS_SCORE_H
#define NFF_STATS_SCORE_H

#include "stats/gather.h"

/* Sums over readings. Starts as {0}. A miss is the draws' mean less the reading. */
typedef struct {
    double count, miss, squared_miss, crps, covered;
} nff_errors;

/* Scores a reading against the draws at one site of a tally with sketches. */
bool nff_errors_add(nff_errors *errors, const nff_tally *draws, size_t site, double truth,
                    nff_distribution *scratch, nff_error *error);
void nff_errors_merge(nff_errors *errors, const nff_errors *more);

/* The query must ask for sketches. */
bool nff_score(const nff_query *query, const char *truth_path, nff_output *output,
               nff_error *error);

#endif
