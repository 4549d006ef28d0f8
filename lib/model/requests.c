#include "model/requests.h"

#include "base/report.h"
#include "model/covariates.h"
#include "model/model.h"

#include <math.h>
#include <string.h>

/* A site is remote beyond this share of the longest side of the sensors' box. */
static const double remote_margin = 0.5;

static bool find_field(const nff_model *model, const char *name, size_t *field, nff_error *error) {
    char names[256];
    *field = nff_model_field(model, name);
    return *field < model->field_count ||
           nff_fail(error, "the model has no field %s, only %s", name,
                    nff_model_field_list(model, names, sizeof names));
}

static bool check_sites(const nff_model *model, const nff_sites *sites, nff_error *error) {
    if (sites->dim != model->dim)
        return nff_fail(error, "the sites are %zu-D, but the model is %zu-D", sites->dim,
                        model->dim);
    for (size_t i = 0; model->lonlat && i < sites->count; i++)
        if (fabs(sites->coords[2 * i + 1]) > 90)
            return nff_fail(error, "y = %g is not a latitude", sites->coords[2 * i + 1]);
    return true;
}

static bool is_remote(const nff_model *model, const double *point) {
    const nff_box *box = model->equation ? &model->domain : &model->sensed;
    double longest = 0, beyond = 0;
    for (size_t d = 0; d < model->dim; d++) {
        const double side = box->upper[d] - box->lower[d];
        double offset = point[d] - (box->lower[d] + side / 2);
        if (model->lonlat && d == 0)
            offset = remainder(offset, 360);
        longest = fmax(longest, side);
        beyond = fmax(beyond, fabs(offset) - side / 2);
    }
    return beyond > remote_margin * longest;
}

static void warn_if_remote(nff_requests *requests, const nff_sites *sites) {
    char place[NFF_POINT_TEXT];
    for (size_t i = 0; i < sites->count && !requests->warned_remote; i++) {
        const double *point = &sites->coords[i * sites->dim];
        requests->warned_remote = is_remote(requests->model, point);
        if (requests->warned_remote)
            nff_warn("%s is far outside the sensors' range, where the readings say nothing; %s",
                     nff_point_text(point, sites->dim, place),
                     requests->model->family == &nff_paper_family ? "the networks extrapolate there"
                                                                  : "draws revert to the prior");
    }
}

/* A grid is also cut down to where u exists. Sites that were listed are not: that is an error. */
static bool add_field(nff_requests *requests, size_t f, nff_sites *sites, nff_error *error) {
    const nff_model *model = requests->model;
    const bool masked =
        model->equation && !requests->request->at && f == nff_model_field(model, "u");
    sites = nff_region_select(masked ? &model->equation->region : &(nff_region){0}, sites, error);
    if (!sites)
        return false;
    double *values = sites->count > 0 ? nff_snapshot_add(&requests->current.places,
                                                         model->field_names[f], sites, error)
                                      : NULL;
    if (values)
        memset(values, 0, sites->count * sizeof *values);
    else if (sites->count == 0)
        nff_error_set(error, NFF_FAILURE, "no point of the grid lies in the region where u exists");
    nff_sites_release(sites);
    return values != NULL;
}

/* Draws the named field at these sites, or every wanted field if the name is empty. */
static bool add_places(nff_requests *requests, const char *name, nff_sites *sites,
                       nff_error *error) {
    const nff_model *model = requests->model;
    size_t only = 0;
    if ((*name && !find_field(model, name, &only, error)) || !check_sites(model, sites, error) ||
        !(sites = nff_region_select(&requests->request->region, sites, error)))
        return false;
    warn_if_remote(requests, sites);
    bool ok = sites->count > 0 || requests->request->at ||
              nff_fail(error, "the region is empty: no point of the grid lies in --region");
    for (size_t f = 0; ok && sites->count > 0 && f < model->field_count; f++)
        if (requests->wanted[f] && (!*name || f == only))
            ok = add_field(requests, f, sites, error);
    nff_sites_release(sites);
    return ok;
}

