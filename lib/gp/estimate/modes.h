/* Where new modes start from. */
#ifndef NFF_GP_ESTIMATE_MODES_H
#define NFF_GP_ESTIMATE_MODES_H

#include "gp/estimate/optimiser.h"

/* Adds up to `count` modes, along which the readings vary most beyond what the candidate expects,
 * and refocuses the optimiser. */
bool nff_add_modes(nff_optimiser *optimiser, size_t count, nff_error *error);

#endif
