/* How much of the differences between stations their covariates account for. */
#ifndef NFF_MODEL_SCREEN_EXPLAINED_H
#define NFF_MODEL_SCREEN_EXPLAINED_H

#include "model/dataset.h"

/* `levels` is per sensor. Those of the listed ones are replaced by their regression on the sensors'
 * mean covariates, less a constant. Without covariates that is 0. */
bool nff_explain_levels(const nff_dataset *data, const uint32_t *sensors, size_t count,
                        double *levels, nff_error *error);

#endif
