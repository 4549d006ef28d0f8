/* The steps of the search, in order. */
#ifndef NFF_GP_ESTIMATE_SCHEDULE_H
#define NFF_GP_ESTIMATE_SCHEDULE_H

#include "gp/estimate/search.h"

size_t nff_ladder_length(void);

/* Takes the search's next step. The last leaves the model fitted to all snapshots. */
bool nff_ladder_climb(nff_search *search, nff_error *error);

#endif
