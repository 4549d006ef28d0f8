/* A bounded table of the sets of sites in recent snapshots. */
#ifndef NFF_IO_STREAM_SLOTS_H
#define NFF_IO_STREAM_SLOTS_H

#include "base/snapshot.h"

enum { NFF_SLOTS = 256 };

/* Starts as {0}. */
typedef struct {
    nff_sites *sites[NFF_SLOTS];
    uint32_t hashes[NFF_SLOTS];
    size_t bytes, turn;
    struct {
        uint64_t serial, held_serial;
        size_t slot;
    } last[NFF_MAX_FIELDS]; /* per position in a snapshot: the set seen, and its equal here */
} nff_slots;

typedef struct {
    size_t slot;
    bool fresh; /* the set was not in the table before */
} nff_placement;

/* Retains `sites` in a slot, dropping what was there. */
bool nff_slots_set(nff_slots *slots, size_t slot, nff_sites *sites, nff_error *error);

/* Finds or makes a slot for each field's sites. The choice depends on coordinates alone. */
bool nff_slots_place(nff_slots *slots, const nff_snapshot *snapshot, nff_placement *placements,
                     nff_error *error);

void nff_slots_clear(nff_slots *slots);

#endif
