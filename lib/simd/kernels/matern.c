#include "simd/matern.h"

#include "simd/elementary.h"

/* exp(−x) for x in [0, 200]. Rows are short, so the series is summed as a tree (Estrin's scheme),
 * which ends sooner than vd_exp's chain. */
NFF_INLINE vd decay_of(vd x) {
    const double *c = nff_inverse_factorial;
    const vd shifted = 0x1.8p52 - x * M_LOG2E, n = shifted - 0x1.8p52;
    const vd r = -x - n * 0x1.62e42feep-1 - n * 0x1.a39ef35793c76p-33, r2 = r * r, r4 = r2 * r2;
    const vd low = (1 + r) + r2 * (c[2] + c[3] * r),
             middle = (c[4] + c[5] * r) + r2 * (c[6] + c[7] * r);
    const vd high = (c[8] + c[9] * r) + r2 * (c[10] + c[11] * r) + r4 * c[12];
    return (vd)(((vu64)shifted + 1023) << 52) * (low + r4 * (middle + r4 * high));
}

/* As nff_correlate, which is the plain reference. */
NFF_INLINE vd correlate(nff_smoothness smoothness, vd square, vd *by_log_length) {
    if (smoothness == NFF_ANALYTIC) {
        const vd value = vd_where(square < 400, decay_of(vd_min(square, vd_splat(400)) / 2));
        *by_log_length = square * value;
        return value;
    }
    const vd r = vd_min(vd_sqrt((double)(2 * smoothness + 1) * square), vd_splat(200));
    const vd decay = vd_where(r < 200, decay_of(r));
    if (smoothness == NFF_ROUGH) {
        *by_log_length = r * decay;
        return decay;
    }
    if (smoothness == NFF_ONCE_SMOOTH) {
        *by_log_length = r * r * decay;
        return (1 + r) * decay;
    }
    *by_log_length = r * r * (1 + r) * decay * (1. / 3);
    return (1 + r + r * r * (1. / 3)) * decay;
}

/* `rate` is the derivative in the square of w = M apart, twice. M has determinant 1, so its last
 * diagonal entry follows the others. */
NFF_INLINE double *store_metric(const nff_matern_sum *sum, const vd apart[3], const vd w[3],
                                vd rate, size_t stride, double *parts) {
    const size_t last = sum->dim == 3 ? 2 : 1;
    for (size_t d = 0; d < last; d++, parts += stride)
        vd_store(parts, rate * (w[d] * sum->metric[d][d] * apart[d] -
                                w[last] * sum->metric[last][last] * apart[last]));
    for (size_t row = 1; row <= last; row++)
        for (size_t column = 0; column < row; column++, parts += stride)
            vd_store(parts, rate * w[row] * apart[column]);
    return parts;
}

static void forward(const nff_matern_sum *shared, const double x[3], double stretch,
                    const nff_matern_columns *columns, size_t count, double *values,
                    double *parts) {
    const nff_matern_sum sum = *shared;
    const size_t stride = nff_dense_stride(count);
    for (size_t j = 0; j < count; j += VD_LANES) {
        const vd apart[] = {x[0] - vd_load(columns->x[0] + j), x[1] - vd_load(columns->x[1] + j),
                            x[2] - vd_load(columns->x[2] + j)};
        const vd w[] = {sum.metric[0][0] * apart[0],
                        sum.metric[1][0] * apart[0] + sum.metric[1][1] * apart[1],
                        sum.metric[2][0] * apart[0] + sum.metric[2][1] * apart[1] +
                            sum.metric[2][2] * apart[2]};
        const vd square = w[0] * w[0] + w[1] * w[1] + w[2] * w[2];
        vd shrink = vd_splat(1), overlap = vd_splat(1), value = {0}, slope = {0};
        if (sum.stretch_dim > 0) {
            const vd other = vd_load(columns->stretch + j);
            shrink = 2 / (stretch * stretch + other * other);
            const vd ratio = stretch * other * shrink;
            overlap = (sum.stretch_dim % 2 ? vd_sqrt(ratio) : overlap) *
                      (sum.stretch_dim > 1 ? ratio : overlap);
        }
        double *part = parts ? parts + j : NULL;
        for (size_t s = 0; s < sum.scales; s++) {
            vd by_length;
            const vd variance = overlap * sum.variance[s];
            const vd covariance =
                variance *
                correlate(sum.smoothness, square * shrink * sum.inverse_square[s], &by_length);
            value += covariance;
            slope += variance * by_length;
            if (!part)
                continue;
            vd_store(part + NFF_BY_VARIANCE * stride, covariance);
            vd_store(part + NFF_BY_LENGTH * stride, variance * by_length);
            part += NFF_PARTS_PER_SCALE * stride;
        }
        vd_store(values + j, value);
        if (part && sum.dim > 1)
            part =
                store_metric(&sum, apart, w, vd_where(square > 0, -slope / square), stride, part);
        if (part && sum.stretch_dim > 0)
            vd_store(part,
                     (stretch * stretch * shrink - 1) * (slope - (double)sum.stretch_dim * value));
    }
}

NFF_INLINE vd sum_over_scales(const nff_matern_sum *sum, const double *part, size_t stride) {
    return sum->scales == 1 ? vd_load(part)
                            : vd_load(part) + vd_load(part + NFF_PARTS_PER_SCALE * stride);
}

static void backward(const nff_matern_sum *sum, const nff_matern_adjoint *row, double *sums) {
    const size_t stride = nff_dense_stride(row->count), parts = nff_matern_parts(sum);
    vd totals[NFF_MOST_PARTS] = {{0}};
    for (size_t j = 0; j < row->count; j += VD_LANES) {
        const double *part = row->parts + j;
        const vd by_entry = vd_load(row->by_entry + j), by = by_entry * vd_load(row->weights + j);
        NFF_UNROLL
        for (size_t p = 0; p < NFF_MOST_PARTS; p++)
            if (p < parts)
                totals[p] += by * vd_load(part + p * stride);
        vd_add_to(row->by_weights + j, row->weight * by_entry * sum_over_scales(sum, part, stride));
        if (sum->stretch_dim > 0)
            vd_add_to(row->by_stretches + j,
                      row->weight / 2 * by *
                          (sum_over_scales(sum, part + NFF_BY_LENGTH * stride, stride) -
                           vd_load(part + (parts - 1) * stride)));
    }
    for (size_t p = 0; p < parts; p++)
        sums[p] = vd_sum(totals[p]);
}

NFF_DEFINE_KERNELS(nff_matern) = {.forward = forward, .backward = backward};
