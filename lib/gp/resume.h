/* The search's state in a checkpoint. */
#ifndef NFF_GP_RESUME_H
#define NFF_GP_RESUME_H

#include "gp/estimate/search.h"

bool nff_search_save(const nff_search *search, nff_checkpoint *checkpoint, nff_error *error);

/* The search must be open on the same observations. */
bool nff_search_resume(nff_search *search, const nff_archive *state, nff_error *error);

#endif
