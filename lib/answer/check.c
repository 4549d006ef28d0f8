#include "answer/check.h"

#include "answer/folds.h"
#include "base/report.h"
#include "model/model.h"
#include "stats/cells.h"
#include "stats/score.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const nff_question *question;
    nff_transcript transcript;
    nff_snapshots record, kept, held_out;
    nff_folds folds;
    nff_texts fields;                   /* of the record, without the covariates */
    nff_errors *errors[NFF_MAX_FIELDS]; /* per field and site */
    nff_distribution distribution;
    nff_pool pool;
} checker;

static size_t field_number(const checker *c, const char *name) {
    size_t f = 0;
    while (f < c->fields.count && strcmp(c->fields.items[f], name) != 0)
        f++;
    return f;
}

static bool list_fields(checker *c, nff_error *error) {
    for (const nff_snapshot *s = c->record.items; s < c->record.items + c->record.count; s++)
        for (const nff_field *f = s->fields; f < s->fields + s->field_count; f++) {
            if (field_number(c, f->name) < c->fields.count ||
                nff_is_covariate(&c->question->choices, f->name))
                continue;
            if (c->fields.count == NFF_MAX_FIELDS)
                return nff_fail(error, "%s: more than %d fields", c->record.name, NFF_MAX_FIELDS);
            c->errors[c->fields.count] = NFF_NEW(&c->pool, nff_errors, c->folds.sites.count);
            c->fields.items[c->fields.count++] = f->name;
        }
    return nff_pool_ok(&c->pool, error);
}

static bool is_in_fold(const checker *c, const nff_field *field, size_t i, size_t fold) {
    const size_t site =
        nff_site_index_find(&c->folds.sites, field->sites->coords + i * field->sites->dim);
    return site != NFF_NO_SITE && c->folds.fold[site] == fold;
}

/* Copies the field's readings inside the fold, or those outside it. */
static bool copy_part(const checker *c, const nff_field *field, size_t fold, bool inside,
                      nff_snapshot *target, nff_error *error) {
    const size_t dim = field->sites->dim;
    size_t count = 0;
    for (size_t i = 0; i < field->sites->count; i++)
        count += is_in_fold(c, field, i, fold) == inside;
    if (count == 0)
        return true;
    nff_sites *sites = nff_sites_new(count, dim, NULL, error);
    double *values = sites ? nff_snapshot_add(target, field->name, sites, error) : NULL;
    bool ok = values != NULL;
    for (size_t i = 0, used = 0; ok && i < field->sites->count; i++) {
        if (is_in_fold(c, field, i, fold) != inside)
            continue;
        memcpy(sites->coords + used * dim, field->sites->coords + i * dim, dim * sizeof(double));
        values[used] = field->values[i];
        ok = nff_snapshot_censor(target, used++, nff_field_side(field, i), error);
    }
    nff_sites_release(sites);
    return ok;
}

/* With a model, takes what the fold holds of its fields; without, all that the fold leaves. */
static bool split_record(const checker *c, size_t fold, const nff_model *model, nff_snapshots *part,
                         nff_error *error) {
    nff_snapshot next = {0};
    bool ok = true;
    part->name = c->record.name;
    for (const nff_snapshot *s = c->record.items; ok && s < c->record.items + c->record.count;
         s++) {
        bool has_readings = false;
        ok = nff_snapshot_reset(&next, s->name, 0, error);
        next.lonlat = s->lonlat;
        for (const nff_field *f = s->fields; ok && f < s->fields + s->field_count; f++) {
            const bool is_covariate = nff_is_covariate(&c->question->choices, f->name);
            if (is_covariate || !model || nff_model_field(model, f->name) < model->field_count)
                ok = copy_part(c, f, fold, model != NULL, &next, error);
            has_readings |= !is_covariate && nff_snapshot_find(&next, f->name);
        }
        nff_snapshot *copy = ok && has_readings ? nff_snapshots_add(part, s->name, error) : NULL;
        ok = ok && (!has_readings || (copy && nff_snapshot_copy(copy, &next, error)));
    }
    nff_snapshot_free(&next);
    return ok;
}

