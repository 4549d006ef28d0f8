#include "stats/gather.h"

#include "base/report.h"
#include "cli/selection.h"
#include "io/stream/writer.h"
#include "stats/condition.h"
#include "stats/partial.h"
#include "stats/spool.h"

#include <string.h>

/* What the summaries of conditional draws may hold before they are set aside. */
enum { MOST_HELD = 256, MOST_HELD_READINGS = 1 << 17 };

typedef struct {
    const nff_query *query;
    nff_summary_sink *sink; /* NULL: the summaries stay held */
    void *context;
    bool partial; /* the sink takes a snapshot's draws in several parts, or nothing at all */
    nff_selection fields;
    nff_condition *condition, *formula;
    nff_field outcome;           /* the formula's value, as a field */
    char kind[NFF_MAX_NAME + 1]; /* the name of that field, or empty, once `kind_known` */
    bool kind_known;
    nff_summaries held;
    size_t held_readings;
    nff_spool spool;
    size_t read, met, passed, dim;
} gatherer;

static bool pass_on(gatherer *g, nff_summary *summary, nff_error *error) {
    if (g->passed++ > 0 && summary->dim != g->dim)
        return nff_fail(error, "snapshot %s is %zu-D, but earlier ones were %zu-D", summary->name,
                        summary->dim, g->dim);
    g->dim = summary->dim;
    return nff_summary_settle(summary, error) && g->sink(g->context, summary, error);
}

static bool release_held(gatherer *g, bool to_spool, nff_error *error) {
    bool ok = true;
    for (size_t i = 0; ok && i < g->held.count; i++) {
        nff_summary *summary = g->held.items[i];
        ok = to_spool
                 ? nff_summary_settle(summary, error) && nff_spool_put(&g->spool, summary, error)
                 : pass_on(g, summary, error);
    }
    nff_summaries_free(&g->held);
    g->held_readings = 0;
    return ok;
}

static bool release_all(gatherer *g, nff_error *error) {
    bool ok = release_held(g, g->spool.count > 0, error);
    while (ok && g->spool.taken < g->spool.count) {
        nff_summary *summary = nff_spool_take(&g->spool, g->query->detail, error);
        ok = summary && pass_on(g, summary, error);
        nff_summary_free(summary);
    }
    return ok;
}

/* The summary that is about to take this many readings. */
static nff_summary *summary_for(gatherer *g, const char *given, size_t readings, nff_error *error) {
    const bool full = g->held.count >= MOST_HELD || g->held_readings >= MOST_HELD_READINGS;
    if (g->sink && full && given && g->held.items[0]->conditional &&
        !nff_summaries_find(&g->held, given) && !release_held(g, !g->partial, error))
        return NULL;
    g->held_readings += g->query->detail.products ? MOST_HELD_READINGS : readings;
    return nff_summaries_need(&g->held, given, g->query->detail, error);
}

static bool wants(gatherer *g, const char *field) {
    return nff_selection_meet(&g->fields, field) || g->fields.names.count == 0;
}

/* Partial results of a formula merge only with their like. */
static bool check_kind(gatherer *g, const char *formula, nff_error *error) {
    if (!g->kind_known)
        snprintf(g->kind, sizeof g->kind, "%s", formula);
    g->kind_known = true;
    return strcmp(g->kind, formula) == 0 ||
           nff_fail(error, "is a summary of %s, not of %s", *formula ? formula : "fields",
                    *g->kind ? g->kind : "fields");
}

static bool add_field(gatherer *g, const nff_snapshot *snapshot, const nff_field *field,
                      nff_error *error) {
    nff_summary *summary =
        summary_for(g, snapshot->draw ? snapshot->name : NULL, field->sites->count, error);
    if (!summary || !nff_summary_add(summary, field, error))
        return nff_fail_in(error, "snapshot %s", snapshot->name);
    summary->lonlat = snapshot->lonlat;
    summary->of_formula = g->formula != NULL;
    return true;
}

static bool add_outcome(gatherer *g, const nff_snapshot *snapshot, nff_error *error) {
    double value = NAN;
    if (!nff_condition_value(g->formula, snapshot, &value, error))
        return false;
    if (isinf(value))
        return nff_fail(error, "--of: snapshot %s: the value is not finite", snapshot->name);
    nff_field outcome = g->outcome;
    outcome.values = &value;
    return isnan(value) || add_field(g, snapshot, &outcome, error);
}

static bool add_snapshot(gatherer *g, const nff_snapshot *snapshot, nff_error *error) {
    bool met = true;
    if (g->condition && !nff_condition_test(g->condition, snapshot, &met, error))
        return false;
    g->met += met;
    if (g->formula)
        return !met || add_outcome(g, snapshot, error);
    for (size_t f = 0; f < snapshot->field_count; f++) {
        const nff_field *field = &snapshot->fields[f];
        if (wants(g, field->name) && met && field->sites->count > 0 &&
            !add_field(g, snapshot, field, error))
            return false;
    }
    return true;
}

static bool add_snapshots(gatherer *g, nff_reader *reader, nff_error *error) {
    nff_snapshot snapshot = {0};
    bool ok = check_kind(g, g->outcome.name, error) ||
              nff_fail_in(error, "%s", nff_reader_name(reader)),
         found = false;
    while (ok && (ok = nff_reader_next(reader, &snapshot, &found, error)) && found) {
        ok = add_snapshot(g, &snapshot, error) || nff_fail_in(error, "%s", nff_reader_name(reader));
        if (++g->read % 64 == 0)
            nff_progress(nff_reader_fraction(reader), "%zu snapshots", g->read);
    }
    nff_snapshot_free(&snapshot);
    return ok;
}

