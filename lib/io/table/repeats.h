/* Readings of one field at one site. */
#ifndef NFF_IO_TABLE_REPEATS_H
#define NFF_IO_TABLE_REPEATS_H

#include "io/table/grouper.h"

/* Starts as {0}. */
typedef struct {
    uint64_t count, first_line;
    uint64_t opposed_line; /* of a reading that is both above and below its limits, or 0 */
} nff_repeats;

/* Replaces repeated readings by their mean, in the place of the first, and returns how many
 * readings are left. They end up ordered by field, and then by position or else by site. */
size_t nff_merge_repeats(nff_reading *readings, size_t count, bool by_position,
                         nff_repeats *repeats);

/* The sites of count ≥ 1 readings. */
nff_sites *nff_sites_of(const nff_reading *readings, size_t count, size_t dim, nff_error *error);

#endif
