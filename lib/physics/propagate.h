/* Adds the solution u of an equation to snapshots that hold its k, and perhaps its f. */
#ifndef NFF_PHYSICS_PROPAGATE_H
#define NFF_PHYSICS_PROPAGATE_H

#include "base/snapshot.h"
#include "physics/pde.h"

/* One thread at a time. It keeps its solver for as long as the grid stays the same. */
typedef struct nff_propagator nff_propagator;

/* It points to the equation, whose source gives way to a snapshot's own field f. */
nff_propagator *nff_propagator_new(const nff_pde *pde, nff_error *error);
void nff_propagator_free(nff_propagator *propagator);

/* How many snapshots with this k to hand over together. At most NFF_PROPAGATE_BATCH. */
enum { NFF_PROPAGATE_BATCH = 64 };
size_t nff_propagate_batch(const nff_field *k);

/* The snapshot's k. Since any points on a line make an uneven grid, sensor readings with gaps are
 * told by ends that move: `domain`, which starts as {0}, carries them between snapshots. */
const nff_field *nff_propagate_check(const nff_snapshot *snapshot, nff_box *domain,
                                     nff_error *error);

/* For snapshots that passed the check. u gets those sites of k that lie in the region, and replaces
 * any u already there. */
bool nff_propagate(nff_propagator *propagator, nff_snapshot *snapshots, size_t count,
                   nff_error *error);

/* nff_volumes_warn for the grid of the last snapshot solved. */
void nff_propagator_warn(const nff_propagator *propagator);

#endif
