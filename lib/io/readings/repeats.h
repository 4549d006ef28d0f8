/* Readings of one field at one site. */
#ifndef NFF_IO_READINGS_REPEATS_H
#define NFF_IO_READINGS_REPEATS_H

#include "io/readings/grouper.h"

/* Starts as {0}. */
typedef struct {
    uint64_t count, first_line;
    double discord; /* Σ |a − b| / (|a| + |b|) */
    /* Per trait, the repeats that differ in it, and of those the ones that no mark of a replicate
     * explains. The caller sets a bit of `replicate_traits` for each such mark. */
    uint64_t differing[NFF_MOST_TRAITS], unexplained[NFF_MOST_TRAITS];
    uint32_t replicate_traits;
    uint64_t opposed_line; /* of a reading that is both above and below its limits, or 0 */
} nff_repeats;

/* Replaces repeated readings by their mean, in the place of the first, and returns how many
 * readings are left. They end up ordered by field, and then by position or else by site. */
size_t nff_merge_repeats(nff_reading *readings, size_t count, bool by_position,
                         nff_repeats *repeats);

/* The sites of count ≥ 1 readings. */
nff_sites *nff_sites_of(const nff_reading *readings, size_t count, size_t dim, nff_error *error);

/* Adds count ≥ 1 readings to a snapshot, as one field. */
bool nff_add_readings(nff_snapshot *snapshot, const char *field, const nff_reading *readings,
                      size_t count, size_t dim, nff_error *error);

#endif
