/* The forward pass runs its lanes over points and the backward pass over hidden units, so that
 * neither adds across a vector. */
#include "simd/shallow.h"

#include "simd/kernels/activation.h"

enum { TILE = 2, INPUTS = NFF_SHALLOW_INPUTS };

#define EACH(index, count)                                                                         \
    _Pragma("GCC unroll 4") for (size_t index = 0; (index) < (count); (index)++)

/* The common cases are compiled with this as a constant. */
typedef struct {
    nff_activation activation;
    size_t inputs, slopes;
    bool tangents;
} variant;

typedef struct {
    vf input[INPUTS], tangent[INPUTS], output, slope[INPUTS], slope_tangent[INPUTS];
} point_lanes;

NFF_INLINE void add_unit(variant v, const float *unit, size_t width, point_lanes *p) {
    vf x = vf_splat(unit[v.inputs * width]);
    EACH(a, v.inputs)
    x += unit[a * width] * p->input[a];
    const vf outer = vf_splat(unit[(v.inputs + 1) * width]);
    const vf slope = times_slope(v.activation, x, outer);
    p->output += v.activation == NFF_RELU ? slope * x : outer * activated(NFF_SILU, x);
    EACH(a, v.slopes)
    p->slope[a] += slope * unit[a * width];
    if (v.activation == NFF_RELU || !v.tangents)
        return;
    vf tangent = {0};
    EACH(a, v.inputs)
    tangent += unit[a * width] * p->tangent[a];
    EACH(a, v.slopes)
    p->slope_tangent[a] += outer * silu_bend(x) * tangent * unit[a * width];
}

NFF_INLINE void store_lanes(variant v, const point_lanes *p, size_t varying,
                            const nff_shallow_result *result, size_t i) {
    vf_store(result->output.value + i, p->output);
    vf tangent = {0};
    EACH(a, v.slopes) {
        if (v.tangents)
            tangent += p->slope[a] * p->tangent[a];
        if (a < varying)
            vf_store(result->slope[a].value + i, p->slope[a]);
        if (a < varying && v.tangents)
            vf_store(result->slope[a].tangent + i, p->slope_tangent[a]);
    }
    if (v.tangents)
        vf_store(result->output.tangent + i, tangent);
}

NFF_INLINE void evaluate_as(variant v, const nff_shallow_net *net, const nff_shallow_points *points,
                            const nff_shallow_result *result) {
    const size_t width = net->width;
    for (size_t i = 0; i < points->count; i += (size_t)TILE * VF_LANES) {
        point_lanes p[TILE];
        EACH(j, TILE) {
            p[j].output = vf_splat(net->weights[(v.inputs + 2) * width]);
            EACH(a, v.inputs) {
                const nff_dual input = points->input[a];
                p[j].input[a] = vf_load(input.value + i + j * VF_LANES);
                p[j].tangent[a] = p[j].slope[a] = p[j].slope_tangent[a] = (vf){0};
                if (v.tangents)
                    p[j].tangent[a] = vf_load(input.tangent + i + j * VF_LANES);
            }
        }
        for (size_t h = 0; h < width; h++) {
            EACH(j, TILE)
            add_unit(v, net->weights + h, width, &p[j]);
        }
        EACH(j, TILE)
        store_lanes(v, &p[j], points->varying, result, i + j * VF_LANES);
    }
}

static void evaluate(const nff_shallow_net *net, const nff_shallow_points *points,
                     const nff_shallow_result *result) {
    const bool tangents = points->input[0].tangent != NULL, relu = net->activation == NFF_RELU;
    const size_t inputs = net->inputs, slopes = tangents ? inputs : points->varying;
    if (relu && inputs == 2 && slopes == 0)
        evaluate_as((variant){NFF_RELU, 2, 0, false}, net, points, result);
    else if (relu && inputs == 2 && slopes == 1)
        evaluate_as((variant){NFF_RELU, 2, 1, false}, net, points, result);
    else if (relu && inputs == 2 && tangents)
        evaluate_as((variant){NFF_RELU, 2, 2, true}, net, points, result);
    else if (relu && inputs == 3 && slopes == 0)
        evaluate_as((variant){NFF_RELU, 3, 0, false}, net, points, result);
    else if (relu && inputs == 3 && slopes == 1)
        evaluate_as((variant){NFF_RELU, 3, 1, false}, net, points, result);
    else if (relu && inputs == 3 && tangents)
        evaluate_as((variant){NFF_RELU, 3, 3, true}, net, points, result);
    else if (relu && inputs == 4 && slopes == 0)
        evaluate_as((variant){NFF_RELU, 4, 0, false}, net, points, result);
    else if (relu && inputs == 4 && slopes == 1)
        evaluate_as((variant){NFF_RELU, 4, 1, false}, net, points, result);
    else
        evaluate_as((variant){net->activation, inputs, slopes, tangents}, net, points, result);
}

/* The gradients by W and b still lack their factor v. */
typedef struct {
    vf weight[INPUTS], bias, by_weight[INPUTS], by_bias, by_outer;
} unit_lanes;

