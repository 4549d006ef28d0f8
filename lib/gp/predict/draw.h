/* Draws from a default model: the sampling half of its family. */
#ifndef NFF_GP_PREDICT_DRAW_H
#define NFF_GP_PREDICT_DRAW_H

#include "model/family.h"

void *nff_gp_drawer_new(const void *plan, size_t batch, nff_error *error);
void nff_gp_drawer_free(void *drawer);
bool nff_gp_condition(void *drawer, const nff_given *given, nff_rng *rng, nff_error *error);
bool nff_gp_draw(void *drawer, nff_rng *rng, size_t count, double *const *values, nff_error *error);

#endif
