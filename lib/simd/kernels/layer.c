#include "simd/layer.h"

#include "simd/kernels/activation.h"

enum { TILE_ROWS = 6, TILE_VECTORS = 2 };

NFF_INLINE void multiply_tile(const nff_product *p, size_t row, size_t column, size_t rows,
                              size_t vectors) {
    vf sum[TILE_ROWS][TILE_VECTORS] = {0};
    const float *a = p->a + row * p->a_row, *b = p->b + column;
    for (size_t k = 0; k < p->depth; k++) {
        NFF_UNROLL
        for (size_t i = 0; i < rows; i++) {
            NFF_UNROLL
            for (size_t j = 0; j < vectors; j++)
                sum[i][j] +=
                    a[k * p->a_column + i * p->a_row] * vf_load(b + k * p->b_row + j * VF_LANES);
        }
    }
    const size_t left = p->spill ? SIZE_MAX : p->columns - column, stride = p->c_row;
    float *c = p->c + row * stride + column;
    NFF_UNROLL
    for (size_t i = 0; i < rows; i++) {
        NFF_UNROLL
        for (size_t j = 0; j < vectors; j++)
            vf_store_some(c + i * stride + j * VF_LANES, sum[i][j], left - j * VF_LANES);
    }
}

NFF_INLINE void multiply_panel(const nff_product *p, size_t column, size_t vectors) {
    size_t row = 0;
    for (; row + TILE_ROWS <= p->rows; row += TILE_ROWS)
        multiply_tile(p, row, column, TILE_ROWS, vectors);
    for (; row + 2 <= p->rows; row += 2)
        multiply_tile(p, row, column, 2, vectors);
    if (row < p->rows)
        multiply_tile(p, row, column, 1, vectors);
}

static void multiply(const nff_product *product) {
    const nff_product p = *product;
    size_t column = 0;
    for (; column + VF_LANES < p.columns; column += (size_t)TILE_VECTORS * VF_LANES)
        multiply_panel(&p, column, TILE_VECTORS);
    if (column < p.columns)
        multiply_panel(&p, column, 1);
}

static size_t activate(const nff_layer_shape *shape, const float *before, float *after,
                       uint32_t *live) {
    const nff_layer_shape s = *shape;
    const vi32 last_lanes = vf_first_lanes((s.values - 1) % VF_LANES + 1);
    size_t count = 0;
    for (uint32_t unit = 0; unit < s.units; unit++, before += s.stride) {
        float *result = after + count * s.stride;
        vf sum = {0}, value = {0};
        for (size_t i = 0; i < s.values; i += VF_LANES) {
            sum += value;
            value = activated(s.activation, vf_load(before + i));
            vf_store(result + i, value);
        }
        if (s.activation == NFF_RELU && vf_sum(sum + vf_where(last_lanes, value)) == 0)
            continue;
        for (size_t i = 0; i < s.tangents; i += VF_LANES)
            vf_store(result + s.values + i, times_slope(s.activation, vf_load(before + i),
                                                        vf_load(before + s.values + i)));
        live[count++] = unit;
    }
    return count;
}

static void activate_adjoint(const nff_layer_shape *shape, const float *before,
                             const uint32_t *live, const float *by_after, float *by_before) {
    const nff_layer_shape s = *shape;
    for (size_t unit = 0; unit < s.units; unit++) {
        const float *x = before + live[unit] * s.stride, *by = by_after + unit * s.stride;
        float *result = by_before + unit * s.stride;
        for (size_t i = 0; i < s.values; i += VF_LANES)
            vf_store(result + i, times_slope(s.activation, vf_load(x + i), vf_load(by + i)));
        for (size_t i = 0; i < s.tangents; i += VF_LANES) {
            const vf value = vf_load(x + i), by_tangent = vf_load(by + s.values + i);
            vf_store(result + s.values + i, times_slope(s.activation, value, by_tangent));
            if (s.activation == NFF_SILU)
                vf_store_some(result + i,
                              vf_load(result + i) +
                                  silu_bend(value) * vf_load(x + s.values + i) * by_tangent,
                              s.tangents - i);
        }
    }
}

NFF_INLINE void adam_vector(const nff_adam *a, size_t i, size_t count, float rate, float epsilon) {
    /* The moments of a dead unit would decay into denormal numbers, which are slow. */
    const float negligible = 1e-25F;
    const vf gradient = vf_load_some(a->gradient + i, count);
    vf mean = 0.9F * vf_load_some(a->mean + i, count) + 0.1F * gradient;
    mean = vf_where(~(vf_abs(mean) < negligible), mean);
    const vf square =
        0.999F * vf_load_some(a->square + i, count) + (0.001F * gradient * gradient + negligible);
    const vf weights = vf_load_some(a->weights + i, count);
    vf_store_some(a->mean + i, mean, count);
    vf_store_some(a->square + i, square, count);
    vf_store_some(a->weights + i, weights - rate * mean / (vf_sqrt(square) + epsilon), count);
}

static void adam(const nff_adam *state, size_t first, size_t count) {
    const nff_adam a = *state;
    const double root_bias = sqrt(1 - pow(0.999, (double)a.step));
    const float rate = (float)(a.rate * root_bias / (1 - pow(0.9, (double)a.step)));
    const float epsilon = (float)(1e-8 * root_bias);
    size_t done = 0;
    for (; done + VF_LANES <= count; done += VF_LANES)
        adam_vector(&a, first + done, VF_LANES, rate, epsilon);
    adam_vector(&a, first + done, count - done, rate, epsilon);
}

NFF_DEFINE_KERNELS(nff_layer) = {
    .multiply = multiply, .activate = activate, .activate_adjoint = activate_adjoint, .adam = adam};
