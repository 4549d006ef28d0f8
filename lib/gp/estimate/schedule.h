/* The steps of the search, in order. */
#ifndef NFF_GP_ESTIMATE_SCHEDULE_H
#define NFF_GP_ESTIMATE_SCHEDULE_H

#include "gp/estimate/search.h"

/* Whether the next step is one of the first, which fit the pilot by which readings are judged. */
bool nff_schedule_in_pilot(const nff_search *search);

size_t nff_schedule_length(void);

/* Takes the search's next step. The last leaves the model fitted to all snapshots. */
bool nff_schedule_advance(nff_search *search, nff_error *error);

#endif
