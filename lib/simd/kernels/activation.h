/* An activation σ and its derivatives. */
#ifndef NFF_SIMD_KERNELS_ACTIVATION_H
#define NFF_SIMD_KERNELS_ACTIVATION_H

#include "simd/elementary.h"
#include "simd/layer.h"

/* Compared as integers, which leaves the multiplying units free. */
NFF_INLINE vi32 is_positive(vf x) {
    return (vi32)x > 0;
}

NFF_INLINE vf activated(nff_activation kind, vf x) {
    return kind == NFF_RELU ? vf_max(vf_splat(0), x) : x * vf_sigmoid(x);
}

/* σ′(x) × factor */
NFF_INLINE vf times_slope(nff_activation kind, vf x, vf factor) {
    if (kind == NFF_RELU)
        return vf_where(is_positive(x), factor);
    const vf gate = vf_sigmoid(x);
    return gate * (1 + x * (1 - gate)) * factor;
}

/* σ″(x) of SiLU. That of ReLU is zero. */
NFF_INLINE vf silu_bend(vf x) {
    const vf gate = vf_sigmoid(x);
    return gate * (1 - gate) * (2 + x * (1 - 2 * gate));
}

#endif