static bool place_on_grid(nff_requests *requests, nff_error *error) {
    const nff_sample_request *request = requests->request;
    const nff_box *box = request->domain.dim ? &request->domain : &requests->model->domain;
    nff_shape shape = request->grid.dim ? request->grid : nff_default_shape(box->dim);
    if (box->dim != requests->model->dim)
        return nff_misuse(error, "--domain is %zu-D, but the model is %zu-D", box->dim,
                          requests->model->dim);
    if (shape.dim == 1)
        shape = (nff_shape){box->dim, {shape.count[0], shape.count[0], shape.count[0]}};
    for (size_t d = 0; d < box->dim; d++)
        if (box->lower[d] == box->upper[d])
            shape.count[d] = 1;
    nff_sites *sites = nff_sites_grid(box, &shape, error);
    const bool ok = sites && add_places(requests, "", sites, error);
    nff_sites_release(sites);
    return ok;
}

/* A value is far outside if it lies beyond those of training by half their range. */
static bool attach_covariates(nff_requests *requests, nff_snapshot *snapshot, nff_error *error) {
    const nff_model *model = requests->model;
    const size_t count = model->covariates.count;
    if (!nff_attach_covariates(snapshot, &model->covariates, error))
        return false;
    char place[NFF_POINT_TEXT];
    for (const nff_field *field = snapshot->fields;
         field < snapshot->fields + snapshot->field_count; field++)
        for (size_t i = 0; i < field->sites->count * count && !requests->warned_of_covariate; i++) {
            const double *range = model->covariate_range[i % count],
                         value = field->sites->covariates[i];
            requests->warned_of_covariate =
                fmax(range[0] - value, value - range[1]) > remote_margin * (range[1] - range[0]);
            if (requests->warned_of_covariate)
                nff_warn("%s is %.10g at %s, far outside the range %.10g:%.10g of training; its "
                         "effect goes on in a "
                         "straight line there",
                         model->covariates.items[i % count], value,
                         nff_point_text(&field->sites->coords[i / count * field->sites->dim],
                                        field->sites->dim, place),
                         range[0], range[1]);
        }
    return true;
}

static bool place_on_rows(nff_requests *requests, nff_error *error) {
    const nff_snapshot *rows = &requests->rows;
    if (!nff_snapshot_reset(&requests->current.places, rows->name, 0, error))
        return false;
    nff_snapshot *places = &requests->current.places;
    bool ok = true;
    for (const nff_field *field = rows->fields; ok && field < rows->fields + rows->field_count;
         field++)
        ok = nff_is_covariate(nff_reader_choices(requests->request->at), field->name)
                 ? nff_snapshot_add_copy(places, field, error)
                 : add_places(requests, field->name, field->sites, error);
    return (ok && attach_covariates(requests, places, error)) ||
           nff_fail_in(error, "%s", nff_reader_name(requests->request->at));
}

static bool no_places(const nff_requests *requests, nff_error *error) {
    return nff_fail(error, "%s: there are no sites%s%s", nff_reader_name(requests->request->at),
                    requests->request->fields.count ? " of the fields asked for" : "",
                    nff_region_is_all(&requests->request->region) ? "" : " in --region");
}

void nff_prepare_readers(const nff_model *model, const nff_sample_request *request) {
    if (model->field_count == 1 && request->given)
        nff_reader_expect_field(request->given, model->field_names[0]);
    if (model->field_count == 1 && request->at)
        nff_reader_expect_field(request->at, model->field_names[0]);
    if (request->given && model->family->screen)
        nff_reader_allow_censored(request->given);
    if (request->at)
        nff_reader_want_sites(request->at);
}

