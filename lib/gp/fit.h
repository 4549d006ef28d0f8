/* The default model's fit, from a dataset to a model. */
#ifndef NFF_GP_FIT_H
#define NFF_GP_FIT_H

#include "model/family.h"

bool nff_gp_fit(nff_model *model, const nff_dataset *data, const nff_fit_settings *settings,
                nff_checkpoint *checkpoint, nff_error *error);

#endif
