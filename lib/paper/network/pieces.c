#include "paper/network/pieces.h"

#include <gsl/gsl_sort.h>
#include <math.h>
#include <string.h>

/* Searches that run side by side, to hide each other's latency. */
enum { SEARCHES = 8 };

size_t nff_pieces_bytes(const nff_realnvp *flow) {
    if (flow->components != 2 || flow->activation != NFF_RELU)
        return 0;
    return nff_realnvp_blocks_used(flow) * (2 * flow->width + 1) *
           (sizeof(float) + sizeof(nff_piece));
}

/* A hidden unit of r, or past `width` of t. It adds outer × max(0, weight y + bias). */
typedef struct {
    size_t which;
    double weight, bias, outer;
} unit;

static unit unit_at(const nff_realnvp *flow, size_t block, size_t index, const float *x) {
    const size_t width = flow->width, which = index / width;
    const float *weights = nff_realnvp_network(flow, block, which).weights + index % width;
    unit u = {which, weights[0], weights[(flow->dim + 1) * width],
              weights[(flow->dim + 2) * width]};
    for (size_t axis = 0; axis < flow->dim; axis++)
        u.bias += (double)weights[(axis + 1) * width] * x[axis];
    return u;
}

/* Starts from y = −∞ and crosses the kinks in order. `at` and `order` are scratch. */
static void tabulate(const nff_realnvp *flow, size_t block, const float *x, double *at,
                     size_t *order, float *kinks, nff_piece *pieces) {
    const size_t units = 2 * flow->width;
    double intercept[2], slope[2] = {0};
    for (size_t which = 0; which < 2; which++)
        intercept[which] =
            nff_realnvp_network(flow, block, which).weights[(flow->dim + 3) * flow->width];
    for (size_t i = 0; i < units; i++) {
        const unit u = unit_at(flow, block, i, x);
        at[i] = u.weight != 0 ? -u.bias / u.weight : u.bias > 0 ? -INFINITY : INFINITY;
        if (u.weight < 0) {
            intercept[u.which] += u.outer * u.bias;
            slope[u.which] += u.outer * u.weight;
        }
    }
    gsl_sort_index(order, at, 1, units);
    for (size_t i = 0;; i++) {
        pieces[i] = (nff_piece){{(float)intercept[0], (float)intercept[1]},
                                {(float)slope[0], (float)slope[1]}};
        if (i == units)
            break;
        const unit u = unit_at(flow, block, order[i], x);
        const double change = u.weight < 0 ? -u.outer : u.outer;
        kinks[i] = (float)at[order[i]];
        intercept[u.which] += change * u.bias;
        slope[u.which] += change * u.weight;
    }
}

bool nff_pieces_new(nff_pieces *pieces, const nff_realnvp *flow, const nff_dual *x, size_t sites,
                    nff_pool *pool, nff_error *error) {
    const size_t blocks = nff_realnvp_blocks_used(flow), length = 2 * flow->width + 1;
    *pieces = (nff_pieces){flow, length, NFF_NEW(pool, float, (sites * blocks * length)),
                           NFF_NEW(pool, nff_piece, sites * blocks * length)};
    double *at = NFF_NEW(pool, double, length);
    size_t *order = NFF_NEW(pool, size_t, length);
    if (!nff_pool_ok(pool, error))
        return false;
    for (size_t site = 0, start = 0; site < sites; site++) {
        float place[NFF_MAX_DIM] = {0};
        for (size_t axis = 0; axis < flow->dim; axis++)
            place[axis] = x[axis].value[site];
        for (size_t block = 0; block < blocks; block++, start += length)
            tabulate(flow, block, place, at, order, pieces->kinks + start, pieces->pieces + start);
    }
    return true;
}

/* r and t at `count` points that lie `stride` apart, by bisection without branches. */
static inline void look_up(const nff_pieces *table, size_t start, size_t count, size_t stride,
                           const float *y, float *r, float *t) {
    const float *kinks = table->kinks + start;
    size_t below[SEARCHES] = {0};
    for (size_t left = table->length; left > 1; left -= left / 2) {
#pragma GCC unroll 8
        for (size_t i = 0; i < count; i++)
            below[i] += left / 2 * (y[i * stride] >= kinks[below[i] + left / 2 - 1]);
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) {
        const nff_piece piece = table->pieces[start + below[i]];
        const float input = y[i * stride];
        r[i * stride] = piece.intercept[0] + piece.slope[0] * input;
        t[i * stride] = piece.intercept[1] + piece.slope[1] * input;
    }
}

void nff_pieces_to_field(const nff_pieces *pieces, size_t first, size_t sites,
                         nff_realnvp_tape *tape) {
    const size_t blocks = nff_realnvp_blocks_used(pieces->flow), count = tape->count;
    memcpy(tape->output, tape->input, sizeof tape->output);
    for (size_t block = 0; block < blocks; block++) {
        nff_affine_step *step = &tape->blocks[block].step;
        const float *y = tape->output[1 - block % 2].value;
        for (size_t site = 0; site < sites; site++) {
            const size_t start = ((first + site) * blocks + block) * pieces->length;
            size_t i = site;
            for (; i + (SEARCHES - 1) * sites < count; i += SEARCHES * sites)
                look_up(pieces, start, SEARCHES, sites, y + i, step->r.value + i,
                        step->t.value + i);
            for (; i < count; i += sites)
                look_up(pieces, start, 1, sites, y + i, step->r.value + i, step->t.value + i);
        }
        step->count = count;
        step->before = tape->output[block % 2];
        tape->output[block % 2] = step->after;
        nff_coupling()->forward(step);
    }
}
