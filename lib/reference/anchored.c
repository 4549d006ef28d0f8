#include "reference/anchored.h"

#include "flow/skew.h"

#include <string.h>

/* Without a floor, a smooth field read exactly has a singular covariance. */
static const double least_noise_variance = 1e-8;
static const double least_dof = 3;

/* Per component: each scale's share of the covariance, and its derivative in log length. */
enum { VALUE = 0, SLOPE = 2, PARTS = 4 };

void nff_layout_finish(nff_layout *layout) {
    size_t next = NFF_SHARED_SLOTS;
    for (size_t f = 0; f < layout->field_count; f++) {
        nff_field_layout *field = &layout->field[f];
        field->slots = next;
        next += NFF_COUPLING + f;
        for (size_t kind = 0; kind < NFF_SURFACE_KINDS; kind++) {
            field->surface[kind] = next;
            next += field->anchors[kind].count * (kind == NFF_LOADING ? layout->most_modes : 1);
        }
    }
    layout->parameter_count = next;
}

size_t nff_surface_copies(const nff_structure *structure, size_t field, nff_surface_kind kind) {
    if (structure->field[field].prior[kind].amplitude == 0)
        return 0;
    return kind == NFF_LOADING ? structure->modes : 1;
}

nff_metric nff_surface_metric(const nff_layout *layout, const nff_structure *structure,
                              size_t field, nff_surface_kind kind) {
    return nff_metric_of(structure->field[field].surface_metric,
                         kind == NFF_SPLINE ? 1 : layout->frame.dim);
}

static nff_regime regime_of(double log_odds, double sign) {
    const double shift = sign * exp(-sign * log_odds / 2), chance = 1 / (1 + shift * shift);
    return (nff_regime){shift, log(chance), -sign * shift / 2, sign * (1 - chance)};
}

static const nff_surface_kind factors[] = {NFF_SCALE, NFF_GAIN};

static size_t anchors_in_use(const nff_anchored *self, size_t field, nff_surface_kind kind) {
    return nff_surface_copies(self->structure, field, kind) * self->layout->field[field].anchors[kind].count;
}

/* 1 + channel, bent by a softplus to stay positive. A logarithm would interpolate badly toward a
 * place where the variance vanishes. */
static double positive_factor(double channel, double *log_slope) {
    const double sharpness = 25, x = fmax(sharpness * (1 + channel), -100);
    const double excess = x < 20 ? exp(-x) : 0;
    const double softplus = excess == 0 ? x : log1p(1 / excess);
    *log_slope = sharpness / ((1 + excess) * softplus);
    return softplus / sharpness;
}

void nff_anchored_unpack(nff_anchored *self, const nff_layout *layout,
                         const nff_structure *structure, const double *theta) {
    self->layout = layout;
    self->structure = structure;
    self->theta = theta;
    self->regime_count = structure->regimes ? 2 : 1;
    self->regime[0] = structure->regimes ? regime_of(theta[NFF_REGIME_ODDS], 1) : (nff_regime){0};
    self->regime[1] = regime_of(theta[NFF_REGIME_ODDS], -1);
    self->dof = structure->heavy_tails ? least_dof + exp(theta[NFF_LOG_DOF]) : INFINITY;
    for (size_t f = 0; f < layout->field_count; f++) {
        const double *slots = theta + layout->field[f].slots;
        const bool two = structure->field[f].two_scales;
        nff_component *component = &self->component[f];
        *component = (nff_component){.smoothness = structure->field[f].smoothness,
                                     .scales = two ? 2 : 1,
                                     .metric = nff_metric_of(slots + NFF_METRIC, layout->frame.dim),
                                     .level = two ? slots[NFF_LEVEL] : 0,
                                     .slots = slots};
        for (size_t which = 0; which < 2; which++) {
            const size_t anchors = anchors_in_use(self, f, factors[which]);
            for (size_t i = 0; i < anchors; i++)
                component->mean_factor[which] += theta[layout->field[f].surface[factors[which]] + i] / (double)anchors;
        }
        for (size_t s = 0; s < component->scales; s++) {
            component->inverse_square[s] = exp(-2 * slots[NFF_LOG_LENGTH + s]);
            component->variance[s] = exp(2 * slots[NFF_LOG_AMPLITUDE + s]);
        }
    }
}

