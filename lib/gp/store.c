#include "gp/store.h"

#include "gp/time/store.h"

#include <string.h>

enum { MOST_STORED_ANCHORS = 2048 };

/* A stuck sensor is stored without its gain. */
enum { ODD_NUMBERS = sizeof(nff_odd_sensor) / sizeof(double), STUCK_NUMBERS = ODD_NUMBERS - 1 };
enum { COVARIATE_NUMBERS = sizeof(nff_covariate) / sizeof(double) };

static const char *const kind_names[NFF_SURFACE_KINDS] = {
    "mean", "scale", "noise", "stretch", "skew", "offset", "gain", "loadings", "spline"};

static void save_knots(const nff_knots *knots, size_t f, nff_archive *archive) {
    nff_archive_put(archive, NFF_F64, knots->value, knots->count, "kernel.%zu.knots", f);
    nff_archive_put(archive, NFF_F64, (const double[]){knots->span, knots->reach}, 2,
                    "kernel.%zu.flow", f);
    nff_archive_put(archive, NFF_F64, &knots->lower, isfinite(knots->lower) ? 1 : 0,
                    "kernel.%zu.lower", f);
    nff_archive_put(archive, NFF_F64, &knots->upper, isfinite(knots->upper) ? 1 : 0,
                    "kernel.%zu.upper", f);
    nff_archive_put(archive, NFF_U64, (const uint64_t[]){1}, knots->unbounded,
                    "kernel.%zu.unbounded", f);
}

void nff_candidate_save(const nff_candidate *candidate, const nff_layout *layout,
                        nff_archive *archive) {
    const nff_structure *structure = &candidate->structure;
    nff_archive_put_count(archive, "kernel.modes", structure->modes);
    nff_archive_put_count(archive, "kernel.coupled", structure->coupled);
    nff_archive_put_count(archive, "kernel.regimes", structure->regimes);
    nff_archive_put_count(archive, "kernel.heavy_tails", structure->heavy_tails);
    nff_archive_put(archive, NFF_F64, candidate->theta, NFF_SHARED_SLOTS, "kernel.slots");
    for (size_t f = 0; f < layout->field_count; f++) {
        const nff_field_structure *field = &structure->field[f];
        const nff_field_layout *place = &layout->field[f];
        save_knots(&candidate->knots[f], f, archive);
        const uint64_t form[] = {field->smoothness, field->two_scales, field->bent};
        nff_archive_put(archive, NFF_U64, form, NFF_LENGTH(form), "kernel.%zu.form", f);
        nff_archive_put(archive, NFF_F64, candidate->theta + place->slots, NFF_COUPLING + f,
                        "kernel.%zu.slots", f);
        nff_archive_put(archive, NFF_F64, field->surface_metric, NFF_METRIC_SIZE,
                        "kernel.%zu.surface_metric", f);
        nff_archive_put(archive, NFF_F64, candidate->theta + place->effects,
                        layout->covariate_count * (NFF_COVARIATE_TERMS + structure->modes),
                        "kernel.%zu.effects", f);
        for (nff_surface_kind kind = 0; kind < NFF_SURFACE_KINDS; kind++) {
            const nff_surface_prior *prior = &field->prior[kind];
            const double numbers[] = {prior->amplitude, prior->length, prior->nugget,
                                      prior->smoothness};
            const size_t count =
                nff_surface_copies(structure, f, kind) * place->anchors[kind].count;
            if (count == 0)
                continue;
            nff_archive_put(archive, NFF_F64, numbers, NFF_LENGTH(numbers), "kernel.%zu.%s.prior",
                            f, kind_names[kind]);
            nff_archive_put(archive, NFF_F64, candidate->theta + place->surface[kind], count,
                            "kernel.%zu.%s.values", f, kind_names[kind]);
        }
    }
}

static bool take_parameters(double *target, const double *stored, size_t count, nff_error *error) {
    for (size_t i = 0; stored && i < count; i++) {
        if (fabs(stored[i]) > NFF_LARGEST_PARAMETER)
            return nff_fail(error, "a parameter is out of range");
        target[i] = stored[i];
    }
    return stored != NULL;
}

