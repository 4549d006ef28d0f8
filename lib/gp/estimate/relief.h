/* Sites that differ in a covariate such as elevation are farther apart than the map says. */
#ifndef NFF_GP_ESTIMATE_RELIEF_H
#define NFF_GP_ESTIMATE_RELIEF_H

#include "gp/prior/state.h"

/* Equation (6a): the covariates that are fixed at each sensor, each weighted by its effect on the
 * first field. The count is 0 if there are none, or the frame has no axis to spare. */
bool nff_propose_relief(const nff_gp_model *model, const nff_dataset *data, nff_relief *relief,
                        nff_error *error);

#endif
