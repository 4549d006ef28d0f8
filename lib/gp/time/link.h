/* Links a series into a chain of regressions, and settles its smoother. */
#ifndef NFF_GP_TIME_LINK_H
#define NFF_GP_TIME_LINK_H

#include "gp/time/series.h"

/* Starts the chains: at the readings, with censored ones drawn given their own snapshot. */
bool nff_series_start_chains(nff_series *self, nff_error *error);

/* Regresses each slice on those before it, under the dynamics as they are now. */
bool nff_series_link(nff_series *self, nff_error *error);

/* Factors the smoother, and draws its chains anew. */
bool nff_series_smooth(nff_series *self, uint64_t round, nff_error *error);

/* Whether the slices before this one lie at the transition's lags. */
bool nff_is_on_step(const nff_series *self, size_t moment);

#endif
