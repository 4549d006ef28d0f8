/* Moves that change the priors of the optimiser's candidate, or add to it. */
#ifndef NFF_GP_ESTIMATE_SHRINKAGE_H
#define NFF_GP_ESTIMATE_SHRINKAGE_H

#include "gp/estimate/optimiser.h"

/* The log Bayes factor below which a surface is dropped. */
#define NFF_IDLE_EVIDENCE 1.0

/* Turns a surface on, at zero, with a prior that is yet to be chosen. */
void nff_surface_start(nff_structure *structure, const nff_layout *layout, size_t field,
                       nff_surface_kind kind);
void nff_surface_remove(nff_candidate *candidate, const nff_layout *layout, size_t field,
                        nff_surface_kind kind);

/* Chooses the prior of a surface in use, with all other parameters integrated out. `gain` is the
 * log Bayes factor for the surface. `afresh` ignores the prior it has. */
bool nff_tune_surface(nff_optimiser *optimiser, size_t field, nff_surface_kind kind, bool afresh,
                      double *gain, nff_error *error);

#endif
