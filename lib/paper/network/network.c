/* On the tape a tangent is one more column. Each layer's input ends with a row that is 1 under
 * values and 0 under tangents, so that biases are weights like any other. Most ReLU units
 * end up off over the whole domain, so each product is over packed copies of the others' weights.
 */
#include "paper/network/network.h"

#include <math.h>
#include <string.h>

enum { MOST_IN_TILE = 1024 };

/* Room for the kernels' slack, in an odd number of cache lines so that rows do not collide. */
static size_t stride_for(size_t count) {
    return (((count + NFF_MAX_FLOATS - 1) / NFF_MAX_FLOATS + 1) | 1) * NFF_MAX_FLOATS;
}

nff_site_table nff_site_table_new(nff_pool *pool, size_t features, size_t count, size_t tangents) {
    const size_t stride = stride_for(count), size = features * stride;
    return (nff_site_table){features,
                            count,
                            tangents,
                            stride,
                            NFF_NEW(pool, float, size),
                            tangents ? NFF_NEW(pool, float, size) : NULL};
}

nff_site_table nff_site_table_part(const nff_site_table *table, size_t first, size_t count) {
    nff_site_table part = *table;
    part.count = nff_min(count, table->count - first);
    part.tangents = first < table->tangents ? nff_min(part.count, table->tangents - first) : 0;
    part.value += first;
    part.tangent = part.tangents ? part.tangent + first : NULL;
    return part;
}

static size_t inputs_of(const nff_mlp *network, size_t layer) {
    return layer == 0 ? network->inputs : network->width;
}

static size_t outputs_of(const nff_mlp *network, size_t layer) {
    return layer + 1 == network->layers ? network->outputs : network->width;
}

static size_t weights_before(const nff_mlp *network, size_t layer) {
    size_t count = 0;
    for (size_t i = 0; i < layer; i++)
        count += (inputs_of(network, i) + 1) * outputs_of(network, i);
    return count;
}

size_t nff_mlp_size(const nff_mlp *network) {
    return weights_before(network, network->layers);
}

static float uniform_within(double bound, nff_rng *rng) {
    return (float)(bound * (2 * nff_rng_uniform(rng) - 1));
}

void nff_mlp_randomise(const nff_mlp *network, double sharpness, double gain, nff_rng *rng) {
    float *weights = network->weights;
    for (size_t layer = 0; layer < network->layers; layer++) {
        const double factor = layer == 0 ? sharpness : layer + 1 == network->layers ? gain : 1;
        const double bound = factor / sqrt((double)inputs_of(network, layer));
        const size_t end = weights_before(network, layer + 1);
        for (size_t i = weights_before(network, layer); i < end; i++)
            weights[i] = uniform_within(bound, rng);
    }
    for (size_t unit = 0; unit < network->width; unit++) {
        float bias = 0;
        for (size_t axis = 0; axis < network->inputs; axis++)
            bias -= weights[axis * network->width + unit] * uniform_within(3 / sharpness, rng);
        weights[network->inputs * network->width + unit] = bias;
    }
}

static uint32_t *count_up(nff_pool *pool, size_t count) {
    uint32_t *numbers = NFF_NEW(pool, uint32_t, count);
    for (uint32_t i = 0; numbers && i < count; i++)
        numbers[i] = i;
    return numbers;
}

nff_mlp_tape nff_mlp_tape_new(nff_pool *pool, const nff_mlp *network, size_t count,
                              size_t tangents) {
    const size_t tile = nff_min(nff_max(count, 1), MOST_IN_TILE);
    const size_t columns = tile + nff_min(tangents, tile), stride = stride_for(columns);
    const size_t widest = nff_max(network->width, network->outputs), turned = stride_for(widest);
    const size_t deepest = nff_max(network->width, network->inputs) + 1;
    const nff_mlp_tape tape = {tile,
                               stride,
                               turned,
                               .layers = NFF_NEW(pool, nff_mlp_layer, network->layers),
                               .all_outputs = count_up(pool, network->outputs),
                               .by_input = NFF_NEW(pool, float, (widest * stride)),
                               .by_output = NFF_NEW(pool, float, (widest * stride)),
                               .turned = NFF_NEW(pool, float, (columns * turned)),
                               .packed = NFF_NEW(pool, float, (deepest * turned))};
    for (size_t layer = 0; tape.layers && layer < network->layers; layer++) {
        const size_t inputs = inputs_of(network, layer);
        tape.layers[layer] =
            (nff_mlp_layer){NFF_NEW(pool, float, (inputs + 1) * stride),
                            NFF_NEW(pool, float, outputs_of(network, layer) * stride),
                            count_up(pool, inputs + 1), inputs};
    }
    return tape;
}

/* Rows of the tape, seen as a table of the sites of `x`. */
static nff_site_table table_on_tape(const nff_mlp_tape *tape, float *rows, size_t features,
                                    const nff_site_table *x) {
    return (nff_site_table){features, x->count, x->tangents, tape->stride, rows, rows + x->count};
}

static void copy_table(const nff_site_table *target, const nff_site_table *source) {
    for (size_t i = 0; i < source->features; i++) {
        memcpy(target->value + i * target->stride, source->value + i * source->stride,
               source->count * sizeof(float));
        if (source->tangents)
            memcpy(target->tangent + i * target->stride, source->tangent + i * source->stride,
                   source->tangents * sizeof(float));
    }
}