static bool add_partial(gatherer *g, const nff_archive *archive, nff_error *error) {
    nff_summary *part = nff_partial_load(archive, g->query->detail, error);
    bool ok = part != NULL;
    for (size_t f = 0; ok && f < part->field_count; f++) {
        g->read++;
        const nff_tally *tally = part->fields[f];
        ok = check_kind(g, part->of_formula ? tally->name : "", error);
        if (!ok || !wants(g, tally->name))
            continue;
        const size_t readings =
            tally->sites.count * (size_t)fmin(tally->moments[0].count, NFF_SKETCH_EXACT);
        nff_summary *summary =
            summary_for(g, part->conditional ? part->name : NULL, readings, error);
        ok = summary && nff_summary_merge(summary, tally, error);
        if (ok) {
            summary->lonlat = part->lonlat;
            summary->of_formula = part->of_formula;
        }
    }
    nff_summary_free(part);
    return ok;
}

static bool add_file(gatherer *g, nff_reader *reader, nff_error *error) {
    const char *source = nff_reader_name(reader);
    if (nff_reader_content(reader) != NFF_CONTENT_PARTIAL)
        return add_snapshots(g, reader, error);
    if (g->condition)
        return nff_fail(error, "%s: --where needs snapshots; give it to the runs with --partial",
                        source);
    nff_archive archive = {0};
    bool ok = true, found = false;
    while (ok &&
           (ok = nff_reader_next_archive(reader, NFF_CONTENT_PARTIAL, &archive, &found, error)) &&
           found)
        ok = add_partial(g, &archive, error) || nff_fail_in(error, "%s", source);
    nff_archive_free(&archive);
    return ok;
}

static bool add_paths(gatherer *g, nff_error *error) {
    const nff_query *query = g->query;
    bool ok = true;
    for (size_t i = 0; ok && i < nff_max(query->path_count, 1); i++) {
        nff_reader *reader = nff_reader_open(query->path_count ? query->paths[i] : "-", error);
        ok = reader && add_file(g, reader, error);
        nff_reader_close(reader);
    }
    return ok;
}

static bool conclude(gatherer *g, const char *source, nff_error *error) {
    if (g->read > 0 && (!nff_selection_check(&g->fields, source, error) ||
                        (g->condition && !nff_condition_check(g->condition, error)) ||
                        (g->formula && !nff_condition_check(g->formula, error))))
        return false;
    if (g->held.count > 0 || g->partial)
        return !g->sink || release_all(g, error);
    return g->condition && g->read > 0 && g->met == 0
               ? nff_fail(error, "%s: none of the %zu snapshots meets --where", source, g->read)
               : nff_fail(error, "%s: no readings", source);
}

static bool prepare_formula(gatherer *g, nff_error *error) {
    size_t used = 0;
    for (const char *c = g->query->of; *c && used < NFF_MAX_NAME; c++)
        if (*c != ' ')
            g->outcome.name[used++] = *c;
    g->formula = nff_condition_new(g->query->of, "--of", error);
    g->outcome.sites = g->formula ? nff_sites_new(1, 1, &(double){0}, error) : NULL;
    return g->outcome.sites && check_kind(g, g->outcome.name, error);
}

/* Reads the query's paths if `reader` is NULL. */
static bool gather(gatherer *g, nff_reader *reader, nff_error *error) {
    const nff_query *query = g->query;
    const bool named = query->path_count == 1 && strcmp(query->paths[0], "-") != 0;
    const char *source = reader ? nff_reader_name(reader) : named ? query->paths[0] : "the input";
    g->fields.names = query->fields;
    g->condition = query->where ? nff_condition_new(query->where, "--where", error) : NULL;
    const bool ok = (g->condition || !query->where) && (!query->of || prepare_formula(g, error)) &&
                    (reader ? add_file(g, reader, error) : add_paths(g, error)) &&
                    conclude(g, source, error);
    nff_spool_free(&g->spool);
    nff_condition_free(g->condition);
    nff_condition_free(g->formula);
    nff_sites_release(g->outcome.sites);
    if (g->sink)
        nff_summaries_free(&g->held);
    return ok;
}

bool nff_gather(const nff_query *query, nff_summary_sink *sink, void *context, nff_error *error) {
    return gather(&(gatherer){.query = query, .sink = sink, .context = context}, NULL, error);
}

bool nff_gather_file(const nff_query *query, nff_reader *reader, nff_summaries *summaries,
                     nff_error *error) {
    gatherer g = {.query = query};
    bool ok = gather(&g, reader, error);
    for (size_t i = 0; ok && i < g.held.count; i++)
        ok = nff_summary_settle(g.held.items[i], error);
    *summaries = g.held;
    return ok;
}

static bool write_partial(void *output, nff_summary *summary, nff_error *error) {
    nff_archive archive = {0};
    const bool ok = nff_partial_save(summary, &archive, error) &&
                    nff_write_archive(output, NFF_CONTENT_PARTIAL, &archive, error);
    nff_archive_free(&archive);
    return ok;
}

bool nff_gather_partial(const nff_query *query, nff_output *output, nff_error *error) {
    gatherer g = {.query = query, .sink = write_partial, .context = output, .partial = true};
    return gather(&g, NULL, error) &&
           (g.passed > 0 || write_partial(output, &(nff_summary){0}, error));
}
