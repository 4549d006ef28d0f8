/* Finds the columns of a long table that hold its readings. */
#ifndef NFF_IO_READINGS_VALUES_H
#define NFF_IO_READINGS_VALUES_H

#include "io/readings/layout.h"

/* Those that were chosen, or else the one that is named as the value, or else the only column of
 * numbers left over. Call it once places, names and covariates are taken. */
bool nff_take_values(nff_table_layout *layout, nff_error *error);

#endif
