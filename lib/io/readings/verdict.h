/* Whether readings that repeat a site are replicates, to be averaged, or different things. */
#ifndef NFF_IO_READINGS_VERDICT_H
#define NFF_IO_READINGS_VERDICT_H

#include "io/readings/repeats.h"

/* A bit for each of the layout's traits that tells replicates apart. */
uint32_t nff_replicate_traits(const nff_table_layout *layout);

/* Fails if the repeats so far differ in a depth, a quantity or a time. */
bool nff_check_repeats(const nff_readings_source *source, const nff_table_layout *layout,
                       const nff_repeats *repeats, nff_error *error);

/* After the last of `total` readings: fails if some other column keeps readings apart throughout,
 * and else warns of what was averaged. */
bool nff_conclude_repeats(const nff_readings_source *source, const nff_table_layout *layout,
                          const nff_repeats *repeats, uint64_t total, nff_error *error);

#endif
