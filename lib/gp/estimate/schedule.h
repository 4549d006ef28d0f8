/* The steps of the search, in order. */
#ifndef NFF_GP_ESTIMATE_SCHEDULE_H
#define NFF_GP_ESTIMATE_SCHEDULE_H

#include "gp/estimate/search.h"

/* The first steps fit the pilot, by which readings are judged: a kernel, a bend and a mean. */
enum { NFF_PILOT_STEPS = 3 };

size_t nff_schedule_length(void);

/* Takes the search's next step. The last leaves the model fitted to all snapshots. */
bool nff_schedule_advance(nff_search *search, nff_error *error);

#endif
