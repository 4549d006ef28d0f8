/* On the tape a tangent is one more column. Each layer's input ends with a row that is 1 under
 * values and 0 under tangents, so that biases are weights like any other. */
#include "reference/network.h"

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

static size_t inputs_of(const nff_network *network, size_t layer) {
    return layer == 0 ? network->inputs : network->width;
}

static size_t outputs_of(const nff_network *network, size_t layer) {
    return layer + 1 == network->layers ? network->outputs : network->width;
}

static size_t weights_before(const nff_network *network, size_t layer) {
    size_t count = 0;
    for (size_t i = 0; i < layer; i++)
        count += (inputs_of(network, i) + 1) * outputs_of(network, i);
    return count;
}

size_t nff_network_size(const nff_network *network) {
    return weights_before(network, network->layers);
}

void nff_network_randomise(const nff_network *network, nff_rng *rng) {
    for (size_t layer = 0; layer < network->layers; layer++) {
        const double bound = 1 / sqrt((double)inputs_of(network, layer));
        const size_t end = weights_before(network, layer + 1);
        for (size_t i = weights_before(network, layer); i < end; i++)
            network->weights[i] = (float)(bound * (2 * nff_rng_uniform(rng) - 1));
    }
}

nff_network_tape nff_network_tape_new(nff_pool *pool, const nff_network *network, size_t count,
                                      size_t tangents) {
    const size_t tile = nff_min(nff_max(count, 1), MOST_IN_TILE);
    const size_t columns = tile + nff_min(tangents, tile);
    const size_t widest = nff_max(network->width, network->outputs), stride = stride_for(columns);
    nff_network_tape tape = {.tile = tile, .stride = stride, .turned_stride = stride_for(widest)};
    for (size_t layer = 0; layer < network->layers; layer++) {
        tape.input[layer] = NFF_NEW(pool, float, (inputs_of(network, layer) + 1) * stride);
        tape.output[layer] = NFF_NEW(pool, float, outputs_of(network, layer) * stride);
    }
    tape.by_input = NFF_NEW(pool, float, widest *stride);
    tape.by_output = NFF_NEW(pool, float, widest *stride);
    tape.turned = NFF_NEW(pool, float, columns *tape.turned_stride);
    return tape;
}

/* Rows of the tape, seen as a table of the sites of `x`. */
static nff_site_table table_on_tape(const nff_network_tape *tape, float *rows, size_t features,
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

static nff_layer_shape hidden_shape(const nff_network *network, const nff_network_tape *tape,
                                    const nff_site_table *x) {
    return (nff_layer_shape){network->width, x->count, x->tangents, tape->stride,
                             network->activation};
}

static void forward(const nff_network *network, const nff_network_tape *tape,
                    const nff_site_table *x) {
    const nff_site_table start = table_on_tape(tape, tape->input[0], network->inputs, x);
    const nff_layer_shape shape = hidden_shape(network, tape, x);
    const size_t columns = x->count + x->tangents;
    copy_table(&start, x);
    for (size_t layer = 0; layer < network->layers; layer++) {
        const size_t inputs = inputs_of(network, layer), outputs = outputs_of(network, layer);
        if (layer > 0)
            nff_layer()->activate(&shape, tape->output[layer - 1], tape->input[layer]);
        for (size_t i = 0; i < columns; i++)
            tape->input[layer][inputs * tape->stride + i] = i < x->count ? 1 : 0;
        nff_layer()->multiply(&(nff_product){
            outputs, columns, inputs + 1, network->weights + weights_before(network, layer),
            tape->input[layer], tape->output[layer], .a_row = 1, .a_column = outputs,
            .b_row = tape->stride, .c_row = tape->stride, .spill = true});
    }
}

/* From the gradient by the last layer's output, which is in `by_output`. */
static void backward(const nff_network *network, const nff_network_tape *tape,
                     const nff_site_table *x, bool add, float *gradient) {
    const nff_layer_shape shape = hidden_shape(network, tape, x);
    const size_t columns = x->count + x->tangents, stride = tape->stride;
    for (size_t layer = network->layers; layer-- > 0;) {
        const size_t inputs = inputs_of(network, layer), outputs = outputs_of(network, layer);
        float *by_weights = gradient + weights_before(network, layer);
        for (size_t i = 0; i < columns; i++)
            for (size_t j = 0; j < outputs; j++)
                tape->turned[i * tape->turned_stride + j] = tape->by_output[j * stride + i];
        nff_layer()->multiply(&(nff_product){inputs + 1, outputs, columns, tape->input[layer],
                                             tape->turned, by_weights, .a_row = stride,
                                             .a_column = 1, .b_row = tape->turned_stride,
                                             .c_row = outputs, .add = add});
        if (layer == 0)
            break;
        nff_layer()->multiply(&(nff_product){
            inputs, columns, outputs, network->weights + weights_before(network, layer),
            tape->by_output, tape->by_input, .a_row = outputs, .a_column = 1, .b_row = stride,
            .c_row = stride, .spill = true});
        nff_layer()->activate_adjoint(&shape, tape->output[layer - 1], tape->by_input,
                                      tape->by_output);
    }
}

void nff_network_evaluate(const nff_network *network, const nff_network_tape *tape,
                          const nff_site_table *x, const nff_site_table *result) {
    for (size_t first = 0; first < x->count; first += tape->tile) {
        const nff_site_table tile = nff_site_table_part(x, first, tape->tile);
        const nff_site_table target = nff_site_table_part(result, first, tile.count);
        const nff_site_table end =
            table_on_tape(tape, tape->output[network->layers - 1], network->outputs, &tile);
        forward(network, tape, &tile);
        copy_table(&target, &end);
    }
}

void nff_network_adjoint(const nff_network *network, const nff_network_tape *tape,
                         const nff_site_table *x, const nff_site_table *by_result,
                         float *gradient) {
    if (x->count == 0)
        memset(gradient, 0, nff_network_size(network) * sizeof *gradient);
    for (size_t first = 0; first < x->count; first += tape->tile) {
        const nff_site_table tile = nff_site_table_part(x, first, tape->tile);
        const nff_site_table source = nff_site_table_part(by_result, first, tile.count);
        const nff_site_table end = table_on_tape(tape, tape->by_output, network->outputs, &tile);
        if (x->count > tape->tile)
            forward(network, tape, &tile);
        copy_table(&end, &source);
        backward(network, tape, &tile, first > 0, gradient);
    }
}