static bool load_surface(nff_candidate *candidate, const nff_field_layout *place, size_t f,
                         nff_surface_kind kind, const nff_archive *archive, nff_error *error) {
    const char *name = kind_names[kind];
    if (!nff_archive_find(archive, NFF_F64, "kernel.%zu.%s.prior", f, name))
        return true;
    const double *prior =
        nff_archive_get(archive, NFF_F64, 4, error, "kernel.%zu.%s.prior", f, name);
    if (!prior)
        return false;
    if (!(prior[0] > 0 && prior[0] < NFF_LARGEST_PARAMETER && prior[1] > 1e-9 && prior[2] >= 0 &&
          prior[2] <= 1 && prior[3] >= NFF_ROUGH && prior[3] <= NFF_ANALYTIC) ||
        place->anchors[kind].count == 0)
        return nff_fail(error, "the prior of a surface is out of range");
    candidate->structure.field[f].prior[kind] =
        (nff_surface_prior){prior[0], prior[1], prior[2], (nff_smoothness)prior[3]};
    const size_t count =
        nff_surface_copies(&candidate->structure, f, kind) * place->anchors[kind].count;
    return take_parameters(
        candidate->theta + place->surface[kind],
        nff_archive_get(archive, NFF_F64, count, error, "kernel.%zu.%s.values", f, name), count,
        error);
}

static double load_bound(const nff_archive *archive, size_t f, const char *name, double none) {
    const nff_entry *entry = nff_archive_find(archive, NFF_F64, "kernel.%zu.%s", f, name);
    return !entry ? NAN : entry->count == 1 ? *(const double *)entry->data : none;
}

static bool load_knots(nff_knots *knots, size_t f, const nff_archive *archive, nff_error *error) {
    const nff_entry *values = nff_archive_find(archive, NFF_F64, "kernel.%zu.knots", f);
    const double *flow = nff_archive_get(archive, NFF_F64, 2, error, "kernel.%zu.flow", f);
    if (!flow || !values || values->count < 2 || values->count > NFF_MOST_KNOTS)
        return nff_fail(error, "a flow has no knots");
    *knots = (nff_knots){.count = values->count,
                         .lower = load_bound(archive, f, "lower", -INFINITY),
                         .upper = load_bound(archive, f, "upper", INFINITY),
                         .span = flow[0],
                         .reach = flow[1]};
    const nff_entry *unbounded = nff_archive_find(archive, NFF_U64, "kernel.%zu.unbounded", f);
    knots->unbounded = unbounded && unbounded->count > 0;
    memcpy(knots->value, values->data, values->count * sizeof(double));
    bool ordered = knots->lower < knots->upper &&
                   isfinite(knots->value[knots->count - 1] - knots->value[0]) && knots->span > 0 &&
                   knots->reach > 0 && knots->reach < NFF_LARGEST_PARAMETER;
    for (size_t k = 1; k < knots->count; k++)
        ordered = ordered && knots->value[k - 1] < knots->value[k];
    return ordered || nff_fail(error, "a flow is not monotone");
}

static bool load_field(nff_candidate *candidate, const nff_field_layout *place, size_t f,
                       const nff_archive *archive, nff_error *error) {
    nff_field_structure *field = &candidate->structure.field[f];
    const uint64_t *form = nff_archive_get(archive, NFF_U64, 3, error, "kernel.%zu.form", f);
    if (!form || !load_knots(&candidate->knots[f], f, archive, error))
        return false;
    if (candidate->knots[f].count != place->anchors[NFF_SPLINE].count)
        return nff_fail(error, "a flow has the wrong number of knots");
    if (form[0] > NFF_ANALYTIC)
        return nff_fail(error, "a kernel is of an unknown kind");
    *field = (nff_field_structure){(nff_smoothness)form[0], form[1] != 0, .bent = form[2] != 0};
    bool ok = take_parameters(
                  candidate->theta + place->slots,
                  nff_archive_get(archive, NFF_F64, NFF_COUPLING + f, error, "kernel.%zu.slots", f),
                  NFF_COUPLING + f, error) &&
              take_parameters(field->surface_metric,
                              nff_archive_get(archive, NFF_F64, NFF_METRIC_SIZE, error,
                                              "kernel.%zu.surface_metric", f),
                              NFF_METRIC_SIZE, error);
    for (nff_surface_kind kind = 0; ok && kind < NFF_SURFACE_KINDS; kind++)
        ok = load_surface(candidate, place, f, kind, archive, error);
    /* Under an offset or a gain the knots are not values of the field, so no bound holds them. */
    const nff_knots *knots = &candidate->knots[f];
    return ok &&
           (nff_is_shifted(&candidate->structure, f) ||
            (knots->lower <= knots->value[0] && knots->value[knots->count - 1] <= knots->upper) ||
            nff_fail(error, "a flow passes its bounds"));
}

