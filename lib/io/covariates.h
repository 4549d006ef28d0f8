/* Covariates travel as fields of a snapshot. */
#ifndef NFF_IO_COVARIATES_H
#define NFF_IO_COVARIATES_H

#include "base/snapshot.h"
#include "io/readings/choices.h"

/* Fails unless each has an exact value at every site of the other fields. */
bool nff_check_covariates(const nff_snapshot *snapshot, const nff_choices *choices,
                          nff_error *error);

#endif
