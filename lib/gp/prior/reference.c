#include "gp/prior/reference.h"

#include "gp/flow/skew.h"

#include <string.h>

/* Without a floor, a smooth field read exactly has a singular covariance. */
static const double least_noise_variance = 1e-8;
static const double least_dof = 3;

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
        field->effects = next;
        next += layout->covariate_count * (NFF_COVARIATE_TERMS + layout->most_modes);
    }
    layout->parameter_count = next;
}

void nff_terms_of(const nff_layout *layout, const double *covariates, double *terms) {
    for (size_t c = 0; c < layout->covariate_count; c++) {
        double own[NFF_COVARIATE_TERMS];
        nff_covariate_terms(&layout->covariate[c], covariates[c], own);
        for (size_t k = 0; k < NFF_COVARIATE_TERMS; k++)
            terms[k * layout->covariate_count + c] = own[k];
    }
}

nff_metric nff_surface_metric(const nff_layout *layout, const nff_structure *structure,
                              size_t field, nff_surface_kind kind) {
    return nff_metric_of(structure->field[field].surface_metric,
                         kind == NFF_SPLINE ? 1 : nff_frame_axes(&layout->frame));
}

static nff_regime regime_of(double log_odds, double sign) {
    const double shift = sign * exp(-sign * log_odds / 2), chance = 1 / (1 + shift * shift);
    return (nff_regime){shift, log(chance), -sign * shift / 2, sign * (1 - chance)};
}

static const nff_surface_kind factors[] = {NFF_SCALE, NFF_GAIN};

static size_t anchors_in_use(const nff_reference *self, size_t field, nff_surface_kind kind) {
    return nff_surface_copies(self->structure, field, kind) *
           self->layout->field[field].anchors[kind].count;
}

/* 1 + channel, bent by a softplus to stay positive. A logarithm would interpolate badly toward a
 * place where the variance vanishes. It stops at 0.0004, since a gauge that is always dry would
 * take it to 0; the slope goes on, to lead back from there. */
static double positive_factor(double channel, double *log_slope) {
    const double sharpness = 25, x = fmax(sharpness * (1 + channel), -4.5);
    const double excess = x < 20 ? exp(-x) : 0;
    const double softplus = excess == 0 ? x : log1p(1 / excess);
    *log_slope = sharpness / ((1 + excess) * softplus);
    return softplus / sharpness;
}

void nff_reference_unpack(nff_reference *self, const nff_layout *layout,
                          const nff_structure *structure, const double *theta) {
    self->layout = layout;
    self->structure = structure;
    self->theta = theta;
    self->regime_count = structure->regimes ? 2 : 1;
    self->regime[0] = structure->regimes ? regime_of(theta[NFF_REGIME_ODDS], 1) : (nff_regime){0};
    self->regime[1] = regime_of(theta[NFF_REGIME_ODDS], -1);
    self->dof = structure->heavy_tails ? least_dof + exp(theta[NFF_LOG_DOF]) : INFINITY;
    const size_t axes = nff_frame_axes(&layout->frame);
    size_t stretch_dim = 0; /* chords lie in three dimensions */
    for (size_t f = 0; f < layout->field_count; f++)
        if (nff_surface_copies(structure, f, NFF_STRETCH) > 0)
            stretch_dim = layout->frame.lonlat ? 3 : axes;
    for (size_t f = 0; f < layout->field_count; f++) {
        const double *slots = theta + layout->field[f].slots;
        const bool two = structure->field[f].two_scales;
        nff_component *component = &self->component[f];
        *component = (nff_component){
            {structure->field[f].smoothness, two ? 2 : 1, axes, .stretch_dim = stretch_dim},
            nff_metric_of(slots + NFF_METRIC, axes),
            .level = two ? slots[NFF_LEVEL] : 0,
            .slots = slots};
        memcpy(component->matern.metric, component->metric.matrix, sizeof component->metric);
        for (size_t which = 0; which < 2; which++) {
            const size_t anchors = anchors_in_use(self, f, factors[which]);
            for (size_t i = 0; i < anchors; i++)
                component->mean_factor[which] +=
                    theta[layout->field[f].surface[factors[which]] + i] / (double)anchors;
        }
        for (size_t s = 0; s < component->matern.scales; s++) {
            component->matern.inverse_square[s] = exp(-2 * slots[NFF_LOG_LENGTH + s]);
            component->matern.variance[s] = exp(2 * slots[NFF_LOG_AMPLITUDE + s]);
        }
    }
}

double nff_dof_slope(const nff_reference *self) {
    return self->structure->heavy_tails ? self->dof - least_dof : 0;
}

static double exp_or_one(double x) {
    return x == 0 ? 1 : exp(x);
}

static double effect(const nff_reference *self, size_t field, size_t channel, const double *terms) {
    const double *coefficients = self->theta + nff_effects_of(self->layout, field, channel);
    double sum = 0;
    for (size_t i = 0; terms && i < nff_effect_count(self->layout, channel); i++)
        sum += coefficients[i] * terms[i];
    return sum;
}

void nff_point_set(nff_point *point, const nff_reference *field, const double *channels,
                   const double *terms) {
    const double *slots = field->component[point->field].slots;
    const double skew = slots[NFF_BASE_SKEW] + channels[NFF_SKEW];
    point->mean =
        slots[NFF_BASE_MEAN] + channels[NFF_MEAN] + effect(field, point->field, NFF_MEAN, terms);
    const double *means = field->component[point->field].mean_factor;
    point->scale = positive_factor(channels[NFF_SCALE] - means[0], &point->log_slope[0]);
    point->gain = positive_factor(channels[NFF_GAIN] - means[1], &point->log_slope[1]);
    point->offset = channels[NFF_OFFSET];
    point->stretch = exp_or_one(channels[NFF_STRETCH]);
    point->skew = skew == 0 ? 0 : nff_skew_of(skew);
    point->noise = point->scale * point->scale *
                   (least_noise_variance + exp(2 * (slots[NFF_LOG_NOISE] + channels[NFF_NOISE])));
    for (size_t mode = 0; mode < field->structure->modes; mode++)
        point->loading[mode] =
            channels[NFF_LOADING + mode] + effect(field, point->field, NFF_LOADING + mode, terms);
}

void nff_noise_backward(const nff_point *point, double weight, double *by_channel) {
    by_channel[NFF_SCALE] += 2 * weight * point->noise;
    by_channel[NFF_NOISE] +=
        2 * weight * (point->noise - point->scale * point->scale * least_noise_variance);
}

void nff_point_backward(const nff_point *point, double *by_channel, nff_reference_sums *sums) {
    for (size_t which = 0; which < 2; which++) {
        by_channel[factors[which]] *= point->log_slope[which];
        sums->factor[point->field][which] += by_channel[factors[which]];
    }
}

void nff_reference_finish(const nff_reference *self, nff_reference_sums *sums) {
    const nff_layout *layout = self->layout;
    for (size_t f = 0; f < layout->field_count; f++) {
        for (size_t which = 0; which < 2; which++) {
            const size_t anchors = anchors_in_use(self, f, factors[which]);
            for (size_t i = 0; i < anchors; i++)
                sums->theta[layout->field[f].surface[factors[which]] + i] -=
                    sums->factor[f][which] / (double)anchors;
            sums->factor[f][which] = 0;
        }
    }
}
