/* The variance of each slice's innovations, which drifts: equation (22). */
#ifndef NFF_GP_TIME_VOLATILITY_H
#define NFF_GP_TIME_VOLATILITY_H

#include "gp/time/series.h"

/* Sets those of the smoother's slices from its chains. */
bool nff_follow_volatility(nff_series *series, nff_error *error);

/* The law under which each slice's innovations are likeliest given the other slices'. */
bool nff_choose_volatility(const nff_series *series, nff_volatility *volatility, nff_error *error);

#endif
