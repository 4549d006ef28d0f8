/* L_equ and L_bnd of Algorithm 2, in the user's units. Several draws of ξ share each box's
 * position, which leaves the estimates unbiased and saves most evaluations of the networks. */
#ifndef NFF_PAPER_PHYSICS_H
#define NFF_PAPER_PHYSICS_H

#include "paper/step.h"

typedef struct nff_paper_physics nff_paper_physics;

/* Reserves its places in `sites`, which has an entry per group. */
nff_paper_physics *nff_paper_physics_new(const nff_model *model, nff_paper_sites *sites,
                                         nff_pool *pool, nff_error *error);
void nff_paper_physics_free(nff_paper_physics *physics);

/* Draws a step's boxes and boundary points. Fails where a formula is not finite. */
bool nff_paper_physics_place(nff_paper_physics *physics, uint64_t key, nff_error *error);

/* One chunk's share of the two terms. It sets the gradients by its own sites and by the flows. */
nff_paper_loss nff_paper_physics_chunk(nff_paper_physics *physics, size_t chunk);

#endif
