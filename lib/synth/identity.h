/* A number for each snapshot of a stream, to name its random numbers. It follows from the
 * snapshot's labels and not its position, so a shard gets what the whole stream would. */
#ifndef NFF_SYNTH_IDENTITY_H
#define NFF_SYNTH_IDENTITY_H

#include "base/snapshot.h"
#include "numeric/random.h"

/* Starts as {0}. Runs joined by cat repeat their names, so each return to the first name starts a
 * new lap with new numbers. */
typedef struct {
    uint64_t first, lap;
} nff_identities;

static inline uint64_t nff_identity(const nff_snapshot *snapshot) {
    return nff_key_text(snapshot->draw, snapshot->name);
}

static inline uint64_t nff_next_identity(nff_identities *seen, const nff_snapshot *snapshot) {
    const uint64_t identity = nff_identity(snapshot);
    if (seen->lap == 0)
        seen->first = identity;
    seen->lap += identity == seen->first;
    return identity + seen->lap - 1;
}

#endif
