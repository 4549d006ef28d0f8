#include "gp/likelihood/basis.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

static bool same_kriging(const nff_kriging *kriging, const nff_surface_prior *prior,
                         const nff_metric *metric) {
    const nff_surface_prior *old = &kriging->prior;
    bool same = kriging->whiten && old->length == prior->length && old->nugget == prior->nugget &&
                old->smoothness == prior->smoothness;
    for (size_t row = 0; row < 3; row++)
        same = same && nff_compare_points(kriging->metric.matrix[row], metric->matrix[row], 3) == 0;
    return same;
}

static bool fill_weights(nff_basis *basis, nff_surface_basis *self, size_t field,
                         nff_error *error) {
    const nff_observations *observations = basis->observations;
    nff_kriging *kriging = &self->kriging;
    const size_t count = kriging->anchors.count, stride = nff_dense_stride(count);
    size_t sites = 0, rows = 0;
    for (size_t p = 0; p < observations->site_count; p++)
        sites += observations->field[p] == field;
    /* Each anchor is one of the sites, and needs no row. */
    self->source = NFF_NEW(&kriging->pool, uint32_t, observations->site_count);
    self->weights = NFF_NEW(&kriging->pool, double, (sites - count + 1) * stride);
    if (!nff_pool_ok(&kriging->pool, error))
        return false;
    for (size_t p = 0; p < observations->site_count; p++) {
        if (observations->field[p] != field)
            continue;
        const size_t anchor = nff_anchor_at(&kriging->anchors, &observations->places[3 * p]);
        if (anchor == count)
            nff_kriging_correlations(kriging, &observations->places[3 * p],
                                     &self->weights[rows * stride]);
        self->source[p] = (uint32_t)(anchor < count ? anchor : count + rows++);
    }
    nff_kriging_weights(kriging, rows, self->weights, NULL);
    basis->revision += rows > 0;
    return true;
}

bool nff_basis_update(nff_basis *self, const nff_structure *structure, nff_error *error) {
    for (size_t f = 0; f < self->layout->field_count; f++)
        for (nff_surface_kind kind = 0; kind < NFF_SURFACE_KINDS; kind++) {
            nff_surface_basis *surface = &self->surface[f][kind];
            const nff_surface_prior *prior = &structure->field[f].prior[kind];
            const nff_metric metric = nff_surface_metric(self->layout, structure, f, kind);
            if (nff_surface_copies(structure, f, kind) == 0)
                continue;
            if (same_kriging(&surface->kriging, prior, &metric))
                surface->kriging.prior.amplitude = prior->amplitude;
            else if (!nff_kriging_set(&surface->kriging, &self->layout->field[f].anchors[kind],
                                      &metric, prior, error) ||
                     !nff_kriging_invert(&surface->kriging, error) ||
                     (kind != NFF_SPLINE && !fill_weights(self, surface, f, error)))
                return false;
        }
    return true;
}

/* The weights of a surface's anchors at a site: `count` of them, from the anchor `first`. */
typedef struct {
    size_t first, count;
    const double *weights;
} anchor_run;

static anchor_run anchors_of(const nff_basis *self, size_t number, nff_surface_kind kind) {
    static const double one = 1;
    const nff_surface_basis *surface = &self->surface[self->observations->field[number]][kind];
    const size_t count = surface->kriging.anchors.count;
    const size_t source = surface->source[self->observations->site[number]];
    return source < count
               ? (anchor_run){source, 1, &one}
               : (anchor_run){0, count,
                              &surface->weights[(source - count) * nff_dense_stride(count)]};
}

static const double *terms_of(const nff_basis *self, size_t number) {
    return &self->observations->terms[number * self->layout->covariate_count * NFF_COVARIATE_TERMS];
}

/* Where a channel's values at the anchors start in θ. */
static size_t surface_start(const nff_field_layout *field, nff_surface_kind kind, size_t copy) {
    return field->surface[kind] + copy * field->anchors[kind].count;
}

/* The slot that a channel adds to, or NFF_COUPLING if it has none. */
static size_t slot_of(size_t channel) {
    return channel == NFF_MEAN    ? NFF_BASE_MEAN
           : channel == NFF_NOISE ? NFF_LOG_NOISE
           : channel == NFF_SKEW  ? NFF_BASE_SKEW
                                  : NFF_COUPLING;
}

