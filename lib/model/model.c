#include "model/model.h"

#include "model/equation.h"

#include <stdio.h>
#include <string.h>

static const nff_family *const families[] = {&nff_paper_family, &nff_gp_family};

size_t nff_model_field(const nff_model *model, const char *name) {
    size_t f = 0;
    while (f < model->field_count && strcmp(model->field_names[f], name) != 0)
        f++;
    return f;
}

nff_given nff_given_of(const nff_model *model, const nff_snapshot *readings) {
    nff_given given = {.snapshot = readings->name};
    for (size_t f = 0; f < readings->field_count; f++)
        if (readings->fields[f].sites->count > 0)
            given.fields[nff_model_field(model, readings->fields[f].name)] = &readings->fields[f];
    return given;
}

const char *nff_model_field_list(const nff_model *model, char *text, size_t size) {
    size_t used = 0;
    for (size_t f = 0; f < model->field_count && used < size; f++)
        used += (size_t)snprintf(text + used, size - used, "%s%s", f ? ", " : "",
                                 model->field_names[f]);
    nff_make_printable(text);
    return text;
}

static void save_box(const nff_box *box, const char *name, nff_archive *archive) {
    nff_archive_put(archive, NFF_F64, box->lower, box->dim, "%s.lower", name);
    nff_archive_put(archive, NFF_F64, box->upper, box->dim, "%s.upper", name);
}

void nff_model_save(const nff_model *model, nff_archive *archive) {
    nff_archive_put_text(archive, "family", model->family->name);
    nff_archive_put_count(archive, "dim", model->dim);
    nff_archive_put_count(archive, "fields", model->field_count);
    for (size_t f = 0; f < model->field_count; f++)
        nff_archive_put(archive, NFF_TEXT, model->field_names[f], strlen(model->field_names[f]),
                        "field.%zu", f);
    save_box(&model->sensed, "sensed", archive);
    save_box(&model->domain, "domain", archive);
    nff_archive_put_count(archive, "lonlat", model->lonlat);
    nff_archive_put_count(archive, "snapshots", model->snapshot_count);
    nff_archive_put_count(archive, "sensors", model->sensor_count);
    nff_archive_put_count(archive, "readings", model->reading_count);
    for (size_t c = 0; c < model->covariates.count; c++)
        nff_archive_put(archive, NFF_TEXT, model->covariates.items[c],
                        strlen(model->covariates.items[c]), "covariate.%zu", c);
    if (model->covariates.count > 0)
        nff_archive_put(archive, NFF_F64, model->covariate_range, 2 * model->covariates.count,
                        "covariate_ranges");
    if (model->equation)
        nff_pde_save(model->equation, model->dim, archive);
    model->family->save(model, archive);
}

static bool load_box(nff_box *box, size_t dim, const char *name, const nff_archive *archive,
                     nff_error *error) {
    const double *lower = nff_archive_get(archive, NFF_F64, dim, error, "%s.lower", name);
    const double *upper = nff_archive_get(archive, NFF_F64, dim, error, "%s.upper", name);
    if (!lower || !upper)
        return false;
    box->dim = dim;
    for (size_t d = 0; d < dim; d++) {
        if (lower[d] > upper[d])
            return nff_fail(error, "the box %s is inside out", name);
        box->lower[d] = lower[d];
        box->upper[d] = upper[d];
    }
    return true;
}

static bool load_covariates(nff_model *model, const nff_archive *archive, nff_error *error) {
    nff_texts *names = &model->covariates;
    for (const nff_entry *name;
         (name = nff_archive_find(archive, NFF_TEXT, "covariate.%zu", names->count));) {
        if (names->count == NFF_MAX_COVARIATES || name->count > NFF_MAX_NAME || model->equation ||
            nff_model_field(model, name->data) < model->field_count)
            return nff_fail(error, "covariate %zu does not suit it", names->count + 1);
        names->items[names->count++] = nff_pool_text(&model->pool, name->data);
    }
    const double *ranges = names->count > 0 ? nff_archive_get(archive, NFF_F64, 2 * names->count,
                                                              error, "covariate_ranges")
                                            : NULL;
    if (ranges)
        memcpy(model->covariate_range, ranges, 2 * names->count * sizeof *ranges);
    return (ranges || names->count == 0) && nff_pool_ok(&model->pool, error);
}

