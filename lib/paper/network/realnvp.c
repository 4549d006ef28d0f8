#include "paper/network/realnvp.h"

#include <math.h>
#include <string.h>

static size_t network_inputs(const nff_realnvp *flow) {
    return flow->components - 1 + flow->dim;
}

static size_t weights_before(const nff_realnvp *flow, size_t index, size_t which) {
    return (2 * index + which) * ((network_inputs(flow) + 2) * flow->width + 1);
}

size_t nff_realnvp_size(const nff_realnvp *flow) {
    return weights_before(flow, flow->blocks, 0);
}

nff_shallow_net nff_realnvp_network(const nff_realnvp *flow, size_t index, size_t which) {
    return (nff_shallow_net){network_inputs(flow), flow->width, flow->activation,
                             flow->weights + weights_before(flow, index, which)};
}

size_t nff_realnvp_blocks_used(const nff_realnvp *flow) {
    size_t used = flow->blocks;
    while ((used - 1) % flow->components >= flow->kept)
        used--;
    return used;
}

void nff_realnvp_randomise(const nff_realnvp *flow, nff_rng *rng) {
    const size_t inputs = network_inputs(flow);
    const double bound = 1 / sqrt((double)inputs);
    memset(flow->weights, 0, nff_realnvp_size(flow) * sizeof(float));
    for (size_t network = 0; network < 2 * flow->blocks; network++) {
        float *hidden = flow->weights + weights_before(flow, 0, network);
        for (size_t i = 0; i < (inputs + 1) * flow->width; i++)
            hidden[i] = (float)(bound * (2 * nff_rng_uniform(rng) - 1));
    }
}

static nff_dual new_dual(nff_pool *pool, size_t size, nff_flow_use use) {
    return (nff_dual){NFF_NEW(pool, float, size),
                      use == NFF_FLOW_TANGENTS ? NFF_NEW(pool, float, size) : NULL};
}

static nff_realnvp_block new_block(nff_pool *pool, size_t varying, size_t size, nff_flow_use use) {
    nff_realnvp_block block = {.given.varying = varying};
    for (size_t which = 0; which < 2; which++) {
        block.network[which].output = new_dual(pool, size, use);
        for (size_t i = 0; i < varying; i++)
            block.network[which].slope[i] = new_dual(pool, size, use);
    }
    block.step = (nff_affine_step){.r = block.network[0].output,
                                   .t = block.network[1].output,
                                   .after = new_dual(pool, size, use),
                                   .s = NFF_NEW(pool, float, size),
                                   .factor = NFF_NEW(pool, float, size)};
    return block;
}

nff_realnvp_tape nff_realnvp_tape_new(nff_pool *pool, const nff_realnvp *flow, size_t capacity,
                                      nff_flow_use use) {
    const size_t size = capacity + NFF_POINT_PADDING;
    const size_t varying = use == NFF_FLOW_VALUES ? 0 : flow->components - 1;
    nff_realnvp_tape tape = {.use = use, .blocks = NFF_NEW(pool, nff_realnvp_block, flow->blocks)};
    for (size_t axis = 0; axis < flow->dim; axis++)
        tape.x[axis] = new_dual(pool, size, use);
    for (size_t c = 0; c < flow->components; c++) {
        tape.input[c] = new_dual(pool, size, use);
        tape.by[c] = new_dual(pool, size, use);
    }
    for (size_t which = 0; which < 2; which++)
        tape.by_network[which] = new_dual(pool, size, use);
    for (size_t i = 0; tape.blocks && i < flow->blocks; i++)
        tape.blocks[i] = new_block(pool, varying, size, use);
    return tape;
}

/* The components that a block leaves alone. */
static void list_others(const nff_realnvp *flow, size_t index, const nff_dual *components,
                        nff_dual *others) {
    for (size_t c = 0; c < flow->components; c++)
        if (c != index % flow->components)
            *others++ = components[c];
}

/* Evaluates r and t on the output so far, and returns the step that is to replace a component. */
static const nff_affine_step *prepare_step(const nff_realnvp *flow, nff_realnvp_tape *tape,
                                           size_t index) {
    nff_realnvp_block *block = &tape->blocks[index];
    block->given.count = block->step.count = tape->count;
    list_others(flow, index, tape->output, block->given.input);
    memcpy(block->given.input + flow->components - 1, tape->x, flow->dim * sizeof(nff_dual));
    for (size_t which = 0; which < 2; which++) {
        const nff_shallow_net network = nff_realnvp_network(flow, index, which);
        nff_shallow()->evaluate(&network, &block->given, &block->network[which]);
    }
    block->step.before = tape->output[index % flow->components];
    tape->output[index % flow->components] = block->step.after;
    return &block->step;
}

static void networks_adjoint(const nff_realnvp *flow, const nff_realnvp_tape *tape, size_t index,
                             float *gradient) {
    const nff_realnvp_block *block = &tape->blocks[index];
    nff_dual by_others[NFF_MAX_COMPONENTS];
    list_others(flow, index, tape->by, by_others);
    for (size_t which = 0; which < 2; which++) {
        const nff_shallow_net network = nff_realnvp_network(flow, index, which);
        nff_shallow()->adjoint(&network, &block->given, &block->network[which],
                               tape->by_network[which],
                               gradient + weights_before(flow, index, which), by_others);
    }
}

void nff_realnvp_to_field(const nff_realnvp *flow, nff_realnvp_tape *tape) {
    memcpy(tape->output, tape->input, sizeof tape->output);
    for (size_t i = 0; i < nff_realnvp_blocks_used(flow); i++)
        nff_coupling()->forward(prepare_step(flow, tape, i));
}

void nff_realnvp_to_field_adjoint(const nff_realnvp *flow, const nff_realnvp_tape *tape,
                                  float *gradient) {
    for (size_t c = flow->kept; c < flow->components; c++) {
        memset(tape->by[c].value, 0, tape->count * sizeof(float));
        if (tape->use == NFF_FLOW_TANGENTS)
            memset(tape->by[c].tangent, 0, tape->count * sizeof(float));
    }
    for (size_t i = nff_realnvp_blocks_used(flow); i-- > 0;) {
        nff_coupling()->forward_adjoint(&tape->blocks[i].step, tape->by[i % flow->components],
                                        tape->by_network[0], tape->by_network[1]);
        networks_adjoint(flow, tape, i, gradient);
    }
}

double nff_realnvp_to_reference(const nff_realnvp *flow, nff_realnvp_tape *tape) {
    double log_determinant = 0;
    memcpy(tape->output, tape->input, sizeof tape->output);
    for (size_t i = flow->blocks; i-- > 0;)
        log_determinant += nff_coupling()->inverse(prepare_step(flow, tape, i));
    return log_determinant;
}

void nff_realnvp_to_reference_adjoint(const nff_realnvp *flow, const nff_realnvp_tape *tape,
                                      float by_log_determinant, float *gradient) {
    for (size_t i = 0; i < flow->blocks; i++) {
        nff_coupling()->inverse_adjoint(&tape->blocks[i].step, by_log_determinant,
                                        tape->by[i % flow->components].value,
                                        tape->by_network[0].value, tape->by_network[1].value);
        networks_adjoint(flow, tape, i, gradient);
    }
}