static void forward(const nff_mlp *network, const nff_mlp_tape *tape, const nff_site_table *x) {
    const nff_site_table start = table_on_tape(tape, tape->layers[0].input, network->inputs, x);
    const size_t columns = x->count + x->tangents, stride = tape->stride;
    const nff_layer_shape shape = {network->width, x->count, x->tangents, stride,
                                   network->activation};
    copy_table(&start, x);
    for (size_t layer = 0; layer < network->layers; layer++) {
        nff_mlp_layer *map = &tape->layers[layer];
        const float *weights = network->weights + weights_before(network, layer);
        const size_t outputs = outputs_of(network, layer), pitch = tape->turned_stride;
        if (layer > 0)
            map->live_count = nff_layer()->activate(&shape, map[-1].output, map->input, map->live);
        map->live[map->live_count] = (uint32_t)inputs_of(network, layer);
        for (size_t i = 0; i < columns; i++)
            map->input[map->live_count * stride + i] = i < x->count ? 1 : 0;
        for (size_t i = 0; i <= map->live_count; i++)
            memcpy(tape->packed + i * pitch, weights + map->live[i] * outputs,
                   outputs * sizeof *weights);
        nff_layer()->multiply(&(nff_product){outputs, columns, map->live_count + 1, tape->packed,
                                             map->input, map->output, .a_row = 1, .a_column = pitch,
                                             .b_row = stride, .c_row = stride, .spill = true});
    }
}

/* Takes the gradient by a map's live outputs from `by_output`. Adds that by its weights to
 * `gradient`, and leaves that by its live inputs in `by_input`. */
static void map_adjoint(const nff_mlp *network, const nff_mlp_tape *tape, size_t layer,
                        size_t columns, float *gradient) {
    const nff_mlp_layer *map = &tape->layers[layer];
    const bool last = layer + 1 == network->layers;
    const uint32_t *live = last ? tape->all_outputs : map[1].live;
    const size_t count = last ? network->outputs : map[1].live_count;
    const size_t stride = tape->stride, pitch = tape->turned_stride;
    const size_t first = weights_before(network, layer), outputs = outputs_of(network, layer);
    for (size_t i = 0; i < columns; i++)
        for (size_t j = 0; j < count; j++)
            tape->turned[i * pitch + j] = tape->by_output[j * stride + i];
    nff_layer()->multiply(&(nff_product){map->live_count + 1, count, columns, map->input,
                                         tape->turned, tape->packed, .a_row = stride, .a_column = 1,
                                         .b_row = pitch, .c_row = pitch, .spill = true});
    for (size_t i = 0; i <= map->live_count; i++) {
        const size_t row = first + map->live[i] * outputs;
        for (size_t j = 0; j < count; j++) {
            gradient[row + live[j]] += tape->packed[i * pitch + j];
            tape->packed[i * pitch + j] = network->weights[row + live[j]];
        }
    }
    if (layer > 0)
        nff_layer()->multiply(&(nff_product){
            map->live_count, columns, count, tape->packed, tape->by_output, tape->by_input,
            .a_row = pitch, .a_column = 1, .b_row = stride, .c_row = stride, .spill = true});
}

static void backward(const nff_mlp *network, const nff_mlp_tape *tape, const nff_site_table *x,
                     float *gradient) {
    for (size_t layer = network->layers; layer-- > 0;) {
        const nff_mlp_layer *map = &tape->layers[layer];
        const nff_layer_shape shape = {map->live_count, x->count, x->tangents, tape->stride,
                                       network->activation};
        map_adjoint(network, tape, layer, x->count + x->tangents, gradient);
        if (layer > 0)
            nff_layer()->activate_adjoint(&shape, map[-1].output, map->live, tape->by_input,
                                          tape->by_output);
    }
}

void nff_mlp_evaluate(const nff_mlp *network, const nff_mlp_tape *tape, const nff_site_table *x,
                      const nff_site_table *result) {
    for (size_t first = 0; first < x->count; first += tape->tile) {
        const nff_site_table tile = nff_site_table_part(x, first, tape->tile);
        const nff_site_table target = nff_site_table_part(result, first, tile.count);
        const nff_site_table end =
            table_on_tape(tape, tape->layers[network->layers - 1].output, network->outputs, &tile);
        forward(network, tape, &tile);
        copy_table(&target, &end);
    }
}

void nff_mlp_adjoint(const nff_mlp *network, const nff_mlp_tape *tape, const nff_site_table *x,
                     const nff_site_table *by_result, float *gradient) {
    memset(gradient, 0, nff_mlp_size(network) * sizeof *gradient);
    for (size_t first = 0; first < x->count; first += tape->tile) {
        const nff_site_table tile = nff_site_table_part(x, first, tape->tile);
        const nff_site_table source = nff_site_table_part(by_result, first, tile.count);
        const nff_site_table end = table_on_tape(tape, tape->by_output, network->outputs, &tile);
        if (x->count > tape->tile)
            forward(network, tape, &tile);
        copy_table(&end, &source);
        backward(network, tape, &tile, gradient);
    }
}
