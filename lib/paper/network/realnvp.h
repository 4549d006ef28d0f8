/* RealNVP conditioned on position. Block i maps component i mod D from z to z eˢ + t, where
 * s = tanh r, and r and t are networks of the other components and of x. */
#ifndef NFF_PAPER_NETWORK_REALNVP_H
#define NFF_PAPER_NETWORK_REALNVP_H

#include "base/limits.h"
#include "base/pool.h"
#include "numeric/random.h"
#include "simd/coupling.h"

enum { NFF_MAX_COMPONENTS = NFF_SHALLOW_INPUTS + 1 - NFF_MAX_DIM, NFF_MAX_BLOCKS = 64 };

typedef struct {
    size_t components; /* D ≥ 2 */
    size_t kept;       /* the leading components that are the field; the rest is auxiliary noise */
    size_t dim, blocks, width;
    nff_activation activation;
    float *weights; /* per block, those of r and then those of t */
} nff_realnvp;

size_t nff_realnvp_size(const nff_realnvp *flow);

/* Block `index`'s network r (which = 0) or t (which = 1). */
nff_shallow_net nff_realnvp_network(const nff_realnvp *flow, size_t index, size_t which);

/* The blocks that F_ZK needs for the kept components. */
size_t nff_realnvp_blocks_used(const nff_realnvp *flow);

/* Random hidden layers and zero output layers: the identity map. */
void nff_realnvp_randomise(const nff_realnvp *flow, nff_rng *rng);

typedef enum { NFF_FLOW_VALUES, NFF_FLOW_GRADIENTS, NFF_FLOW_TANGENTS } nff_flow_use;

typedef struct {
    nff_shallow_points given;
    nff_shallow_result network[2];
    nff_affine_step step;
} nff_realnvp_block;

/* One pass over some points. Each use includes those before it. Only F_ZK carries tangents. */
typedef struct {
    nff_flow_use use;
    size_t count; /* the caller sets these three */
    nff_dual x[NFF_MAX_DIM], input[NFF_MAX_COMPONENTS];
    nff_dual output[NFF_MAX_COMPONENTS];
    nff_dual by[NFF_MAX_COMPONENTS]; /* a gradient by the output; after an adjoint, by the input */
    nff_dual by_network[2];
    nff_realnvp_block *blocks;
} nff_realnvp_tape;

nff_realnvp_tape nff_realnvp_tape_new(nff_pool *pool, const nff_realnvp *flow, size_t capacity,
                                      nff_flow_use use);

/* F_ZK. Only the kept components of the output are valid, and only they are read from `by`. */
void nff_realnvp_to_field(const nff_realnvp *flow, nff_realnvp_tape *tape);
void nff_realnvp_to_field_adjoint(const nff_realnvp *flow, const nff_realnvp_tape *tape,
                                  float *gradient);

/* F_KZ. Returns the sum over the points of log |det ∂F_KZ/∂k|. */
double nff_realnvp_to_reference(const nff_realnvp *flow, nff_realnvp_tape *tape);

/* Both adjoints add to `gradient`. `by_log_determinant` is the loss's slope in that sum. */
void nff_realnvp_to_reference_adjoint(const nff_realnvp *flow, const nff_realnvp_tape *tape,
                                      float by_log_determinant, float *gradient);

#endif
