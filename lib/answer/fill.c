#include "answer/fill.h"

#include "answer/known.h"
#include "answer/retype.h"
#include "base/report.h"
#include "io/readings/repeats.h"
#include "model/model.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A gap that the model is asked about. */
typedef struct {
    nff_gap *gap;
    size_t field; /* of the model */
} target;

typedef struct {
    const nff_question *question;
    const nff_model *model;
    nff_transcript transcript;
    nff_snapshots record, places;
    nff_gaps gaps;
    nff_known known;
    const nff_snapshot **readings; /* per moment, or NULL */
    target *targets;               /* by moment */
    size_t *first_target;          /* of each of `places`, and then their number */
    nff_reading *sites;            /* scratch */
    size_t site_capacity;
    nff_distribution distribution;
    nff_pool pool;
} filler;

typedef struct {
    const char *name;
    size_t line;
} named_line;

static int by_name(const void *a, const void *b) {
    return strcmp(((const named_line *)a)->name, ((const named_line *)b)->name);
}

/* A moment may be spelt in several ways, so its snapshot takes the moment's name. */
static bool match_record(filler *f, nff_error *error) {
    const nff_transcript *t = &f->transcript;
    const nff_timeline *timeline = &f->gaps.timeline;
    named_line *lines = NFF_NEW(&f->pool, named_line, t->line_count);
    f->readings = NFF_NEW(&f->pool, const nff_snapshot *, timeline->count);
    if (!nff_pool_ok(&f->pool, error))
        return false;
    size_t count = 0;
    for (size_t l = 0; l < t->line_count; l++)
        if (t->lines[l].cell_count > 0)
            lines[count++] = (named_line){nff_typed(t, t->lines[l].name), l};
    qsort(lines, count, sizeof *lines, by_name);
    for (nff_snapshot *s = f->record.items; s < f->record.items + f->record.count; s++) {
        const named_line *found =
            bsearch(&(named_line){s->name, 0}, lines, count, sizeof *lines, by_name);
        if (!found)
            continue;
        const size_t moment = timeline->of_line[found->line];
        if (f->readings[moment])
            return nff_fail(error,
                            "%s: snapshots %s and %s are one; nff-cat --renumber keeps them apart",
                            f->record.name, f->readings[moment]->name, s->name);
        f->readings[moment] = s;
        snprintf(s->name, sizeof s->name, "%s", timeline->moments[moment].name);
    }
    return true;
}

static double covariate_at(const filler *f, const nff_gap *gap, size_t c) {
    const nff_transcript *t = &f->transcript;
    const double typed = gap->is_added || t->covariate_count == 0
                             ? NAN
                             : t->covariates[gap->cell * t->covariate_count + c];
    return !isnan(typed)
               ? typed
               : nff_known_value(&f->known, c, f->readings[gap->moment], t->cells[gap->cell].point);
}

static size_t find_unknown_covariate(const filler *f, const nff_gap *gap) {
    size_t c = 0;
    while (c < f->known.names->count && !isnan(covariate_at(f, gap, c)))
        c++;
    return c;
}

/* As the reader has it, a model's only field meets a table's if either is k. */
static size_t field_in_model(const filler *f, const char *name) {
    const nff_model *model = f->model;
    const bool unnamed = strcmp(name, "k") == 0 || strcmp(model->field_names[0], "k") == 0;
    return model->field_count == 1 && unnamed ? 0 : nff_model_field(model, name);
}

static int by_moment(const void *left, const void *right) {
    const nff_gap *a = ((const target *)left)->gap, *b = ((const target *)right)->gap;
    return a->moment != b->moment ? (a->moment > b->moment) - (a->moment < b->moment)
                                  : (a > b) - (a < b);
}

/* A row that was not there can be left out, but an empty cell must be filled. */
static bool list_targets(filler *f, size_t *count, nff_error *error) {
    const nff_texts *covariates = f->known.names;
    size_t unknown = 0, unread = 0;
    const char *unknown_name = NULL, *unread_name = NULL;
    for (nff_gap *gap = f->gaps.gaps; gap < f->gaps.gaps + f->gaps.gap_count; gap++) {
        const nff_typed_cell *cell = &f->transcript.cells[gap->cell];
        const char *name = nff_typed(&f->transcript, cell->field);
        const size_t field = field_in_model(f, name), c = find_unknown_covariate(f, gap);
        char place[NFF_POINT_TEXT];
        if (field == f->model->field_count) {
            unread += !nff_is_covariate(&f->question->choices, name);
            unread_name = name;
        } else if (c == covariates->count) {
            f->targets[(*count)++] = (target){gap, field};
        } else if (gap->is_added) {
            unknown++;
            unknown_name = covariates->items[c];
        } else {
            return nff_fail(error, "%s: snapshot %s: the covariate %s is missing at %s",
                            f->record.name, f->gaps.timeline.moments[gap->moment].name,
                            covariates->items[c],
                            nff_point_text(cell->point, f->model->dim, place));
        }
    }
    if (unread > 0)
        nff_warn("%s: %zu gaps are left, since the model has no field %s", f->record.name, unread,
                 unread_name);
    if (unknown > 0)
        nff_warn(
            "%s: %zu missing readings get no row, since the covariate %s is not known for them",
            f->record.name, unknown, unknown_name);
    qsort(f->targets, *count, sizeof *f->targets, by_moment);
    return true;
}