static bool load_fields(nff_model *model, const nff_archive *archive, nff_error *error) {
    size_t count = 0;
    if (!nff_archive_get_count(archive, "fields", 1, NFF_MAX_FIELDS, &count, error))
        return false;
    for (size_t f = 0; f < count; f++) {
        const nff_entry *name = nff_archive_find(archive, NFF_TEXT, "field.%zu", f);
        if (!name || name->count > NFF_MAX_NAME || nff_model_field(model, name->data) < f)
            return nff_fail(error, "field %zu has no name of its own", f + 1);
        model->field_names[f] = nff_pool_text(&model->pool, name->data);
        if (!nff_pool_ok(&model->pool, error))
            return false;
        model->field_count++;
    }
    return true;
}

static bool load_equation(nff_model *model, const nff_archive *archive, nff_error *error) {
    if (!nff_archive_find(archive, NFF_TEXT, "equation"))
        return true;
    nff_pde *pde = NFF_NEW(&model->pool, nff_pde, 1);
    if (!nff_pool_ok(&model->pool, error) ||
        !nff_pde_load(pde, model->dim, archive, &model->pool, error))
        return false;
    model->equation = pde;
    const bool source = pde->formula[NFF_SOURCE] != NULL;
    const size_t count = model->field_count;
    bool whole = count == (source ? 2U : 3U) && nff_model_field(model, "k") < count &&
                 nff_model_field(model, "u") < count &&
                 (source || nff_model_field(model, "f") < count);
    for (size_t d = 0; d < model->dim; d++)
        whole = whole && model->domain.lower[d] < model->domain.upper[d];
    return whole || nff_fail(error, "its fields and domain do not suit its equation");
}

bool nff_model_load(nff_model *model, const nff_archive *archive, nff_error *error) {
    const char *name = nff_archive_get_text(archive, "family", error);
    size_t lonlat = 0;
    if (!name || !nff_archive_get_count(archive, "dim", 1, NFF_MAX_DIM, &model->dim, error) ||
        !load_fields(model, archive, error) ||
        !load_box(&model->sensed, model->dim, "sensed", archive, error) ||
        !load_box(&model->domain, model->dim, "domain", archive, error) ||
        !nff_archive_get_count(archive, "lonlat", 0, model->dim > 1, &lonlat, error) ||
        !nff_archive_get_count(archive, "snapshots", 0, SIZE_MAX, &model->snapshot_count, error) ||
        !nff_archive_get_count(archive, "sensors", 0, SIZE_MAX, &model->sensor_count, error) ||
        !nff_archive_get_count(archive, "readings", 0, SIZE_MAX, &model->reading_count, error) ||
        !load_equation(model, archive, error) || !load_covariates(model, archive, error))
        return nff_fail_in(error, "bad model");
    model->lonlat = lonlat != 0;
    for (size_t i = 0; i < NFF_LENGTH(families); i++)
        if (strcmp(families[i]->name, name) == 0)
            model->family = families[i];
    if (!model->family)
        return nff_fail(error, "a model of the kind '%s' needs a newer nff", name);
    return model->family->load(model, archive, error) || nff_fail_in(error, "bad model");
}

bool nff_model_read(nff_model *model, const char *path, nff_error *error) {
    nff_archive archive = {0};
    const bool ok = nff_read_archive(path, NFF_CONTENT_MODEL, &archive, error) &&
                    (nff_model_load(model, &archive, error) ||
                     nff_fail_in(error, "%s", strcmp(path, "-") ? path : "standard input"));
    nff_archive_free(&archive);
    return ok;
}

void nff_model_describe(const nff_model *model, nff_output *output) {
    char names[1024];
    nff_output_print(output,
                     "model: %s\nfields: %s\ndimensions: %zu\ndomain: ", model->family->name,
                     nff_model_field_list(model, names, sizeof names), model->dim);
    for (size_t d = 0; d < model->dim; d++)
        nff_output_print(output, "%s%.10g:%.10g", d ? "," : "", model->domain.lower[d],
                         model->domain.upper[d]);
    nff_output_print(output, "%s\nfitted to: %zu readings in %zu snapshots from %zu sensors\n",
                     model->lonlat ? " (longitude, latitude)" : "", model->reading_count,
                     model->snapshot_count, model->sensor_count);
    if (model->equation)
        nff_pde_describe(model->equation, output);
    model->family->describe(model, output);
}

void nff_model_free(nff_model *model) {
    if (model->family)
        model->family->release(model);
    nff_pool_free(&model->pool);
    *model = (nff_model){0};
}
