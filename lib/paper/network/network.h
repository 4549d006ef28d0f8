/* A fully connected network of position, with derivatives along a direction at each site. */
#ifndef NFF_PAPER_NETWORK_NETWORK_H
#define NFF_PAPER_NETWORK_NETWORK_H

#include "base/pool.h"
#include "numeric/random.h"
#include "simd/layer.h"

enum { NFF_MAX_LAYERS = 16 };

typedef struct {
    size_t inputs, width, layers, outputs; /* `layers` counts the linear maps */
    nff_activation activation;
    float *weights; /* per layer, (inputs + 1) × outputs with the biases last */
} nff_mlp;

/* Numbers at sites, a row of them for each feature. The first `tangents` sites have derivatives. */
typedef struct {
    size_t features, count, tangents, stride;
    float *value, *tangent;
} nff_site_table;

nff_site_table nff_site_table_new(nff_pool *pool, size_t features, size_t count, size_t tangents);

/* A view of the sites from `first`: `count` of them, or as many as there are. */
nff_site_table nff_site_table_part(const nff_site_table *table, size_t first, size_t count);

/* A linear map on the tape. Its input has only the units that are on at some site. */
typedef struct {
    float *input, *output;
    uint32_t *live; /* those units' rows of the weights, then the biases' row */
    size_t live_count;
} nff_mlp_layer;

/* What a forward pass keeps for the backward one. It holds one tile of sites; when there are more,
 * the backward pass recomputes each. */
typedef struct {
    size_t tile, stride, turned_stride;
    nff_mlp_layer *layers;
    uint32_t *all_outputs;
    float *by_input, *by_output, *turned, *packed;
} nff_mlp_tape;

nff_mlp_tape nff_mlp_tape_new(nff_pool *pool, const nff_mlp *network, size_t count,
                              size_t tangents);

size_t nff_mlp_size(const nff_mlp *network);

/* Each layer uniform within ±1/√inputs, times `sharpness` in the first and `gain` in the last.
 * Each unit of the first bends at a random point within ±3/sharpness. */
void nff_mlp_randomise(const nff_mlp *network, double sharpness, double gain, nff_rng *rng);

void nff_mlp_evaluate(const nff_mlp *network, const nff_mlp_tape *tape, const nff_site_table *x,
                      const nff_site_table *result);

/* After an evaluation at `x`: sets `gradient` to a loss's gradient by the weights. */
void nff_mlp_adjoint(const nff_mlp *network, const nff_mlp_tape *tape, const nff_site_table *x,
                     const nff_site_table *by_result, float *gradient);

#endif
