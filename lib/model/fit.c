#include "model/fit.h"

#include "base/report.h"
#include "model/model.h"
#include "model/screen/rough.h"

#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The shortest arc of longitude that holds every sensor: the circle less its widest gap. */
static bool span_longitudes(nff_box *box, const nff_dataset *data, nff_error *error) {
    const size_t count = data->sensor_count;
    if (data->dim != 2)
        return nff_misuse(error, "--lonlat needs 2-D sites, and these are %zu-D", data->dim);
    if (box->lower[1] < -90 || box->upper[1] > 90 || box->lower[0] < -360 || box->upper[0] > 360)
        return nff_fail(error, "--lonlat needs x to be longitude (-360 to 360) and y latitude (-90 "
                               "to 90), in degrees");
    double *east = malloc(count * sizeof *east);
    if (!east)
        return nff_out_of_memory(error);
    for (size_t i = 0; i < count; i++)
        east[i] = remainder(data->coords[2 * i], 360);
    gsl_sort(east, 1, count);
    for (size_t i = 0; i < count; i++) {
        const double last = i ? east[i - 1] + 360 : east[count - 1];
        if (last - east[i] < box->upper[0] - box->lower[0] - 1e-9) {
            box->lower[0] = east[i];
            box->upper[0] = last;
        }
    }
    free(east);
    return true;
}

static bool describe_data(nff_model *model, const nff_dataset *data, const nff_fit_request *request,
                          nff_error *error) {
    model->dim = data->dim;
    model->field_count = data->field_count;
    for (size_t f = 0; f < data->field_count; f++)
        model->field_names[f] = nff_pool_text(&model->pool, data->field_names[f]);
    for (size_t c = 0; c < data->covariate_count; c++) {
        model->covariates.items[model->covariates.count++] =
            nff_pool_text(&model->pool, data->covariate_names[c]);
        gsl_stats_minmax(&model->covariate_range[c][0], &model->covariate_range[c][1],
                         data->covariates + c, data->covariate_count, data->reading_count);
    }
    if (data->covariate_count > 0 && request->equation)
        return nff_misuse(
            error, "--covariate cannot be used with --pde, which would need it at every node");
    model->snapshot_count = data->snapshot_count;
    model->sensor_count = data->sensor_count;
    model->reading_count = data->reading_count;
    model->lonlat = request->lonlat;
    model->sensed = nff_box_around(data->coords, data->sensor_count, data->dim);
    for (size_t d = 0; d < data->dim; d++)
        if (!isfinite(model->sensed.upper[d] - model->sensed.lower[d]))
            return nff_fail(error, "the sensors' coordinates are too large to subtract");
    if (model->lonlat && !span_longitudes(&model->sensed, data, error))
        return false;
    if (request->domain.dim != 0 && request->domain.dim != data->dim)
        return nff_misuse(error, "--domain is %zu-D, but the readings are %zu-D",
                          request->domain.dim, data->dim);
    model->domain = request->domain.dim ? request->domain : model->sensed;
    return nff_pool_ok(&model->pool, error);
}

static void widen_to_polygon(nff_box *domain, const nff_region *region) {
    const nff_box box = nff_box_around(region->corners, region->corner_count, 2);
    for (size_t d = 0; d < nff_min(domain->dim, 2); d++) {
        domain->lower[d] = fmin(domain->lower[d], box.lower[d]);
        domain->upper[d] = fmax(domain->upper[d], box.upper[d]);
    }
}

static bool check_domain(const nff_model *model, nff_error *error) {
    static const char axis_names[] = "xyz";
    for (size_t d = 0; d < model->dim; d++) {
        const double lower = model->domain.lower[d], upper = model->domain.upper[d];
        const double slack = 1e-9 * (upper - lower);
        if (!(lower < upper))
            return nff_misuse(error, "the sensors do not span a domain; give --domain");
        if (model->sensed.lower[d] < lower - slack || model->sensed.upper[d] > upper + slack)
            return nff_fail(error, "the sensors span %c = %.10g:%.10g, which is outside --domain",
                            axis_names[d], model->sensed.lower[d], model->sensed.upper[d]);
    }
    return true;
}