bool nff_requests_open(nff_requests *requests, const nff_model *model,
                       const nff_sample_request *request, bool places_only, nff_error *error) {
    *requests = (nff_requests){.model = model,
                               .request = request,
                               .labelled = request->given != NULL,
                               .places_only = places_only};
    for (size_t f = 0; f < model->field_count; f++)
        requests->wanted[f] = request->fields.count == 0;
    for (size_t i = 0, f = 0; i < request->fields.count; i++) {
        if (!find_field(model, request->fields.items[i], &f, error))
            return false;
        requests->wanted[f] = true;
    }
    nff_prepare_readers(model, request);
    if (!request->at && model->covariates.count > 0)
        return nff_misuse(
            error, "the model needs %s wherever it draws: give --at a table with that column",
            model->covariates.items[0]);
    if (!request->at)
        return place_on_grid(requests, error);
    bool found = false;
    if (!nff_reader_next(request->at, &requests->rows, &found, error))
        return false;
    if (!found)
        return no_places(requests, error);
    requests->own_places = requests->rows.name[0] != '\0';
    if (!requests->own_places)
        return place_on_rows(requests, error) &&
               (requests->current.places.field_count > 0 || no_places(requests, error));
    requests->labelled = true;
    return !request->given || places_only ||
           (requests->store = nff_snapshot_store_fill(request->given, error));
}

/* The next snapshot of `at` that has a wanted field, and the readings of that name. */
static bool next_own_places(nff_requests *requests, bool *found, nff_error *error) {
    nff_case *current = &requests->current;
    for (bool read_ahead = requests->case_count == 0;; read_ahead = false) {
        *found = true;
        if (!read_ahead && !nff_reader_next(requests->request->at, &requests->rows, found, error))
            return false;
        if (!*found)
            break;
        if (!place_on_rows(requests, error))
            return false;
        if (current->places.field_count > 0)
            return requests->store
                       ? nff_snapshot_store_fetch(requests->store, requests->rows.name,
                                                  &current->readings, error)
                       : nff_snapshot_reset(&current->readings, requests->rows.name, 0, error);
    }
    if (requests->store && requests->unconditioned > 0)
        nff_warn("%zu of the %zu snapshots in %s have no readings in %s, so their draws are not "
                 "conditional",
                 requests->unconditioned, requests->case_count,
                 nff_reader_name(requests->request->at), nff_reader_name(requests->request->given));
    return requests->case_count > 0 || no_places(requests, error);
}

bool nff_requests_prepare(nff_requests *requests, nff_snapshot *readings, nff_error *error) {
    const nff_model *model = requests->model;
    bool ok = attach_covariates(requests, readings, error);
    for (size_t i = 0, f = 0; ok && i < readings->field_count; i++)
        ok = find_field(model, readings->fields[i].name, &f, error) &&
             check_sites(model, readings->fields[i].sites, error);
    return (ok &&
            (requests->request->keep_all || !model->family->screen || readings->field_count == 0 ||
             model->family->screen(model, readings, &requests->wild, error))) ||
           nff_fail_in(error, "%s: snapshot %s", nff_reader_name(requests->request->given),
                       readings->name);
}

bool nff_requests_next(nff_requests *requests, bool *found, nff_error *error) {
    nff_reader *given = requests->request->given;
    nff_snapshot *readings = &requests->current.readings;
    *found = requests->case_count == 0;
    if (requests->own_places
            ? !next_own_places(requests, found, error)
            : given && !nff_reader_next(given, &requests->current.readings, found, error))
        return false;
    if (!*found)
        return requests->case_count > 0 ||
               nff_fail(error, "%s: there are no readings", nff_reader_name(given));
    requests->case_count++;
    requests->unconditioned += readings->field_count == 0;
    return requests->places_only || readings->field_count == 0 ||
           nff_requests_prepare(requests, readings, error);
}

void nff_requests_close(nff_requests *requests) {
    nff_snapshot_free(&requests->current.places);
    nff_snapshot_free(&requests->current.readings);
    nff_snapshot_free(&requests->rows);
    nff_wild_free(&requests->wild);
    nff_snapshot_store_free(requests->store);
}