/* The effects are curved if any later term has a coefficient. */
static bool load_effects(nff_candidate *candidate, const nff_layout *layout, size_t f,
                         const nff_archive *archive, nff_error *error) {
    const size_t count =
        layout->covariate_count * (NFF_COVARIATE_TERMS + candidate->structure.modes);
    double *effects = candidate->theta + layout->field[f].effects;
    if (count > 0 &&
        !take_parameters(effects,
                         nff_archive_get(archive, NFF_F64, count, error, "kernel.%zu.effects", f),
                         count, error))
        return false;
    for (size_t i = layout->covariate_count; i < nff_effect_count(layout, NFF_MEAN); i++)
        candidate->structure.field[f].curved |= effects[i] != 0;
    return true;
}

bool nff_candidate_load(nff_candidate *candidate, const nff_layout *layout,
                        const nff_archive *archive, nff_error *error) {
    nff_structure *structure = &candidate->structure;
    size_t coupled = 0, heavy_tails = 0, regimes = 0;
    bool ok =
        nff_archive_get_count(archive, "kernel.modes", 0, layout->most_modes, &structure->modes,
                              error) &&
        nff_archive_get_count(archive, "kernel.coupled", 0, 1, &coupled, error) &&
        nff_archive_get_count(archive, "kernel.regimes", 0, structure->modes > 0, &regimes,
                              error) &&
        nff_archive_get_count(archive, "kernel.heavy_tails", 0, 1, &heavy_tails, error) &&
        take_parameters(candidate->theta,
                        nff_archive_get(archive, NFF_F64, NFF_SHARED_SLOTS, error, "kernel.slots"),
                        NFF_SHARED_SLOTS, error);
    structure->regimes = regimes != 0;
    structure->coupled = coupled != 0;
    structure->heavy_tails = heavy_tails != 0;
    for (size_t f = 0; ok && f < layout->field_count; f++)
        ok = load_field(candidate, &layout->field[f], f, archive, error) &&
             load_effects(candidate, layout, f, archive, error);
    return ok;
}

/* The anchors of every kind of surface are the first so many of the mean's. */
static void save_frame(const nff_gp_model *self, size_t f, nff_archive *archive) {
    const nff_anchors *anchors = self->layout.field[f].anchors;
    uint64_t counts[NFF_SPLINE];
    for (size_t kind = 0; kind < NFF_SPLINE; kind++)
        counts[kind] = anchors[kind].count;
    nff_archive_put(archive, NFF_U64, counts, NFF_SPLINE, "kernel.%zu.anchor_counts", f);
    nff_archive_put(archive, NFF_F64, anchors[NFF_MEAN].places, 3 * counts[NFF_MEAN],
                    "kernel.%zu.anchors", f);
    for (size_t kind = 0; kind < NFF_SPLINE; kind++)
        if (anchors[kind].nuggets)
            nff_archive_put(archive, NFF_F64, anchors[kind].nuggets, counts[kind],
                            "kernel.%zu.%s.nuggets", f, kind_names[kind]);
    nff_archive_put(archive, NFF_F64, (const double[]){self->outer[f].pivot, self->outer[f].unit},
                    2, "kernel.%zu.outer", f);
}

void nff_gp_save(const nff_model *model, nff_archive *archive) {
    const nff_gp_model *self = model->state;
    for (size_t f = 0; f < self->layout.field_count; f++)
        save_frame(self, f, archive);
    nff_candidate_save(&self->fitted, &self->layout, archive);
    archive->version = 2;
    nff_archive_put(archive, NFF_F64, self->odd, self->odd_count * ODD_NUMBERS,
                    "kernel.odd_sensors");
    nff_archive_put(archive, NFF_F64, self->layout.covariate,
                    self->layout.covariate_count * COVARIATE_NUMBERS, "kernel.covariates");
    const nff_relief *relief = &self->layout.frame.relief;
    if (relief->count > 0) {
        nff_archive_put(archive, NFF_F64, relief->rate, relief->count, "kernel.relief.rates");
        nff_archive_put_real(archive, "kernel.relief.datum", relief->datum);
    }
    nff_archive_put_real(archive, "kernel.wild_score", self->wild_score);
    nff_archive_put_count(archive, "kernel.common_unit", self->common_unit);
    if (self->counts_gain_errors)
        nff_archive_put_count(archive, "kernel.gain_errors", 1);
    nff_archive_put_real(archive, "kernel.inflation", self->inflation);
    nff_archive_put_count(archive, "kernel.held_out.readings", self->held_out_readings);
    nff_archive_put_real(archive, "kernel.held_out.log_likelihood", self->held_out_log_likelihood);
    nff_dynamics_save(self, archive);
    if (!model->equation)
        return;
    const uint64_t mesh[] = {self->mesh.count[0], self->mesh.count[1], self->mesh.count[2]};
    nff_archive_put(archive, NFF_U64, mesh, model->dim, "kernel.mesh");
    nff_archive_put_count(archive, "kernel.u.read", self->u_was_read);
    nff_archive_put_real(archive, "kernel.u.unit", self->u_unit);
    nff_archive_put_count(archive, "kernel.u.failed_snapshots", self->failed_snapshots);
    nff_archive_put_real(archive, "kernel.u.datum", self->u_datum);
}

