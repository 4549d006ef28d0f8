/* A scalar field's ReLU flow at fixed sites. There r and t are piecewise linear in their one other
 * input, so a search among the kinks gives their values without a sum over the hidden layer. */
#ifndef NFF_PAPER_NETWORK_PIECES_H
#define NFF_PAPER_NETWORK_PIECES_H

#include "paper/network/realnvp.h"

typedef struct {
    float intercept[2], slope[2]; /* of r and t */
} nff_piece;

/* Both arrays hold `length` items for each site and block. Piece i ends at kink i. */
typedef struct {
    const nff_realnvp *flow;
    size_t length;
    float *kinks;
    nff_piece *pieces;
} nff_pieces;

/* The memory that a site takes, or 0 if the flow is not of this kind. */
size_t nff_pieces_bytes(const nff_realnvp *flow);

/* x[axis] has a coordinate per site. Keeps a pointer to `flow`. */
bool nff_pieces_new(nff_pieces *pieces, const nff_realnvp *flow, const nff_dual *x, size_t sites,
                    nff_pool *pool, nff_error *error);

/* nff_realnvp_to_field for a tape of draws × sites, where the sites start at `first`. */
void nff_pieces_to_field(const nff_pieces *pieces, size_t first, size_t sites,
                         nff_realnvp_tape *tape);

#endif
