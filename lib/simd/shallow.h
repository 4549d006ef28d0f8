/* A network with one hidden layer and one output, fused so that the hidden layer is never stored:
 * output = Σₕ vₕ σ(Σₐ Wₐₕ inputₐ + bₕ) + c. */
#ifndef NFF_SIMD_SHALLOW_H
#define NFF_SIMD_SHALLOW_H

#include "simd/layer.h"

/* Arrays over points are padded to a multiple of NFF_POINT_PADDING. */
enum { NFF_SHALLOW_INPUTS = 8, NFF_POINT_PADDING = 2 * NFF_MAX_FLOATS };

typedef struct {
    size_t inputs, width;
    nff_activation activation;
    const float *weights; /* W (inputs × width), b, v, c */
} nff_shallow_net;

/* A number per point, and its derivative along a direction in x, which may be NULL. */
typedef struct {
    float *value, *tangent;
} nff_dual;

typedef struct {
    size_t count;
    size_t varying; /* the leading inputs, for which derivatives are wanted */
    nff_dual input[NFF_SHALLOW_INPUTS];
} nff_shallow_points;

typedef struct {
    nff_dual output;
    nff_dual slope[NFF_SHALLOW_INPUTS]; /* ∂output/∂input, for those that vary */
} nff_shallow_result;

typedef struct {
    /* Carries tangents if the inputs have them. */
    void (*evaluate)(const nff_shallow_net *net, const nff_shallow_points *points,
                     const nff_shallow_result *result);
    /* Given a loss's gradient by the output, adds that by the weights to `gradient`, and that by
     * the varying inputs to `by_input`. */
    void (*adjoint)(const nff_shallow_net *net, const nff_shallow_points *points,
                    const nff_shallow_result *result, nff_dual by_output, float *gradient,
                    const nff_dual *by_input);
} nff_shallow_kernels;

NFF_DECLARE_KERNELS(nff_shallow)

#endif
