#include "io/stream/slots.h"

#include <libdeflate.h>
#include <string.h>

/* Small sets take the upper slots in turn. A large one takes the lowest slot that its snapshot
 * does not need, so that large sets never pile up. */
enum { LARGE_SLOTS = NFF_MAX_FIELDS, LARGE_BYTES = 1 << 13, NO_SLOT = NFF_SLOTS };

static size_t bytes_of(const nff_sites *sites) {
    return sites ? sites->count * sites->dim * sizeof(double) : 0;
}

static uint32_t hash_of(const nff_sites *sites) {
    return libdeflate_crc32(0, sites->coords, bytes_of(sites));
}

bool nff_slots_set(nff_slots *slots, size_t slot, nff_sites *sites, nff_error *error) {
    const size_t bytes = slots->bytes - bytes_of(slots->sites[slot]) + bytes_of(sites);
    if (bytes > NFF_MAX_RECORD)
        return nff_fail(error, "the sets of sites in use are past the limit of %d MiB",
                        NFF_MAX_RECORD >> 20);
    nff_sites_retain(sites);
    nff_sites_release(slots->sites[slot]);
    slots->sites[slot] = sites;
    slots->bytes = bytes;
    return true;
}

static size_t find(const nff_slots *slots, const nff_sites *sites, uint32_t hash) {
    for (size_t slot = 0; slot < NFF_SLOTS; slot++)
        if (slots->hashes[slot] == hash && slots->sites[slot] &&
            nff_sites_equal(slots->sites[slot], sites))
            return slot;
    return NO_SLOT;
}

static size_t recall(const nff_slots *slots, size_t position, const nff_sites *sites) {
    const size_t slot = slots->last[position].slot;
    const bool same = slots->last[position].serial == sites->serial &&
                      slots->last[position].held_serial == slots->sites[slot]->serial;
    return same ? slot : NO_SLOT;
}

static bool is_needed(size_t slot, const nff_placement *placements, size_t count) {
    for (size_t f = 0; f < count; f++)
        if (placements[f].slot == slot)
            return true;
    return false;
}

static size_t choose(nff_slots *slots, const nff_sites *sites, const nff_placement *placements,
                     size_t count) {
    for (size_t lowest = 0;; lowest++) {
        const size_t slot = bytes_of(sites) > LARGE_BYTES
                                ? lowest
                                : LARGE_SLOTS + slots->turn++ % (NFF_SLOTS - LARGE_SLOTS);
        if (!is_needed(slot, placements, count))
            return slot;
    }
}

bool nff_slots_place(nff_slots *slots, const nff_snapshot *snapshot, nff_placement *placements,
                     nff_error *error) {
    const size_t count = snapshot->field_count;
    uint32_t hashes[NFF_MAX_FIELDS];
    /* Sets already here are claimed first, so that no new one pushes them out. */
    for (size_t f = 0; f < count; f++) {
        const nff_sites *sites = snapshot->fields[f].sites;
        const size_t slot = recall(slots, f, sites);
        hashes[f] = slot == NO_SLOT ? hash_of(sites) : slots->hashes[slot];
        placements[f] =
            (nff_placement){slot == NO_SLOT ? find(slots, sites, hashes[f]) : slot, false};
    }
    bool added = false;
    for (size_t f = 0; f < count; f++) {
        nff_sites *sites = snapshot->fields[f].sites;
        size_t slot = placements[f].slot;
        if (slot == NO_SLOT && added)
            slot = find(slots, sites, hashes[f]);
        if (slot == NO_SLOT) {
            slot = choose(slots, sites, placements, count);
            if (!nff_slots_set(slots, slot, sites, error))
                return false;
            slots->hashes[slot] = hashes[f];
            placements[f].fresh = added = true;
        }
        slots->last[f].slot = placements[f].slot = slot;
        slots->last[f].serial = sites->serial;
        slots->last[f].held_serial = slots->sites[slot]->serial;
    }
    return true;
}

void nff_slots_clear(nff_slots *slots) {
    for (size_t slot = 0; slot < NFF_SLOTS; slot++)
        nff_sites_release(slots->sites[slot]);
    memset(slots, 0, sizeof *slots);
}
