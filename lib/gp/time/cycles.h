/* Daily and yearly cycles of a series: equation (20). */
#ifndef NFF_GP_TIME_CYCLES_H
#define NFF_GP_TIME_CYCLES_H

#include "gp/time/series.h"

/* Sets those that the record is long enough for and that predict held-out stretches better. The
 * dynamics' stations, if any, are the shared network's. Memory comes from `pool`. */
bool nff_fit_cycles(const nff_series *series, nff_dynamics *dynamics, nff_pool *pool,
                    nff_error *error);

#endif
