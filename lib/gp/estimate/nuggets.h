/* A station whose mean is unlike its neighbours', as a badly sited one's is, should not pull the
 * map toward it. */
#ifndef NFF_GP_ESTIMATE_NUGGETS_H
#define NFF_GP_ESTIMATE_NUGGETS_H

#include "gp/prior/state.h"

/* Equation (14a): gives each station of a fitted model a nugget of its own in the mean or offset,
 * if that predicts the stations better from each other. Make the model ready afterwards. */
bool nff_fit_nuggets(nff_gp_model *model, nff_error *error);

#endif