/* Whether the source vanishes all over the domain, as far as a grid can tell. */
static bool source_is_zero(const nff_model *model, bool *zero, nff_error *error) {
    const nff_shape shape = nff_default_shape(model->dim);
    nff_sites *grid = nff_sites_grid(&model->domain, &shape, error);
    nff_expression *source =
        grid ? nff_expression_of_position(model->equation->formula[NFF_SOURCE], model->dim, error)
             : NULL;
    *zero = true;
    for (size_t i = 0; source && i < grid->count; i++)
        *zero = *zero && nff_expression_value(source, &grid->coords[i * model->dim]) == 0;
    const bool ok = source || nff_fail_in(error, "--source");
    nff_expression_free(source);
    nff_sites_release(grid);
    return ok;
}

/* Any two of k, f and u give the third. Without wells, a flux or a reaction, u is unchanged if k
 * and f are scaled together. */
static bool check_determined(const nff_model *model, bool k, bool f, bool u, nff_error *error) {
    const nff_pde *pde = model->equation;
    const bool source = pde->formula[NFF_SOURCE] != NULL;
    const bool other_load =
        pde->well_count > 0 || pde->formula[NFF_FLUX] || pde->formula[NFF_REACTION];
    bool no_load = false;
    if (source && !other_load && !source_is_zero(model, &no_load, error))
        return false;
    if (!k && !u)
        return nff_fail(error, "neither k nor u has readings, so nothing determines k");
    if (!k && !f && !source)
        return nff_fail(error, "readings of u alone cannot tell the scale of k from that of an "
                               "unknown f; give --source, or readings of k or f");
    if (!k && no_load)
        return nff_fail(error, "with a source of 0, u does not depend on the scale of k; add "
                               "readings of k");
    if (!u && !f && !source)
        return nff_fail(error, "nothing determines f, and so u; give --source, or readings of f "
                               "or u");
    return true;
}

static bool check_positive(const nff_dataset *data, size_t k, nff_error *error) {
    char place[NFF_POINT_TEXT];
    for (size_t s = 0; s < data->snapshot_count; s++)
        for (size_t i = data->first_reading[s]; i < data->first_reading[s + 1]; i++)
            if (data->sensor_field[data->sensor[i]] == k && data->value[i] <= 0)
                return nff_fail(
                    error, "snapshot %s: k is %g at %s, and the equation needs it positive",
                    data->snapshot_names[s], data->value[i],
                    nff_point_text(&data->coords[data->sensor[i] * data->dim], data->dim, place));
    return true;
}

static bool pose_equation(nff_model *model, const nff_dataset *data, const nff_fit_request *request,
                          nff_error *error) {
    nff_pde *pde = NFF_NEW(&model->pool, nff_pde, 1);
    if (!nff_pool_ok(&model->pool, error) ||
        !nff_pde_read(pde, request->equation, &model->pool, error))
        return false;
    model->equation = pde;
    if (request->domain.dim == 0 && pde->region.corner_count > 0)
        widen_to_polygon(&model->domain, &pde->region);
    const size_t count = data->field_count;
    const bool k = nff_dataset_field(data, "k") < count, f = nff_dataset_field(data, "f") < count,
               u = nff_dataset_field(data, "u") < count;
    for (size_t i = 0; i < count; i++)
        if (strlen(data->field_names[i]) != 1 || !strchr("kfu", data->field_names[i][0]))
            return nff_fail(error,
                            "the equation's fields are k, f and u, not %s; rename it, or remove it "
                            "with mask-sensors --drop",
                            data->field_names[i]);
    if (f && pde->formula[NFF_SOURCE]) {
        nff_warn("the readings of f take the place of --source");
        pde->formula[NFF_SOURCE] = NULL;
    }
    if (!check_determined(model, k, f, u, error) || !check_domain(model, error) ||
        !check_positive(data, nff_dataset_field(data, "k"), error))
        return false;
    if (!k)
        model->field_names[model->field_count++] = "k";
    if (!f && !pde->formula[NFF_SOURCE])
        model->field_names[model->field_count++] = "f";
    if (!u)
        model->field_names[model->field_count++] = "u";
    return true;
}

