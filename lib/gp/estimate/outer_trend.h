/* A trend can lie inside the flow, as in exp(m(x) + g), or outside it, as in a(x) + exp(g). */
#ifndef NFF_GP_ESTIMATE_OUTER_TREND_H
#define NFF_GP_ESTIMATE_OUTER_TREND_H

#include "gp/estimate/optimiser.h"

/* Whether the candidate has a mean or scale surface inside this field's flow that may be moved. */
bool nff_may_move_outside(const nff_gp_model *model, const nff_candidate *candidate, size_t field);

/* Replaces them by an offset and a gain with about the same effect, and starts the flow afresh. */
void nff_move_outside(const nff_gp_model *model, nff_candidate *candidate, size_t field);

/* Puts the knots at the same quantiles of the readings as the flow now gets them. `placed` is false
 * if those are not distinct. */
bool nff_replace_knots(nff_optimiser *optimiser, size_t field, bool *placed, nff_error *error);

#endif
