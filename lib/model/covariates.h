/* Covariates are read as fields, and used as properties of sites. */
#ifndef NFF_MODEL_COVARIATES_H
#define NFF_MODEL_COVARIATES_H

#include "base/snapshot.h"
#include "cli/options.h"

/* Gives the sites of every other field the values of these fields, which are then dropped. */
bool nff_attach_covariates(nff_snapshot *snapshot, const nff_texts *names, nff_error *error);

#endif
