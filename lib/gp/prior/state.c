#include "gp/prior/state.h"

#include <stdlib.h>

nff_gp_model *nff_gp_new(nff_model *model, bool common_unit, nff_error *error) {
    nff_gp_model *self = calloc(1, sizeof *self);
    model->state = self;
    if (!self) {
        (void)nff_out_of_memory(error);
        return NULL;
    }
    self->layout.frame =
        nff_frame_of(model->equation ? &model->domain : &model->sensed, model->lonlat, common_unit);
    self->common_unit = common_unit;
    self->layout.covariate_count = model->covariates.count;
    self->wild_score = NFF_LEAST_WILD_SCORE;
    for (size_t f = 0; f < model->field_count; f++)
        if (!model->equation || f != nff_model_field(model, "u"))
            self->model_field[self->layout.field_count++] = f;
    self->inflation = self->u_unit = 1;
    self->counts_gain_errors = true;
    return self;
}

size_t nff_random_field(const nff_gp_model *self, size_t model_field) {
    size_t f = 0;
    while (f < self->layout.field_count && self->model_field[f] != model_field)
        f++;
    return f;
}

void nff_gp_flow(const nff_gp_model *self, const nff_candidate *candidate, size_t field,
                 double reach, nff_monotone *map) {
    const nff_field_layout *layout = &self->layout.field[field];
    const double bend = candidate->theta[layout->slots + NFF_BEND];
    const double *spline = nff_surface_copies(&candidate->structure, field, NFF_SPLINE)
                               ? candidate->theta + layout->surface[NFF_SPLINE]
                               : NULL;
    nff_knots knots = candidate->knots[field];
    if (nff_is_shifted(&candidate->structure, field)) {
        knots.lower = -INFINITY;
        knots.upper = INFINITY;
    }
    knots.reach = reach;
    (reach > 0 ? nff_monotone_build_extended : nff_monotone_build)(map, &knots, bend, spline);
}

static bool index_stations(nff_site_index *index, const nff_anchors *anchors, nff_error *error) {
    nff_site_index_free(index);
    *index = (nff_site_index){.dim = 3};
    for (size_t i = 0, number = 0; i < anchors->count; i++)
        if (!nff_site_index_add(index, &anchors->places[3 * i], 1, &number, error))
            return false;
    return true;
}

bool nff_gp_ready(nff_gp_model *self, nff_error *error) {
    const nff_structure *structure = &self->fitted.structure;
    nff_reference_unpack(&self->reference, &self->layout, structure, self->fitted.theta);
    for (size_t f = 0; f < self->layout.field_count; f++) {
        nff_gp_flow(self, &self->fitted, f, self->fitted.knots[f].reach, &self->flow[f]);
        if (!index_stations(&self->stations[f], &self->layout.field[f].anchors[NFF_MEAN], error))
            return false;
        for (nff_surface_kind kind = 0; kind < NFF_SPLINE; kind++) {
            const nff_metric metric = nff_surface_metric(&self->layout, structure, f, kind);
            if (nff_surface_copies(structure, f, kind) > 0 &&
                !nff_kriging_set(&self->kriging[f][kind], &self->layout.field[f].anchors[kind],
                                 &metric, &structure->field[f].prior[kind], error))
                return false;
        }
        self->kriging[f][NFF_LOADING].level_precision = INFINITY; /* no level lies beneath them */
    }
    return true;
}

void nff_gp_release(nff_model *model) {
    nff_gp_model *self = model->state;
    if (!self)
        return;
    for (size_t f = 0; f < self->layout.field_count; f++) {
        nff_site_index_free(&self->stations[f]);
        for (size_t kind = 0; kind < NFF_SPLINE; kind++)
            nff_kriging_free(&self->kriging[f][kind]);
    }
    nff_pool_free(&self->pool);
    free(self);
    model->state = NULL;
}

double nff_u_noise(const double *theta, double reading, double floor) {
    return floor * floor + exp(2 * theta[NFF_LOG_U_NOISE]) +
           exp(2 * theta[NFF_LOG_U_SHARE]) * reading * reading;
}
