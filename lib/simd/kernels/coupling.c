#include "simd/coupling.h"

#include "simd/elementary.h"

static void forward(const nff_affine_step *step) {
    const nff_affine_step c = *step;
    for (size_t i = 0; i < c.count; i += VF_LANES) {
        const vf z = vf_load(c.before.value + i);
        const vf s = vf_tanh(vf_load(c.r.value + i)), factor = vf_exp(s);
        vf_store(c.s + i, s);
        vf_store(c.factor + i, factor);
        vf_store(c.after.value + i, z * factor + vf_load(c.t.value + i));
        if (!c.before.tangent)
            continue;
        const vf s_tangent = (1 - s * s) * vf_load(c.r.tangent + i);
        vf_store(c.after.tangent + i, factor * (vf_load(c.before.tangent + i) + z * s_tangent) +
                                          vf_load(c.t.tangent + i));
    }
}

static void forward_adjoint(const nff_affine_step *step, nff_dual by, nff_dual by_r,
                            nff_dual by_t) {
    const nff_affine_step c = *step;
    for (size_t i = 0; i < c.count; i += VF_LANES) {
        const vf z = vf_load(c.before.value + i), s = vf_load(c.s + i), s_by_r = 1 - s * s;
        const vf factor = vf_load(c.factor + i), by_k = vf_load(by.value + i);
        vf by_z = by_k * factor, by_s = by_z * z;
        if (c.before.tangent) {
            const vf by_k_tangent = vf_load(by.tangent + i), by_z_tangent = by_k_tangent * factor;
            const vf r_tangent = vf_load(c.r.tangent + i);
            by_z += by_z_tangent * s_by_r * r_tangent;
            by_s +=
                by_z_tangent * (vf_load(c.before.tangent + i) + z * (s_by_r - 2 * s) * r_tangent);
            vf_store(by.tangent + i, by_z_tangent);
            vf_store(by_r.tangent + i, by_z_tangent * z * s_by_r);
            vf_store(by_t.tangent + i, by_k_tangent);
        }
        vf_store(by.value + i, by_z);
        vf_store(by_r.value + i, by_s * s_by_r);
        vf_store(by_t.value + i, by_k);
    }
}

static double inverse(const nff_affine_step *step) {
    const nff_affine_step c = *step;
    vf log_factor = {0};
    for (size_t i = 0; i < c.count; i += VF_LANES) {
        const vf s = vf_tanh(vf_load(c.r.value + i)), factor = vf_exp(-s);
        vf_store(c.s + i, s);
        vf_store(c.factor + i, factor);
        vf_store(c.after.value + i,
                 (vf_load(c.before.value + i) - vf_load(c.t.value + i)) * factor);
        log_factor -= vf_load_some(c.s + i, c.count - i);
    }
    return vf_sum(log_factor);
}

static void inverse_adjoint(const nff_affine_step *step, float by_log_factor, float *by,
                            float *by_r, float *by_t) {
    const nff_affine_step c = *step;
    for (size_t i = 0; i < c.count; i += VF_LANES) {
        const vf s = vf_load(c.s + i), by_z = vf_load(by + i), by_k = by_z * vf_load(c.factor + i);
        vf_store(by + i, by_k);
        vf_store(by_r + i, (by_z * vf_load(c.after.value + i) + by_log_factor) * (s * s - 1));
        vf_store(by_t + i, -by_k);
    }
}

NFF_DEFINE_KERNELS(nff_coupling) = {.forward = forward,
                                    .forward_adjoint = forward_adjoint,
                                    .inverse = inverse,
                                    .inverse_adjoint = inverse_adjoint};
