/* A small network's own regression on its last three steps: equation (23). */
#ifndef NFF_GP_TIME_TRANSITION_H
#define NFF_GP_TIME_TRANSITION_H

#include "gp/time/series.h"

/* Blends the covariance of the series' chains with the dynamics' own, by the weight that predicts
 * held-out stretches best. The transition stays NULL if that is the dynamics' alone. The smoother
 * must be settled, and the dynamics' stations those of the shared network. Memory comes from
 * `pool`. */
bool nff_fit_transition(const nff_series *series, nff_dynamics *dynamics, nff_pool *pool,
                        nff_error *error);

#endif
