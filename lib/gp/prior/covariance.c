#include "gp/prior/covariance.h"

/* A pair's parts are, for each component, the derivatives of y_g's covariance: in each scale's log
 * variance and log length, in the metric's parameters, and in half the log ratio of the stretches.
 */
enum { BY_VARIANCE, BY_LENGTH, PER_SCALE, MOST_PARTS = 2 * PER_SCALE + NFF_METRIC_SIZE + 1 };

static size_t component_parts(const nff_reference *self) {
    return PER_SCALE * self->most_scales + nff_metric_size(self->layout->frame.dim) + 1;
}

size_t nff_covariance_parts(const nff_reference *self) {
    return component_parts(self) * (self->structure->coupled ? self->layout->field_count : 1);
}

/* W_fg */
static double coupling(const nff_reference *self, size_t field, size_t component) {
    return component == field ? 1
           : component < field && self->structure->coupled
               ? self->component[field].slots[NFF_COUPLING + component]
               : 0;
}

/* Distances are divided by the root mean square of the two stretches λ and λ′. */
typedef struct {
    double shrink; /* 1 / mean square */
    double overlap; /* (λλ′ / mean square)^(dim/2), which keeps the covariance positive definite */
    double lean;    /* λ² / mean square − 1 */
    double dim;
} stretching;

static stretching stretch_between(const nff_reference *self, const nff_point *a,
                                  const nff_point *b) {
    const size_t dim = self->layout->frame.lonlat ? 3 : self->layout->frame.dim;
    if (a->stretch == 1 && b->stretch == 1)
        return (stretching){1, 1, 0, (double)dim};
    const double shrink = 2 / (a->stretch * a->stretch + b->stretch * b->stretch);
    const double ratio = a->stretch * b->stretch * shrink;
    return (stretching){shrink, (dim % 2 ? sqrt(ratio) : 1) * (dim > 1 ? ratio : 1),
                        a->stretch * a->stretch * shrink - 1, (double)dim};
}

static double component_covariance(const nff_reference *self, const nff_component *component,
                                   const nff_point *a, const nff_point *b, stretching stretch,
                                   double *parts) {
    const double square = nff_metric_square(&component->metric, a->x, b->x);
    double value = 0, slope = 0;
    for (size_t s = 0; s < self->most_scales; s++) {
        const double variance = stretch.overlap * component->variance[s];
        const nff_correlation r =
            variance > 0 ? nff_correlate(component->smoothness,
                                         square * stretch.shrink * component->inverse_square[s])
                         : (nff_correlation){0};
        value += variance * r.value;
        slope += variance * r.by_log_length;
        if (parts) {
            parts[PER_SCALE * s + BY_VARIANCE] = variance * r.value;
            parts[PER_SCALE * s + BY_LENGTH] = variance * r.by_log_length;
        }
    }
    if (parts) { /* the derivative in log square is −slope/2 */
        const size_t dim = self->layout->frame.dim;
        parts += PER_SCALE * self->most_scales;
        if (dim > 1)
            nff_metric_gradient(&component->metric, dim, a->x, b->x,
                                square > 0 ? -slope / (2 * square) : 0, parts);
        parts[nff_metric_size(dim)] = stretch.lean * (slope - stretch.dim * value);
    }
    return value + component->level * component->level;
}

double nff_covariance(const nff_reference *self, const nff_point *a, const nff_point *b,
                      double *parts) {
    const stretching stretch = stretch_between(self, a, b);
    const size_t first = self->structure->coupled ? 0 : nff_max(a->field, b->field);
    double total = 0;
    for (size_t g = first; g <= nff_min(a->field, b->field); g++)
        total += coupling(self, a->field, g) * coupling(self, b->field, g) *
                 component_covariance(self, &self->component[g], a, b, stretch,
                                      parts ? parts + (g - first) * component_parts(self) : NULL);
    for (size_t mode = self->regime_count - 1; mode < self->structure->modes; mode++)
        total += a->loading[mode] * b->loading[mode];
    return a->scale * b->scale * total;
}

/* Sums of weight × σ′ × part over the columns of a run, which are all of one field. The constant
 * `scales` and `width` let the sums stay in registers. Returns the sum of weight × σ′. */
static inline __attribute__((always_inline)) double sum_parts(const nff_covariance_row *run,
                                                              size_t stride, size_t scales,
                                                              size_t width, double share,
                                                              double *by_channel, double *sums) {
    double local[MOST_PARTS] = {0}, weights = 0;
    for (size_t c = 0; c < run->count; c++) {
        const size_t j = run->columns[c];
        const double weight = run->weights[j] * run->points[j].scale,
                     *parts = &run->parts[j * stride];
#pragma GCC unroll 10
        for (size_t p = 0; p < width; p++)
            local[p] += weight * parts[p];
        const double slope = parts[BY_LENGTH] + (scales > 1 ? parts[PER_SCALE + BY_LENGTH] : 0);
        by_channel[j * NFF_MOST_CHANNELS + NFF_STRETCH] +=
            share * weight * (slope - parts[width - 1]) / 2;
        weights += weight;
    }
    for (size_t p = 0; p < width; p++)
        sums[p] = local[p];
    return weights;
}

