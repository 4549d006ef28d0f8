/* A default model in an archive. */
#ifndef NFF_GP_STORE_H
#define NFF_GP_STORE_H

#include "gp/prior/state.h"

void nff_gp_save(const nff_model *model, nff_archive *archive);
bool nff_gp_load(nff_model *model, const nff_archive *archive, nff_error *error);

/* The candidate alone, for a layout that is known. */
void nff_candidate_save(const nff_candidate *candidate, const nff_layout *layout,
                        nff_archive *archive);
bool nff_candidate_load(nff_candidate *candidate, const nff_layout *layout,
                        const nff_archive *archive, nff_error *error);

#endif
