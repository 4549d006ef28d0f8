/* The starting point of a fit: knots, anchors and first parameters. */
#ifndef NFF_GP_ESTIMATE_START_H
#define NFF_GP_ESTIMATE_START_H

#include "gp/likelihood/observations.h"

/* Fails on a reading beyond its bounds. */
bool nff_check_bounds(const nff_dataset *data, const nff_fit_settings *settings,
                      size_t skipped_field, nff_error *error);

/* `typical` gives the size of each random field that has no readings. */
bool nff_gp_setup(const nff_model *model, const nff_observations *observations,
                  const nff_fit_settings *settings, const double *typical, nff_error *error);

#endif