static bool load_nuggets(nff_gp_model *self, size_t f, size_t kind, const nff_archive *archive,
                         nff_error *error) {
    nff_anchors *anchors = &self->layout.field[f].anchors[kind];
    if (!nff_archive_find(archive, NFF_F64, "kernel.%zu.%s.nuggets", f, kind_names[kind]))
        return true;
    const double *stored = nff_archive_get(archive, NFF_F64, anchors->count, error,
                                           "kernel.%zu.%s.nuggets", f, kind_names[kind]);
    for (size_t i = 0; stored && i < anchors->count; i++)
        if (!(stored[i] > 0 && stored[i] < 1e12))
            return nff_fail(error, "a station's nugget is out of range");
    anchors->nuggets =
        stored ? nff_pool_copy(&self->pool, stored, anchors->count, sizeof *stored) : NULL;
    return stored != NULL;
}

static bool load_frame(nff_gp_model *self, size_t f, size_t *anchor_room,
                       const nff_archive *archive, nff_error *error) {
    nff_anchors *anchors = self->layout.field[f].anchors;
    const uint64_t *counts =
        nff_archive_get(archive, NFF_U64, NFF_SPLINE, error, "kernel.%zu.anchor_counts", f);
    const double *outer = nff_archive_get(archive, NFF_F64, 2, error, "kernel.%zu.outer", f);
    if (!counts || !outer || !load_knots(&self->fitted.knots[f], f, archive, error))
        return false;
    for (size_t kind = 0; kind < NFF_SPLINE; kind++)
        if (counts[kind] > counts[NFF_MEAN] || counts[kind] > *anchor_room)
            return nff_fail(error, "it has more than %d anchors", MOST_STORED_ANCHORS);
    self->outer[f] = (nff_outer){outer[0], outer[1]};
    *anchor_room -= counts[NFF_MEAN];
    const double *stored =
        nff_archive_get(archive, NFF_F64, 3 * counts[NFF_MEAN], error, "kernel.%zu.anchors", f);
    if (!stored)
        return false;
    const double *places = nff_pool_copy(&self->pool, stored, 3 * counts[NFF_MEAN], sizeof *stored);
    for (size_t kind = 0; kind < NFF_SPLINE; kind++)
        anchors[kind] = (nff_anchors){.count = counts[kind], .places = places};
    anchors[NFF_SPLINE].count = self->fitted.knots[f].count;
    return load_nuggets(self, f, NFF_MEAN, archive, error) &&
           load_nuggets(self, f, NFF_OFFSET, archive, error);
}

static bool load_mesh(const nff_model *model, const nff_archive *archive, nff_error *error) {
    nff_gp_model *self = model->state;
    const uint64_t *mesh = nff_archive_get(archive, NFF_U64, model->dim, error, "kernel.mesh");
    size_t was_read = 0;
    if (!mesh || !nff_archive_get_real(archive, "kernel.u.unit", &self->u_unit, error) ||
        !nff_archive_get_count(archive, "kernel.u.read", 0, 1, &was_read, error) ||
        !nff_archive_get_count(archive, "kernel.u.failed_snapshots", 0, SIZE_MAX,
                               &self->failed_snapshots, error))
        return false;
    if (nff_archive_find(archive, NFF_F64, "kernel.u.datum") &&
        !nff_archive_get_real(archive, "kernel.u.datum", &self->u_datum, error))
        return false;
    self->u_was_read = was_read != 0;
    self->mesh.dim = model->dim;
    for (size_t d = 0; d < model->dim; d++) {
        if (mesh[d] < 3 || mesh[d] > NFF_MAX_SITES)
            return nff_fail(error, "its mesh is out of range");
        self->mesh.count[d] = mesh[d];
    }
    return self->u_unit > 0 || nff_fail(error, "the unit of u is not positive");
}