static inline __attribute__((always_inline)) double
sum_parts_of_scales(const nff_covariance_row *run, size_t stride, size_t scales, size_t dim,
                    double share, double *by_channel, double *sums) {
    const size_t others = PER_SCALE * scales + 1;
    return dim == 1 ? sum_parts(run, stride, scales, others + nff_metric_size(1), share, by_channel,
                                sums)
           : dim == 2 ? sum_parts(run, stride, scales, others + nff_metric_size(2), share,
                                  by_channel, sums)
                      : sum_parts(run, stride, scales, others + nff_metric_size(3), share,
                                  by_channel, sums);
}

static void component_backward(const nff_reference *self, size_t g, nff_covariance_row run,
                               double *by_channel, double *by_theta) {
    const nff_layout *layout = self->layout;
    const nff_point *a = &run.points[run.row];
    const size_t other = run.points[run.columns[0]].field, dim = layout->frame.dim;
    const double from_a = coupling(self, a->field, g), from_b = coupling(self, other, g);
    const double share = a->scale * from_a * from_b, level = self->component[g].level;
    double sums[MOST_PARTS] = {0}, *by_slot = by_theta + layout->field[g].slots, value = 0,
           slope = 0;
    run.parts += self->structure->coupled ? g * component_parts(self) : 0;
    const double weights =
        self->most_scales == 1
            ? sum_parts_of_scales(&run, nff_covariance_parts(self), 1, dim, share, by_channel, sums)
            : sum_parts_of_scales(&run, nff_covariance_parts(self), 2, dim, share, by_channel,
                                  sums);
    const double *next = sums;
    for (size_t s = 0; s < self->most_scales; s++, next += PER_SCALE) {
        by_slot[NFF_LOG_AMPLITUDE + s] += 2 * share * next[BY_VARIANCE];
        by_slot[NFF_LOG_LENGTH + s] += share * next[BY_LENGTH];
        value += next[BY_VARIANCE];
        slope += next[BY_LENGTH];
    }
    for (size_t i = 0; i < nff_metric_size(dim); i++)
        by_slot[NFF_METRIC + i] += share * *next++;
    by_channel[run.row * NFF_MOST_CHANNELS + NFF_STRETCH] += share * (slope + *next) / 2;
    by_slot[NFF_LEVEL] += 2 * share * level * weights;
    const double by_product = a->scale * (value + level * level * weights);
    if (g < a->field)
        by_theta[layout->field[a->field].slots + NFF_COUPLING + g] += by_product * from_b;
    if (g < other)
        by_theta[layout->field[other].slots + NFF_COUPLING + g] += by_product * from_a;
}

static void scale_and_modes_backward(const nff_reference *self, const nff_covariance_row *row,
                                     double *by_channel) {
    const nff_point *a = &row->points[row->row];
    double *by_a = &by_channel[row->row * NFF_MOST_CHANNELS], total = 0;
    for (size_t c = 0; c < row->count; c++) {
        const size_t j = row->columns[c];
        total += row->weights[j] * row->covariances[j];
        by_channel[j * NFF_MOST_CHANNELS + NFF_SCALE] += row->weights[j] * row->covariances[j];
    }
    by_a[NFF_SCALE] += total;
    for (size_t mode = self->regime_count - 1; mode < self->structure->modes; mode++) {
        const double own = a->scale * a->loading[mode];
        total = 0;
        for (size_t c = 0; c < row->count; c++) {
            const size_t j = row->columns[c];
            const double weight = row->weights[j] * row->points[j].scale;
            total += weight * row->points[j].loading[mode];
            by_channel[j * NFF_MOST_CHANNELS + NFF_LOADING + mode] += weight * own;
        }
        by_a[NFF_LOADING + mode] += a->scale * total;
    }
}

void nff_covariance_backward(const nff_reference *self, const nff_covariance_row *row,
                             double *by_channel, double *by_theta) {
    const size_t field = row->points[row->row].field;
    nff_covariance_row run = *row;
    for (const uint32_t *end = row->columns + row->count; run.columns < end;
         run.columns += run.count) {
        const size_t other = row->points[run.columns[0]].field;
        run.count = self->layout->field_count == 1 ? row->count : 1;
        while (run.columns + run.count < end && row->points[run.columns[run.count]].field == other)
            run.count++;
        for (size_t g = self->structure->coupled ? 0 : nff_max(field, other);
             g <= nff_min(field, other); g++)
            component_backward(self, g, run, by_channel, by_theta);
    }
    scale_and_modes_backward(self, row, by_channel);
}
