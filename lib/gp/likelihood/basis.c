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

static bool fill_weights(nff_surface_basis *self, const nff_observations *observations,
                         size_t field, nff_error *error) {
    const size_t count = self->kriging.anchors.count;
    size_t points = 0, rows = 0;
    for (size_t p = 0; p < observations->point_count; p++)
        points += observations->field[p] == field;
    /* Each anchor is one of the points, and needs no row. */
    self->source = NFF_NEW(&self->kriging.pool, uint32_t, observations->point_count);
    self->weights = NFF_NEW(&self->kriging.pool, double, (points - count + 1) * count);
    if (!nff_pool_ok(&self->kriging.pool, error))
        return false;
    for (size_t p = 0; p < observations->point_count; p++) {
        if (observations->field[p] != field)
            continue;
        double doubt = 0;
        const size_t anchor = nff_kriging_weights(&self->kriging, &observations->places[3 * p],
                                                  &self->weights[rows * count], &doubt);
        self->source[p] = (uint32_t)(anchor < count ? anchor : count + rows++);
    }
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
                     (kind != NFF_SPLINE && !fill_weights(surface, self->observations, f, error)))
                return false;
        }
    return true;
}

void nff_basis_forward(const nff_basis *self, const nff_reference *reference, size_t number,
                       nff_point *point) {
    const size_t f = self->observations->field[number];
    double channels[NFF_MOST_CHANNELS] = {0};
    for (nff_surface_kind kind = 0; kind <= NFF_LOADING; kind++) {
        const nff_surface_basis *surface = &self->surface[f][kind];
        const size_t count = surface->kriging.anchors.count;
        const size_t copies = nff_surface_copies(reference->structure, f, kind);
        const double *values = reference->theta + self->layout->field[f].surface[kind];
        for (size_t copy = 0; copy < copies; copy++, values += count) {
            const size_t source = surface->source[number];
            channels[kind + copy] =
                source < count ? values[source]
                               : cblas_ddot((int)count, &surface->weights[(source - count) * count],
                                            1, values, 1);
        }
    }
    memcpy(point->x, &self->observations->places[3 * number], sizeof point->x);
    point->field = f;
    nff_point_set(point, reference, channels);
}

void nff_basis_backward(const nff_basis *self, const nff_structure *structure, size_t number,
                        double *by_channel, double *by_theta) {
    const size_t f = self->observations->field[number];
    double *by_slot = by_theta + self->layout->field[f].slots;
    by_slot[NFF_BASE_MEAN] += by_channel[NFF_MEAN];
    by_slot[NFF_LOG_NOISE] += by_channel[NFF_NOISE];
    by_slot[NFF_BASE_SKEW] += by_channel[NFF_SKEW];
    for (nff_surface_kind kind = 0; kind <= NFF_LOADING; kind++) {
        const nff_surface_basis *surface = &self->surface[f][kind];
        const size_t count = surface->kriging.anchors.count;
        const size_t copies = nff_surface_copies(structure, f, kind);
        double *by_value = by_theta + self->layout->field[f].surface[kind];
        for (size_t copy = 0; copy < copies; copy++, by_value += count) {
            const size_t source = surface->source[number];
            if (source < count)
                by_value[source] += by_channel[kind + copy];
            else
                cblas_daxpy((int)count, by_channel[kind + copy],
                            &surface->weights[(source - count) * count], 1, by_value, 1);
        }
    }
    memset(by_channel, 0, (NFF_LOADING + structure->modes) * sizeof *by_channel);
}

void nff_basis_free(nff_basis *self) {
    for (size_t f = 0; f < NFF_MAX_FIELDS; f++)
        for (size_t kind = 0; kind < NFF_SURFACE_KINDS; kind++)
            nff_kriging_free(&self->surface[f][kind].kriging);
}
