/* What a default model has learnt, in a user's terms and units. */
#ifndef NFF_GP_DESCRIBE_H
#define NFF_GP_DESCRIBE_H

#include "model/family.h"

void nff_gp_describe(const nff_model *model, nff_output *output);

#endif
