#include "stats/score.h"

#include "base/report.h"
#include "cli/selection.h"
#include "stats/cells.h"
#include "stats/totals.h"

#include <stdlib.h>

enum { COUNT, CRPS, SQUARED_MISS, COVERED };

/* The readings of one field in one snapshot. */
typedef struct {
    const char *snapshot, *field;
    size_t count, dim, position;
    const double *coords, *values;
    size_t *match; /* each reading's site among the draws, or NFF_NO_SITE */
} held_out;

typedef struct {
    const char *path;
    nff_pool pool;
    size_t count, capacity;
    held_out *truth; /* by snapshot, and then by position in the file */
    bool is_unnamed; /* its only field is k, and so meets any one field */
    nff_distribution distribution;
    nff_totals totals;
} scorer;

void nff_errors_merge(nff_errors *errors, const nff_errors *more) {
    errors->count += more->count;
    errors->miss += more->miss;
    errors->squared_miss += more->squared_miss;
    errors->crps += more->crps;
    errors->covered += more->covered;
}

bool nff_errors_add(nff_errors *errors, const nff_tally *draws, size_t site, double truth,
                    nff_distribution *scratch, nff_error *error) {
    if (!nff_distribution_of(&draws->sketches[site], scratch, error))
        return false;
    const double miss = nff_moments_mean(&draws->moments[site]) - truth;
    const bool covered = nff_distribution_quantile(scratch, 0.05) <= truth &&
                         truth <= nff_distribution_quantile(scratch, 0.95);
    nff_errors_merge(errors, &(nff_errors){1, miss, miss * miss,
                                           nff_distribution_crps(scratch, truth), covered});
    return true;
}

static bool hold(scorer *s, const char *snapshot, const nff_field *field, nff_error *error) {
    const size_t count = field->sites->count, dim = field->sites->dim;
    held_out *truth = nff_grow(s->truth, &s->capacity, s->count + 1, sizeof *truth);
    if (!truth)
        return nff_out_of_memory(error);
    s->truth = truth;
    size_t *match = NFF_NEW(&s->pool, size_t, count);
    for (size_t i = 0; match && i < count; i++)
        match[i] = NFF_NO_SITE;
    truth[s->count] = (held_out){
        .snapshot = nff_pool_text(&s->pool, snapshot),
        .field = nff_pool_text(&s->pool, field->name),
        .count = count,
        .dim = dim,
        .position = s->count,
        .coords = nff_pool_copy(&s->pool, field->sites->coords, count * dim, sizeof(double)),
        .values = nff_pool_copy(&s->pool, field->values, count, sizeof(double)),
        .match = match,
    };
    s->count++;
    return nff_pool_ok(&s->pool, error);
}

static int compare_held(const void *left, const void *right) {
    const held_out *a = left, *b = right;
    const int order = strcmp(a->snapshot, b->snapshot);
    return order ? order : (a->position > b->position) - (a->position < b->position);
}

static bool read_truth(scorer *s, nff_reader *reader, const nff_texts *fields, nff_error *error) {
    nff_selection selection = {.names = *fields};
    nff_snapshot snapshot = {0};
    bool ok = true, found = false;
    while (ok && (ok = nff_reader_next(reader, &snapshot, &found, error)) && found)
        for (size_t f = 0; ok && f < snapshot.field_count; f++)
            if (nff_selection_meet(&selection, snapshot.fields[f].name) || fields->count == 0)
                ok = hold(s, snapshot.name, &snapshot.fields[f], error);
    nff_snapshot_free(&snapshot);
    if (!ok || !nff_selection_check(&selection, s->path, error))
        return false;
    if (s->count == 0)
        return nff_fail(error, "%s: no readings", s->path);
    s->is_unnamed = true;
    for (size_t i = 0; i < s->count; i++)
        s->is_unnamed &= strcmp(s->truth[i].field, "k") == 0;
    qsort(s->truth, s->count, sizeof *s->truth, compare_held);
    return true;
}