/* Format version 1 has stuck sensors alone, under another name. */
static bool load_odd_sensors(nff_gp_model *self, const nff_archive *archive, nff_error *error) {
    const bool old = !nff_archive_find(archive, NFF_F64, "kernel.odd_sensors");
    const char *name = old ? "kernel.pins" : "kernel.odd_sensors";
    const size_t each = old ? STUCK_NUMBERS : ODD_NUMBERS;
    const nff_entry *entry = nff_archive_find(archive, NFF_F64, "%s", name);
    const size_t count = entry ? entry->count / each : 0;
    const double *stored = nff_archive_get(archive, NFF_F64, count * each, error, "%s", name);
    self->odd = NFF_NEW(&self->pool, nff_odd_sensor, count);
    if (!stored || !nff_pool_ok(&self->pool, error))
        return false;
    for (; self->odd_count < count; self->odd_count++) {
        const nff_odd_sensor *odd = memcpy(&self->odd[self->odd_count],
                                           stored + self->odd_count * each, each * sizeof *stored);
        if (odd->gain != 0 && !(odd->gain > 1e-100 && odd->gain < 1e100))
            return nff_fail(error, "a sensor's gain is out of range");
    }
    return old || nff_archive_get_real(archive, "kernel.wild_score", &self->wild_score, error);
}

static bool load_covariates(nff_layout *layout, const nff_archive *archive, nff_error *error) {
    const size_t count = layout->covariate_count * COVARIATE_NUMBERS;
    const double *stored =
        count > 0 ? nff_archive_get(archive, NFF_F64, count, error, "kernel.covariates") : NULL;
    if (stored)
        memcpy(layout->covariate, stored, count * sizeof *stored);
    return count == 0 || stored;
}

static bool load_relief(nff_layout *layout, const nff_archive *archive, nff_error *error) {
    nff_relief *relief = &layout->frame.relief;
    if (!nff_archive_find(archive, NFF_F64, "kernel.relief.rates"))
        return true;
    if (layout->frame.dim == NFF_MAX_DIM)
        return nff_fail(error, "it has a relief, and no axis for it");
    relief->count = layout->covariate_count;
    const double *rates =
        nff_archive_get(archive, NFF_F64, relief->count, error, "kernel.relief.rates");
    if (rates)
        memcpy(relief->rate, rates, relief->count * sizeof *rates);
    return rates && nff_archive_get_real(archive, "kernel.relief.datum", &relief->datum, error);
}

bool nff_gp_load(nff_model *model, const nff_archive *archive, nff_error *error) {
    size_t common_unit = 0;
    if (nff_archive_find(archive, NFF_U64, "kernel.common_unit") &&
        !nff_archive_get_count(archive, "kernel.common_unit", 0, 1, &common_unit, error))
        return false;
    nff_gp_model *self = nff_gp_new(model, common_unit != 0, error);
    size_t anchor_room = MOST_STORED_ANCHORS;
    for (size_t f = 0; self && f < self->layout.field_count; f++)
        if (!load_frame(self, f, &anchor_room, archive, error))
            return false;
    if (!self || !nff_archive_get_count(archive, "kernel.modes", 0, NFF_MOST_MODES,
                                        &self->layout.most_modes, error))
        return false;
    nff_layout_finish(&self->layout);
    self->counts_gain_errors = nff_archive_find(archive, NFF_U64, "kernel.gain_errors") != NULL;
    self->fitted.theta = NFF_NEW(&self->pool, double, self->layout.parameter_count);
    return load_odd_sensors(self, archive, error) &&
           load_covariates(&self->layout, archive, error) &&
           load_relief(&self->layout, archive, error) &&
           nff_candidate_load(&self->fitted, &self->layout, archive, error) &&
           nff_archive_get_real(archive, "kernel.inflation", &self->inflation, error) &&
           (self->inflation > 0 || nff_fail(error, "its variance is not positive")) &&
           nff_archive_get_count(archive, "kernel.held_out.readings", 0, SIZE_MAX,
                                 &self->held_out_readings, error) &&
           nff_archive_get_real(archive, "kernel.held_out.log_likelihood",
                                &self->held_out_log_likelihood, error) &&
           (!model->equation || load_mesh(model, archive, error)) && nff_gp_ready(self, error) &&
           nff_dynamics_load(self, archive, error);
}
