/* The steps of a neural network's layer, and Adam's update. Rows that are read must be followed by
 * NFF_MAX_FLOATS floats of slack, because whole vectors are loaded. */
#ifndef NFF_SIMD_LAYER_H
#define NFF_SIMD_LAYER_H

#include "simd/dispatch.h"

#include <stddef.h>
#include <stdint.h>

typedef enum { NFF_RELU, NFF_SILU } nff_activation;

/* c = a b, where a is rows × depth with any strides and b is depth × columns. BLAS
 * would spend longer packing the weights than multiplying a dozen columns by them. */
typedef struct {
    size_t rows, columns, depth;
    const float *a, *b;
    float *c;
    size_t a_row, a_column, b_row, c_row; /* strides */
    bool spill; /* the rows of c have slack too, which may be overwritten */
} nff_product;

/* Each unit's row holds `values` numbers, then the tangents of the first `tangents` of them.
 * Writes may run into the slack. */
typedef struct {
    size_t units, values, tangents, stride;
    nff_activation activation;
} nff_layer_shape;

/* Kingma and Ba's optimiser, with β = (0.9, 0.999) and ε = 10⁻⁸. */
typedef struct {
    float *weights, *mean, *square; /* the last two are the gradient's running moments */
    const float *gradient;
    double rate;
    size_t step; /* from 1 */
} nff_adam;

typedef struct {
    void (*multiply)(const nff_product *product);
    /* Leaves out the units that are off at every value. Lists the others in `live`, and returns
     * their number. */
    size_t (*activate)(const nff_layer_shape *shape, const float *before, float *after,
                       uint32_t *live);
    /* Here the shape and both gradients have only the live units. */
    void (*activate_adjoint)(const nff_layer_shape *shape, const float *before,
                             const uint32_t *live, const float *by_after, float *by_before);
    /* Updates weights first to first + count − 1. Needs no slack. */
    void (*adam)(const nff_adam *adam, size_t first, size_t count);
} nff_layer_kernels;

NFF_DECLARE_KERNELS(nff_layer)

#endif
