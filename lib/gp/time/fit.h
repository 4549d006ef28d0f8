/* The second stage of a fit: how the snapshots depend on each other. */
#ifndef NFF_GP_TIME_FIT_H
#define NFF_GP_TIME_FIT_H

#include "gp/prior/state.h"

/* The model must be ready, and `data` the readings that it trusts. Its dynamics stay NULL if the
 * snapshots are not times, or show no dependence. */
bool nff_fit_dynamics(nff_gp_model *model, const nff_dataset *data,
                      const nff_fit_settings *settings, nff_error *error);

#endif
