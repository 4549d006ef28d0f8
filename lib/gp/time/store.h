/* A model's dynamics in an archive, and in a user's words. */
#ifndef NFF_GP_TIME_STORE_H
#define NFF_GP_TIME_STORE_H

#include "gp/time/dynamics.h"

/* None of these does anything for a model without dynamics. It must be ready before the load. */
void nff_dynamics_save(const nff_gp_model *model, nff_archive *archive);
bool nff_dynamics_load(nff_gp_model *model, const nff_archive *archive, nff_error *error);
void nff_dynamics_describe(const nff_gp_model *model, nff_output *output);

#endif
