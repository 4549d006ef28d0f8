/* The steps of the search, in order. */
#ifndef NFF_KERNEL_LADDER_H
#define NFF_KERNEL_LADDER_H

#include "kernel/search.h"

size_t nff_ladder_length(void);

/* Takes the search's next step. The last leaves the model fitted to all snapshots. */
bool nff_ladder_climb(nff_search *search, nff_error *error);

#endif