/* A bound for a named field wins over one for all, whatever their order. */
static bool parse_bounds(const nff_model *model, const char *flag, const nff_texts *texts,
                         double none, double *bounds, nff_error *error) {
    double shared = none;
    for (size_t f = 0; f < NFF_MAX_FIELDS; f++)
        bounds[f] = NAN;
    for (size_t i = 0; i < texts->count; i++) {
        const char *text = texts->items[i], *equals = strrchr(text, '=');
        const size_t length = equals ? (size_t)(equals - text) : 0;
        size_t f = 0;
        while (f < model->field_count && (strlen(model->field_names[f]) != length ||
                                          strncmp(model->field_names[f], text, length) != 0))
            f++;
        if (equals && f == model->field_count)
            return nff_misuse(error, "--%s '%s': there is no such field", flag, text);
        const nff_option number = {flag, "V", NFF_OPTION_REAL,
                                   .target = equals ? &bounds[f] : &shared};
        if (!nff_option_parse(&number, equals ? equals + 1 : text, error))
            return false;
    }
    for (size_t f = 0; f < NFF_MAX_FIELDS; f++)
        bounds[f] = isnan(bounds[f]) ? shared : bounds[f];
    return true;
}

static bool set_bounds(const nff_model *model, const nff_fit_request *request,
                       nff_fit_settings *settings, nff_error *error) {
    double *lower = settings->gp.lower, *upper = settings->gp.upper;
    if (!parse_bounds(model, "lower", &request->lower, -INFINITY, lower, error) ||
        !parse_bounds(model, "upper", &request->upper, INFINITY, upper, error))
        return false;
    for (size_t f = 0; f < model->field_count; f++)
        if (lower[f] >= upper[f])
            return nff_misuse(error, "--lower must be below --upper");
    return true;
}

/* Tells this fit from any other, so that a checkpoint resumes only its own. */
static uint64_t fit_key(const nff_model *model, const nff_dataset *data,
                        const nff_fit_settings *settings) {
    nff_fit_settings plain;
    memcpy(&plain, settings, sizeof plain);
    plain.wild = NULL;
    uint64_t key = nff_key_text(nff_dataset_key(data), NFF_VERSION);
    for (size_t i = 0; i < plain.paper.vectors.count; i++) {
        key = nff_key_text(key, plain.paper.vectors.items[i]);
        plain.paper.vectors.items[i] = NULL;
    }
    key = nff_key_bytes(key, &plain, sizeof plain);
    key = nff_key(nff_key_text(key, model->family->name), model->lonlat);
    key = nff_key_bytes(key, &model->domain, sizeof model->domain);
    return model->equation ? nff_pde_key(key, model->equation) : key;
}

bool nff_fit(nff_model *model, const nff_dataset *data, const nff_fit_request *request,
             nff_error *error) {
    nff_fit_settings settings;
    memcpy(&settings, &request->settings, sizeof settings); /* with its padding, for the key */
    if (!describe_data(model, data, request, error) ||
        (request->equation && !pose_equation(model, data, request, error)) ||
        !set_bounds(model, request, &settings, error))
        return false;
    model->family = request->family;
    nff_wild_list wild = {0};
    settings.wild = &wild;
    nff_warn_of_angles(data);
    nff_checkpoint checkpoint;
    const bool ok =
        nff_checkpoint_open(&checkpoint, request->checkpoint, request->checkpoint_interval,
                            fit_key(model, data, &settings), error) &&
        (model->family->screen || settings.keep_all || nff_list_suspects(data, &wild, error)) &&
        model->family->fit(model, data, &settings, &checkpoint, error);
    nff_checkpoint_close(&checkpoint);
    if (ok)
        nff_wild_warn(&wild, model->family->screen ? NFF_SET_ASIDE
                                                   : "The published model uses them all the same");
    if (ok && request->set_aside)
        nff_wild_write(&wild, data->dim, request->set_aside);
    nff_wild_free(&wild);
    return ok;
}
