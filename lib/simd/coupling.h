/* RealNVP's affine step between z and k = z eˢ + t, where s = tanh r, and its adjoints. */
#ifndef NFF_SIMD_COUPLING_H
#define NFF_SIMD_COUPLING_H

#include "simd/shallow.h"

typedef struct {
    size_t count;
    nff_dual before, r, t; /* read */
    nff_dual after;        /* written, as are the rest */
    float *s, *factor;     /* factor = ∂after/∂before */
} nff_affine_step;

/* An adjoint turns `by`, a loss's gradient by `after`, into that by `before`. */
typedef struct {
    /* From z to k, with tangents if `before` has them. */
    void (*forward)(const nff_affine_step *step);
    void (*forward_adjoint)(const nff_affine_step *step, nff_dual by, nff_dual by_r, nff_dual by_t);
    /* From k to z. Returns Σ log factor, whose gradient in the loss is `by_log_factor`. */
    double (*inverse)(const nff_affine_step *step);
    void (*inverse_adjoint)(const nff_affine_step *step, float by_log_factor, float *by,
                            float *by_r, float *by_t);
} nff_coupling_kernels;

NFF_DECLARE_KERNELS(nff_coupling)

#endif