double nff_dof_slope(const nff_anchored *self) {
    return self->structure->heavy_tails ? self->dof - least_dof : 0;
}

static double exp_or_one(double x) {
    return x == 0 ? 1 : exp(x);
}

void nff_point_set(nff_point *point, const nff_anchored *field, const double *channels) {
    const double *slots = field->component[point->field].slots;
    const double skew = slots[NFF_BASE_SKEW] + channels[NFF_SKEW];
    point->mean = slots[NFF_BASE_MEAN] + channels[NFF_MEAN];
    const double *means = field->component[point->field].mean_factor;
    point->scale = positive_factor(channels[NFF_SCALE] - means[0], &point->log_slope[0]);
    point->gain = positive_factor(channels[NFF_GAIN] - means[1], &point->log_slope[1]);
    point->offset = channels[NFF_OFFSET];
    point->stretch = exp_or_one(channels[NFF_STRETCH]);
    point->skew = skew == 0 ? 0 : nff_skew_of(skew);
    point->noise = point->scale * point->scale *
                   (least_noise_variance + exp(2 * (slots[NFF_LOG_NOISE] + channels[NFF_NOISE])));
    for (size_t mode = 0; mode < field->structure->modes; mode++)
        point->loading[mode] = channels[NFF_LOADING + mode];
}

void nff_noise_backward(const nff_point *point, double weight, double *by_channel) {
    by_channel[NFF_SCALE] += 2 * weight * point->noise;
    by_channel[NFF_NOISE] +=
        2 * weight * (point->noise - point->scale * point->scale * least_noise_variance);
}

size_t nff_covariance_parts(const nff_anchored *self) {
    return PARTS * (self->structure->coupled ? self->layout->field_count : 1);
}

static double coupling(const nff_anchored *self, size_t field, size_t component) {
    return component == field ? 1 : self->component[field].slots[NFF_COUPLING + component];
}

/* The components [first, end) that both points draw on. */
static void shared_components(const nff_anchored *self, const nff_point *a, const nff_point *b,
                              size_t *first, size_t *end) {
    *first = self->structure->coupled ? 0 : nff_max(a->field, b->field);
    *end = nff_min(a->field, b->field) + 1;
}

static size_t space_dim(const nff_anchored *self) {
    return self->layout->frame.lonlat ? 3 : self->layout->frame.dim;
}

static double mean_square_stretch(const nff_point *a, const nff_point *b) {
    return (a->stretch * a->stretch + b->stretch * b->stretch) / 2;
}

double nff_covariance(const nff_anchored *self, const nff_point *a, const nff_point *b,
                      double *parts) {
    double shrink = 1, overlap = 1, total = 0;
    if (a->stretch != 1 || b->stretch != 1) { /* overlap = (λλ′ / mean λ²)^(dim/2) */
        shrink = 1 / mean_square_stretch(a, b);
        const double ratio = a->stretch * b->stretch * shrink;
        const size_t dim = space_dim(self);
        overlap = (dim % 2 ? sqrt(ratio) : 1) * (dim > 1 ? ratio : 1);
    }
    size_t first = 0, end = 0;
    shared_components(self, a, b, &first, &end);
    for (size_t g = first; g < end; g++) {
        const nff_component *component = &self->component[g];
        const double square = shrink * nff_metric_square(&component->metric, a->x, b->x);
        double sum = component->level * component->level;
        for (size_t s = 0; s < component->scales; s++) {
            const nff_correlation r =
                nff_correlate(component->smoothness, square * component->inverse_square[s]);
            const double variance = overlap * component->variance[s];
            sum += variance * r.value;
            if (parts) {
                parts[(g - first) * PARTS + VALUE + s] = variance * r.value;
                parts[(g - first) * PARTS + SLOPE + s] = variance * r.by_log_length;
            }
        }
        total += coupling(self, a->field, g) * coupling(self, b->field, g) * sum;
    }
    for (size_t mode = self->regime_count - 1; mode < self->structure->modes; mode++)
        total += a->loading[mode] * b->loading[mode];
    return a->scale * b->scale * total;
}