void nff_basis_forward(const nff_basis *self, const nff_reference *reference, size_t number,
                       nff_point *point) {
    const size_t f = self->observations->field[number];
    double channels[NFF_MOST_CHANNELS] = {0};
    for (nff_surface_kind kind = 0; kind <= NFF_LOADING; kind++)
        for (size_t copy = nff_surface_copies(reference->structure, f, kind); copy-- > 0;) {
            const anchor_run run = anchors_of(self, number, kind);
            const double *values =
                reference->theta + surface_start(&self->layout->field[f], kind, copy) + run.first;
            channels[kind + copy] = run.count == 1
                                        ? *run.weights * *values
                                        : cblas_ddot((int)run.count, run.weights, 1, values, 1);
        }
    memcpy(point->x, &self->observations->places[3 * (size_t)self->observations->site[number]],
           sizeof point->x);
    point->field = f;
    nff_point_set(point, reference, channels, terms_of(self, number));
}

static void add_scaled(size_t count, double weight, const double *source, double *target) {
    if (count == 1)
        *target += weight * *source;
    else if (count > 1)
        cblas_daxpy((int)count, weight, source, 1, target, 1);
}

void nff_basis_backward(const nff_basis *self, const nff_structure *structure, size_t number,
                        const double *by_channel, double *by_theta) {
    const size_t f = self->observations->field[number];
    const nff_field_layout *field = &self->layout->field[f];
    for (size_t channel = 0; channel < NFF_LOADING + structure->modes; channel++) {
        const nff_surface_kind kind = (nff_surface_kind)nff_min(channel, NFF_LOADING);
        const double by = by_channel[channel];
        if (slot_of(channel) < NFF_COUPLING)
            by_theta[field->slots + slot_of(channel)] += by;
        add_scaled(nff_effect_count(self->layout, channel), by, terms_of(self, number),
                   by_theta + nff_effects_of(self->layout, f, channel));
        if (nff_surface_copies(structure, f, kind) == 0)
            continue;
        const anchor_run run = anchors_of(self, number, kind);
        add_scaled(run.count, by, run.weights,
                   by_theta + surface_start(field, kind, channel - kind) + run.first);
    }
}

size_t nff_basis_gradient(const nff_basis *self, const nff_structure *structure, size_t number,
                          size_t channel, nff_basis_entry *entries) {
    const size_t f = self->observations->field[number];
    const nff_field_layout *field = &self->layout->field[f];
    const nff_surface_kind kind = (nff_surface_kind)nff_min(channel, NFF_LOADING);
    const bool in_use = nff_surface_copies(structure, f, kind) > 0;
    size_t count = 0;
    if (slot_of(channel) < NFF_COUPLING && (in_use || channel != NFF_SKEW))
        entries[count++] = (nff_basis_entry){field->slots + slot_of(channel), 1};
    for (size_t i = 0; i < nff_effect_count(self->layout, channel); i++)
        entries[count++] = (nff_basis_entry){nff_effects_of(self->layout, f, channel) + i,
                                             terms_of(self, number)[i]};
    if (!in_use)
        return count;
    const anchor_run run = anchors_of(self, number, kind);
    const size_t start = surface_start(field, kind, channel - kind),
                 all = field->anchors[kind].count;
    /* The means of σ's and the gain's surfaces are taken off. */
    const bool centred = kind == NFF_SCALE || kind == NFF_GAIN;
    for (size_t i = centred ? 0 : run.first; i < (centred ? all : run.first + run.count); i++)
        entries[count++] = (nff_basis_entry){
            start + i,
            (i >= run.first && i < run.first + run.count ? run.weights[i - run.first] : 0) -
                (centred ? 1 / (double)all : 0)};
    return count;
}

void nff_basis_free(nff_basis *self) {
    for (size_t f = 0; f < NFF_MAX_FIELDS; f++)
        for (size_t kind = 0; kind < NFF_SURFACE_KINDS; kind++)
            nff_kriging_free(&self->surface[f][kind].kriging);
}
