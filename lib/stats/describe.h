/* The table of stats: moments, quantiles and shares above levels, site by site. */
#ifndef NFF_STATS_DESCRIBE_H
#define NFF_STATS_DESCRIBE_H

#include "stats/gather.h"

/* From a list such as "0.05,0.5,0.95". */
bool nff_parse_levels(const char *text, bool are_probabilities, nff_levels *levels,
                      nff_error *error);

/* Writes CSV, or NetCDF. The query must ask for sketches if there are any probabilities. */
bool nff_describe(const nff_query *query, const nff_levels *probabilities, bool as_netcdf,
                  nff_output *output, nff_error *error);

#endif