static bool score_field(scorer *s, const held_out *held, const nff_tally *draws, nff_error *error) {
    if (held->dim != draws->sites.dim)
        return nff_fail(error, "%s: is %zu-D, but the draws are %zu-D", s->path, held->dim,
                        draws->sites.dim);
    if (!nff_site_index_match(&draws->sites, held->coords, held->count, held->match, error))
        return false;
    for (size_t i = 0; i < held->count; i++) {
        const size_t site = held->match[i];
        if (site == NFF_NO_SITE)
            continue;
        double *sums = nff_totals_of(&s->totals, held->field, error);
        nff_errors own = {0};
        if (!sums || !nff_errors_add(&own, draws, site, held->values[i], &s->distribution, error))
            return false;
        sums[COUNT]++;
        sums[CRPS] += own.crps;
        sums[SQUARED_MISS] += own.squared_miss;
        sums[COVERED] += own.covered;
    }
    return true;
}

static bool score_summary(void *context, nff_summary *summary, nff_error *error) {
    scorer *s = context;
    if (!summary->conditional)
        return nff_fail(error, "--score needs conditional draws, from nff-sample --given; this "
                               "input has no draw numbers");
    size_t first = 0;
    for (size_t end = s->count; first < end;) {
        const size_t middle = first + (end - first) / 2;
        if (strcmp(s->truth[middle].snapshot, summary->name) < 0)
            first = middle + 1;
        else
            end = middle;
    }
    for (size_t i = first; i < s->count && strcmp(s->truth[i].snapshot, summary->name) == 0; i++) {
        const nff_tally *draws = nff_summary_find(summary, s->truth[i].field);
        if (!draws && s->is_unnamed && summary->field_count == 1)
            draws = summary->fields[0];
        if (draws && !score_field(s, &s->truth[i], draws, error))
            return false;
    }
    return true;
}

/* A warning if some readings had no draws, and an error if none had any. */
static bool report_unscored(const scorer *s, nff_error *error) {
    size_t total = 0, unscored = 0;
    char place[NFF_POINT_TEXT], example[3 * NFF_MAX_NAME] = "";
    for (const held_out *held = s->truth; held < s->truth + s->count; held++) {
        total += held->count;
        for (size_t i = 0; i < held->count; i++)
            if (held->match[i] == NFF_NO_SITE && unscored++ == 0)
                snprintf(example, sizeof example, "snapshot %s, field %s, %s", held->snapshot,
                         held->field,
                         nff_point_text(held->coords + i * held->dim, held->dim, place));
    }
    if (unscored == total)
        return nff_fail(error, "%s: no reading has draws, such as %s; use nff-sample --at %s",
                        s->path, example, s->path);
    if (unscored > 0)
        nff_warn("%s: %zu of %zu readings have no draws and are not scored, such as %s", s->path,
                 unscored, total, example);
    return true;
}

static bool print_scores(const nff_totals *totals, nff_output *output, nff_error *error) {
    nff_output_text(output, "field,n,crps,rmse,cover90\n");
    for (size_t f = 0; f < totals->count; f++) {
        const double *sums = totals->sums[f], n = sums[COUNT];
        const double scores[] = {sums[CRPS] / n, sqrt(sums[SQUARED_MISS] / n), sums[COVERED] / n};
        if (!isfinite(scores[0] + scores[1]))
            return nff_fail(error, "field %s: its errors are too large to sum", totals->names[f]);
        nff_output_name(output, totals->names[f]);
        nff_output_print(output, ",%.0f", n);
        nff_print_reals(output, scores, NFF_LENGTH(scores));
        if (!nff_end_row(output, error))
            return false;
    }
    return true;
}

bool nff_score(const nff_query *query, const char *truth_path, nff_output *output,
               nff_error *error) {
    nff_reader *reader = nff_reader_open(truth_path, error);
    scorer s = {.path = reader ? nff_reader_name(reader) : NULL};
    const bool ok = reader && read_truth(&s, reader, &query->fields, error) &&
                    nff_gather(query, score_summary, &s, error) && report_unscored(&s, error) &&
                    print_scores(&s.totals, output, error);
    nff_distribution_free(&s.distribution);
    nff_pool_free(&s.pool);
    free(s.truth);
    nff_reader_close(reader);
    return ok;
}