/* Adds one of the model's fields, or past those a covariate, at the sites of these targets. */
static bool add_field(filler *f, const target *first, const target *end, size_t field,
                      nff_snapshot *snapshot, nff_error *error) {
    const size_t field_count = f->model->field_count;
    size_t count = 0;
    for (const target *t = first; t < end; t++) {
        if (field < field_count && t->field != field)
            continue;
        f->sites[count] = (nff_reading){
            .value = field < field_count ? 0 : covariate_at(f, t->gap, field - field_count)};
        memcpy(f->sites[count++].point, f->transcript.cells[t->gap->cell].point,
               sizeof f->sites->point);
    }
    count = nff_merge_repeats(f->sites, count, false, &(nff_repeats){0});
    return count == 0 ||
           nff_add_readings(snapshot,
                            field < field_count ? f->model->field_names[field]
                                                : f->known.names->items[field - field_count],
                            f->sites, count, f->known.sites.dim, error);
}

static bool list_places(filler *f, nff_error *error) {
    size_t count = 0;
    f->places.name = f->record.name;
    f->targets = NFF_NEW(&f->pool, target, f->gaps.gap_count);
    f->first_target = NFF_NEW(&f->pool, size_t, f->gaps.timeline.count + 1);
    if (!nff_pool_ok(&f->pool, error) || !list_targets(f, &count, error))
        return false;
    for (size_t first = 0, end = 0; first < count; first = end) {
        const size_t moment = f->targets[first].gap->moment;
        while (end < count && f->targets[end].gap->moment == moment)
            end++;
        nff_reading *sites = nff_grow(f->sites, &f->site_capacity, end - first, sizeof *sites);
        if (!sites)
            return nff_out_of_memory(error);
        f->sites = sites;
        nff_snapshot *snapshot =
            nff_snapshots_add(&f->places, f->gaps.timeline.moments[moment].name, error);
        f->first_target[f->places.count] = end;
        for (size_t field = 0; field < f->model->field_count + f->known.names->count; field++)
            if (!snapshot ||
                !add_field(f, f->targets + first, f->targets + end, field, snapshot, error))
                return false;
    }
    return true;
}

static bool take_draws(void *context, size_t index, const nff_summary *draws, nff_error *error) {
    static const double probabilities[] = {[NFF_MEDIAN] = 0.5, [NFF_LOW] = 0.05, [NFF_HIGH] = 0.95};
    filler *f = context;
    for (const target *t = f->targets + f->first_target[index];
         t < f->targets + f->first_target[index + 1]; t++) {
        const nff_tally *tally = nff_summary_find(draws, f->model->field_names[t->field]);
        const size_t site =
            tally ? nff_site_index_find(&tally->sites, f->transcript.cells[t->gap->cell].point)
                  : NFF_NO_SITE;
        if (site == NFF_NO_SITE) /* outside the region of an equation */
            continue;
        if (!nff_distribution_of(&tally->sketches[site], &f->distribution, error))
            return false;
        for (size_t e = 0; e < NFF_ESTIMATES; e++)
            t->gap->estimates[e] = nff_distribution_quantile(&f->distribution, probabilities[e]);
    }
    return true;
}

static bool estimate(filler *f, nff_model *fitted, nff_error *error) {
    const nff_question *question = f->question;
    if (!match_record(f, error) ||
        !nff_known_learn(&f->known, &question->choices.covariates, &f->record, &f->transcript,
                         error) ||
        (!f->model && !nff_fit_record(question, &f->record, fitted, error)))
        return false;
    f->model = f->model ? f->model : fitted;
    return list_places(f, error) &&
           (f->places.count == 0 ||
            nff_predict(question, f->model, &f->record, &f->places, take_draws, f, error));
}

bool nff_fill(const nff_question *question, const nff_model *model,
              nff_output *const outputs[NFF_ESTIMATES], nff_error *error) {
    filler f = {.question = question, .model = model};
    nff_model fitted = {0};
    bool ok = nff_read_record(question, &f.record, &f.transcript, error) &&
              nff_find_gaps(&f.transcript, question->fit.settings.gp.time == NFF_TIME_YES,
                            f.record.name, &f.gaps, error) &&
              (f.gaps.gap_count == 0 || estimate(&f, &fitted, error));
    for (size_t e = 0; ok && e < NFF_ESTIMATES; e++)
        ok = !outputs[e] || nff_retype(&f.transcript, &f.gaps, e,
                                       (nff_date_order)question->choices.dates, outputs[e], error);
    nff_model_free(&fitted);
    nff_transcript_free(&f.transcript);
    nff_snapshots_free(&f.record);
    nff_snapshots_free(&f.places);
    nff_known_free(&f.known);
    nff_distribution_free(&f.distribution);
    nff_pool_free(&f.gaps.pool);
    nff_pool_free(&f.pool);
    free(f.sites);
    return ok;
}