/* A covariance with the derivative `slope` in log length has −slope/2 in log |w|². */
static void metric_backward(const nff_metric *metric, const nff_point *a, const nff_point *b,
                            double slope, nff_metric *by_matrix) {
    const double apart[3] = {a->x[0] - b->x[0], a->x[1] - b->x[1], a->x[2] - b->x[2]};
    double w[3];
    nff_metric_apply(metric, apart, w);
    const double square = w[0] * w[0] + w[1] * w[1] + w[2] * w[2];
    if (square == 0)
        return;
    const double rate = -slope / square;
    for (size_t row = 0; row < 3; row++)
        for (size_t column = 0; column <= row; column++)
            by_matrix->matrix[row][column] += rate * w[row] * apart[column];
}

void nff_covariance_backward(const nff_anchored *self, const nff_point *a, const nff_point *b,
                             double covariance, const double *parts, double weight, double *by_a,
                             double *by_b, nff_anchored_sums *sums) {
    const nff_field_layout *layout = self->layout->field;
    const double scaled = weight * a->scale * b->scale;
    double by_overlap = 0, by_length = 0; /* both in logs */
    size_t first = 0, end = 0;
    shared_components(self, a, b, &first, &end);
    for (size_t g = first; g < end; g++, parts += PARTS) {
        const nff_component *component = &self->component[g];
        const double from_a = coupling(self, a->field, g), from_b = coupling(self, b->field, g);
        const double share = scaled * from_a * from_b;
        double *by_slot = sums->theta + layout[g].slots, value = 0, slope = 0;
        for (size_t s = 0; s < component->scales; s++) {
            by_slot[NFF_LOG_AMPLITUDE + s] += 2 * share * parts[VALUE + s];
            by_slot[NFF_LOG_LENGTH + s] += share * parts[SLOPE + s];
            value += parts[VALUE + s];
            slope += parts[SLOPE + s];
        }
        by_slot[NFF_LEVEL] += 2 * share * component->level;
        by_overlap += share * value;
        by_length += share * slope;
        if (self->layout->frame.dim > 1)
            metric_backward(&component->metric, a, b, share * slope, &sums->metric[g]);
        const double by_product = scaled * (value + component->level * component->level);
        if (g < a->field)
            sums->theta[layout[a->field].slots + NFF_COUPLING + g] += by_product * from_b;
        if (g < b->field)
            sums->theta[layout[b->field].slots + NFF_COUPLING + g] += by_product * from_a;
    }
    const double lean =
        a->stretch == b->stretch ? 0 : a->stretch * a->stretch / mean_square_stretch(a, b) - 1;
    const double unequal = lean * (by_length - (double)space_dim(self) * by_overlap) / 2;
    by_a[NFF_STRETCH] += by_length / 2 + unequal;
    by_b[NFF_STRETCH] += by_length / 2 - unequal;
    by_a[NFF_SCALE] += weight * covariance;
    by_b[NFF_SCALE] += weight * covariance;
    for (size_t mode = self->regime_count - 1; mode < self->structure->modes; mode++) {
        by_a[NFF_LOADING + mode] += scaled * b->loading[mode];
        by_b[NFF_LOADING + mode] += scaled * a->loading[mode];
    }
}

void nff_point_backward(const nff_point *point, double *by_channel, nff_anchored_sums *sums) {
    for (size_t which = 0; which < 2; which++) {
        by_channel[factors[which]] *= point->log_slope[which];
        sums->factor[point->field][which] += by_channel[factors[which]];
    }
}

void nff_anchored_finish(const nff_anchored *self, nff_anchored_sums *sums) {
    const nff_layout *layout = self->layout;
    for (size_t f = 0; f < layout->field_count; f++) {
        for (size_t which = 0; which < 2; which++) {
            const size_t anchors = anchors_in_use(self, f, factors[which]);
            for (size_t i = 0; i < anchors; i++)
                sums->theta[layout->field[f].surface[factors[which]] + i] -= sums->factor[f][which] / (double)anchors;
            sums->factor[f][which] = 0;
        }
        nff_metric_backward(&self->component[f].metric, &sums->metric[f], layout->frame.dim,
                            sums->theta + layout->field[f].slots + NFF_METRIC);
    }
    memset(sums->metric, 0, layout->field_count * sizeof *sums->metric);
}