NFF_INLINE void add_point(variant v, const nff_shallow_points *points, nff_dual by_output, size_t i,
                          unit_lanes *u) {
    vf x = u->bias;
    EACH(a, v.inputs)
    x += u->weight[a] * points->input[a].value[i];
    vf by_x = times_slope(v.activation, x, vf_splat(by_output.value[i])), by_tangent = {0};
    if (v.tangents)
        by_tangent = times_slope(v.activation, x, vf_splat(by_output.tangent[i]));
    if (v.activation == NFF_SILU)
        u->by_outer += activated(NFF_SILU, x) * by_output.value[i];
    if (v.activation == NFF_SILU && v.tangents) {
        vf tangent = {0};
        EACH(a, v.inputs)
        tangent += u->weight[a] * points->input[a].tangent[i];
        u->by_outer += by_tangent * tangent;
        by_x += silu_bend(x) * tangent * by_output.tangent[i];
    }
    u->by_bias += by_x;
    EACH(a, v.inputs) {
        u->by_weight[a] += by_x * points->input[a].value[i];
        if (v.tangents)
            u->by_weight[a] += by_tangent * points->input[a].tangent[i];
    }
}

NFF_INLINE void add_some(float *target, vf x, size_t count) {
    vf_store_some(target, vf_load_some(target, count) + x, count);
}

NFF_INLINE void store_units(variant v, const nff_shallow_net *net, const unit_lanes *u, size_t h,
                            float *gradient) {
    const size_t width = net->width, left = width - h;
    const vf outer = vf_load_some(net->weights + (v.inputs + 1) * width + h, left);
    /* For ReLU σ(x) = x σ′(x), so the gradient by v follows from the others. */
    vf by_outer = u->bias * u->by_bias;
    EACH(a, v.inputs) {
        by_outer += u->weight[a] * u->by_weight[a];
        add_some(gradient + a * width + h, outer * u->by_weight[a], left);
    }
    add_some(gradient + v.inputs * width + h, outer * u->by_bias, left);
    add_some(gradient + (v.inputs + 1) * width + h,
             v.activation == NFF_RELU ? by_outer : u->by_outer, left);
}

NFF_INLINE void by_weights_as(variant v, const nff_shallow_net *net,
                              const nff_shallow_points *points, nff_dual by_output,
                              float *gradient) {
    const size_t width = net->width;
    for (size_t first = 0; first < width; first += (size_t)TILE * VF_LANES) {
        unit_lanes u[TILE];
        EACH(j, TILE) {
            const size_t h = first + j * VF_LANES < width ? first + j * VF_LANES : width;
            u[j].bias = vf_load_some(net->weights + v.inputs * width + h, width - h);
            u[j].by_bias = u[j].by_outer = (vf){0};
            EACH(a, v.inputs) {
                u[j].weight[a] = vf_load_some(net->weights + a * width + h, width - h);
                u[j].by_weight[a] = (vf){0};
            }
        }
        for (size_t i = 0; i < points->count; i++) {
            EACH(j, TILE)
            add_point(v, points, by_output, i, &u[j]);
        }
        EACH(j, TILE)
        if (first + j * VF_LANES < width)
            store_units(v, net, &u[j], first + j * VF_LANES, gradient);
    }
}

static void by_weights(const nff_shallow_net *net, const nff_shallow_points *points,
                       nff_dual by_output, float *gradient) {
    const bool tangents = points->input[0].tangent != NULL, relu = net->activation == NFF_RELU;
    const size_t inputs = net->inputs;
    if (relu && inputs == 2 && !tangents)
        by_weights_as((variant){NFF_RELU, 2, 0, false}, net, points, by_output, gradient);
    else if (relu && inputs == 2)
        by_weights_as((variant){NFF_RELU, 2, 0, true}, net, points, by_output, gradient);
    else if (relu && inputs == 3 && !tangents)
        by_weights_as((variant){NFF_RELU, 3, 0, false}, net, points, by_output, gradient);
    else if (relu && inputs == 3)
        by_weights_as((variant){NFF_RELU, 3, 0, true}, net, points, by_output, gradient);
    else if (relu && inputs == 4 && !tangents)
        by_weights_as((variant){NFF_RELU, 4, 0, false}, net, points, by_output, gradient);
    else
        by_weights_as((variant){net->activation, inputs, 0, tangents}, net, points, by_output,
                      gradient);
}

static void adjoint(const nff_shallow_net *net, const nff_shallow_points *points,
                    const nff_shallow_result *result, nff_dual by_output, float *gradient,
                    const nff_dual *by_input) {
    by_weights(net, points, by_output, gradient);
    vf by_constant = {0};
    for (size_t i = 0; i < points->count; i += VF_LANES) {
        const vf by = vf_load_some(by_output.value + i, points->count - i);
        by_constant += by;
        for (size_t a = 0; a < points->varying; a++) {
            const vf slope = vf_load(result->slope[a].value + i);
            vf_add_to(by_input[a].value + i, by * slope);
            if (!points->input[0].tangent)
                continue;
            const vf by_tangent = vf_load(by_output.tangent + i);
            vf_add_to(by_input[a].value + i, by_tangent * vf_load(result->slope[a].tangent + i));
            vf_add_to(by_input[a].tangent + i, by_tangent * slope);
        }
    }
    gradient[(net->inputs + 2) * net->width] += vf_sum(by_constant);
}

NFF_DEFINE_KERNELS(nff_shallow) = {.evaluate = evaluate, .adjoint = adjoint};
