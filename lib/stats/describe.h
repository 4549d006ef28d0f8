/* The table of stats: moments and quantiles, site by site. */
#ifndef NFF_STATS_DESCRIBE_H
#define NFF_STATS_DESCRIBE_H

#include "stats/gather.h"

enum { NFF_MOST_QUANTILES = 128 };

typedef struct {
    size_t count;
    double at[NFF_MOST_QUANTILES];
} nff_probabilities;

/* From a list such as "0.05,0.5,0.95". */
bool nff_parse_probabilities(const char *text, nff_probabilities *probabilities, nff_error *error);

/* The query must ask for sketches if there are any probabilities. */
bool nff_describe(const nff_query *query, const nff_probabilities *probabilities,
                  nff_output *output, nff_error *error);

#endif