/* A censored reading has no error to measure. */
static bool score(void *context, size_t index, const nff_summary *draws, nff_error *error) {
    checker *c = context;
    const nff_snapshot *truth = &c->held_out.items[index];
    for (const nff_field *f = truth->fields; f < truth->fields + truth->field_count; f++) {
        const size_t number = field_number(c, f->name);
        const nff_tally *tally = number < c->fields.count ? nff_summary_find(draws, f->name) : NULL;
        for (size_t i = 0; tally && i < f->sites->count; i++) {
            const double *point = f->sites->coords + i * f->sites->dim;
            const size_t drawn = nff_site_index_find(&tally->sites, point);
            nff_errors *errors = &c->errors[number][nff_site_index_find(&c->folds.sites, point)];
            if (drawn != NFF_NO_SITE && nff_field_side(f, i) == NFF_EXACT &&
                !nff_errors_add(errors, tally, drawn, f->values[i], &c->distribution, error))
                return false;
        }
    }
    return true;
}

static bool run_fold(checker *c, size_t fold, nff_error *error) {
    nff_model model = {0};
    nff_report_stage("fold", fold + 1, c->folds.count);
    const bool ok = split_record(c, fold, NULL, &c->kept, error) &&
                    nff_fit_record(c->question, &c->kept, &model, error) &&
                    split_record(c, fold, &model, &c->held_out, error) &&
                    (c->held_out.count == 0 ||
                     nff_predict(c->question, &model, &c->kept, &c->held_out, score, c, error));
    nff_report_stage(NULL, 0, 0);
    nff_model_free(&model);
    nff_snapshots_free(&c->kept);
    nff_snapshots_free(&c->held_out);
    return ok || nff_fail_in(error, "fold %zu of %zu", fold + 1, c->folds.count);
}

/* `site` is NFF_NO_SITE for all of them. Stations without names are numbered. */
static bool print_row(const checker *c, size_t field, size_t site, const nff_errors *errors,
                      nff_output *output, nff_error *error) {
    const size_t dim = c->folds.sites.dim;
    const double n = errors->count, scores[] = {errors->miss / n, sqrt(errors->squared_miss / n),
                                                errors->crps / n, errors->covered / n};
    if (!isfinite(scores[1] + scores[2]))
        return nff_fail(error, "field %s: its errors are too large to sum", c->fields.items[field]);
    nff_output_name(output, c->fields.items[field]);
    nff_output_text(output, ",");
    if (site == NFF_NO_SITE)
        nff_output_print(output, "all%.*s", (int)dim, ",,,");
    else if (*c->folds.names[site])
        nff_output_name(output, c->folds.names[site]);
    else
        nff_output_print(output, "%zu", site + 1);
    if (site != NFF_NO_SITE)
        nff_print_reals(output, c->folds.sites.coords + site * dim, dim);
    nff_output_print(output, ",%.0f", n);
    for (size_t i = 0; i < NFF_LENGTH(scores); i++)
        nff_output_print(output, ",%.6g", scores[i]);
    return nff_end_row(output, error);
}

static bool print_table(const checker *c, nff_output *output, nff_error *error) {
    nff_errors totals[NFF_MAX_FIELDS] = {0};
    bool ok = true;
    nff_output_text(output, "field,site");
    nff_print_axis_headings(output, c->folds.sites.dim);
    nff_output_text(output, ",n,bias,rmse,crps,cover90\n");
    for (size_t f = 0; f < c->fields.count; f++)
        for (size_t site = 0; ok && site < c->folds.sites.count; site++) {
            nff_errors_merge(&totals[f], &c->errors[f][site]);
            ok = c->errors[f][site].count == 0 ||
                 print_row(c, f, site, &c->errors[f][site], output, error);
        }
    for (size_t f = 0; ok && f < c->fields.count; f++)
        if (totals[f].count > 0)
            ok = print_row(c, f, NFF_NO_SITE, &totals[f], output, error);
        else
            nff_warn(
                "field %s cannot be checked: it needs exact readings, at stations in two folds",
                c->fields.items[f]);
    return ok;
}

bool nff_check(const nff_question *question, size_t folds, nff_output *output, nff_error *error) {
    checker c = {.question = question};
    bool ok = nff_read_record(question, &c.record, &c.transcript, error) &&
              (nff_deal_folds(&c.transcript, c.record.items->fields->sites->dim, folds, &c.folds,
                              error) ||
               nff_fail_in(error, "%s", c.record.name)) &&
              list_fields(&c, error);
    for (size_t fold = 0; ok && fold < c.folds.count; fold++)
        ok = run_fold(&c, fold, error);
    ok = ok && print_table(&c, output, error);
    nff_transcript_free(&c.transcript);
    nff_snapshots_free(&c.record);
    nff_folds_free(&c.folds);
    nff_distribution_free(&c.distribution);
    nff_pool_free(&c.pool);
    return ok;
}
