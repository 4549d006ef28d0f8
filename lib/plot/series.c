#include "plot/series.h"

#include "io/readings/columns.h"
#include "plot/history.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { USUAL_CURVES = 20, USUAL_MAPS = 4 };

const char *const nff_score_columns[] = {"mean_error", "std_error", "crps",
                                         "rmse",       "cover90",   NULL};

const nff_trace *nff_plot_series_trace(const nff_plot_series *series, const char *field,
                                       const char *column) {
    for (size_t i = 0; i < series->trace_count; i++)
        if (strcmp(series->traces[i].field, field) == 0 && series->traces[i].column == column)
            return &series->traces[i];
    return NULL;
}

bool nff_wants_field(nff_choice *choice, const char *field) {
    return choice->fields.names.count == 0 || nff_selection_meet(&choice->fields, field);
}

static bool wants_snapshot(nff_choice *choice, const char *name, bool conditional) {
    if (conditional && !*choice->snapshot)
        snprintf(choice->snapshot, sizeof choice->snapshot, "%s", name);
    return !*choice->snapshot || strcmp(choice->snapshot, name) == 0;
}

bool nff_plot_series_add(nff_plot_series *series, const char *field, const char *column,
                         nff_mark mark, nff_error *error) {
    const nff_trace *known = nff_plot_series_trace(series, field, column);
    if (!known && series->trace_count == NFF_MAX_FIELDS)
        return nff_fail(error, "more than %d fields; choose some with --field", NFF_MAX_FIELDS);
    if (strlen(field) > NFF_MAX_NAME)
        return nff_fail(error, "a field's name is longer than %d bytes", NFF_MAX_NAME);
    nff_trace *trace =
        &series->traces[known ? (size_t)(known - series->traces) : series->trace_count++];
    if (!known) {
        *trace = (nff_trace){.column = column, .overall = NAN};
        snprintf(trace->field, sizeof trace->field, "%s", field);
    }
    if (trace->count == NFF_MAX_SITES)
        return nff_fail(error, "more than %d points to draw", NFF_MAX_SITES);
    nff_mark *marks = nff_grow(trace->marks, &trace->capacity, trace->count + 1, sizeof *marks);
    if (!marks)
        return nff_out_of_memory(error);
    trace->marks = marks;
    marks[trace->count++] = mark;
    return true;
}

static bool add_path(nff_plot_series *series, const nff_field *field, size_t path,
                     nff_error *error) {
    const nff_sites *sites = field->sites;
    series->coordinates = sites->dim;
    for (size_t i = 0; i < sites->count; i++) {
        nff_mark mark = {.path = path, .value = field->values[i]};
        memcpy(mark.at, sites->coords + i * sites->dim, sites->dim * sizeof *mark.at);
        if (!nff_plot_series_add(series, field->name, NULL, mark, error))
            return false;
    }
    return true;
}

static void name_path(nff_plot_series *series, size_t path, const nff_snapshot *snapshot) {
    if (path >= NFF_MOST_PANELS)
        return;
    if (snapshot->draw)
        snprintf(series->path_names[path], sizeof *series->path_names, "draw %" PRIu64,
                 snapshot->draw);
    else
        snprintf(series->path_names[path], sizeof *series->path_names, "snapshot %s",
                 snapshot->name);
}

static bool read_snapshots(nff_plot_series *series, nff_reader *reader, nff_choice *choice,
                           nff_error *error) {
    if (choice->station || choice->columns.count > 0)
        return nff_fail(
            error, "%s: --station and --column are for tables; nff-cat --csv or stats makes one",
            nff_reader_name(reader));
    series->kind = NFF_SERIES_SNAPSHOTS;
    nff_snapshot snapshot = {0};
    bool ok = true, found;
    for (size_t kept = 0;
         ok && (ok = nff_reader_next(reader, &snapshot, &found, error)) && found;) {
        if (!snapshot.field_count || !wants_snapshot(choice, snapshot.name, snapshot.draw > 0))
            continue;
        const size_t usual = snapshot.fields->sites->dim == 1 ? USUAL_CURVES : USUAL_MAPS;
        if (kept >= (choice->paths ? choice->paths : usual))
            continue;
        for (size_t i = 0; ok && i < snapshot.field_count; i++)
            if (nff_wants_field(choice, snapshot.fields[i].name))
                ok = add_path(series, &snapshot.fields[i], kept, error) ||
                     nff_fail_in(error, "%s", nff_reader_name(reader));
        series->lonlat = snapshot.lonlat;
        name_path(series, kept++, &snapshot);
    }
    nff_snapshot_free(&snapshot);
    return ok;
}

/* Each may be NFF_NO_COLUMN. */
typedef struct {
    size_t field, snapshot, site, at[NFF_MAX_DIM], value, std, low, high;
    nff_texts chosen;
    size_t numbers[NFF_MAX_FIELDS]; /* of the chosen columns */
} columns;

void nff_find_band(nff_plot_series *series, const nff_table *table, size_t *low, size_t *high) {
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < nff_table_width(table); i++) {
        const char *heading = nff_table_heading(table, i);
        char *end = NULL;
        const double level = heading[0] == 'q' ? strtod(heading + 1, &end) : NAN;
        if (!(level >= 0 && level <= 1) || end == heading + 1 || *end)
            continue;
        *low = level < least ? i : *low;
        *high = level > most ? i : *high;
        least = fmin(least, level);
        most = fmax(most, level);
    }
    if (least < most) {
        snprintf(series->band, sizeof series->band, "%g%% to %g%%", 100 * least, 100 * most);
    } else {
        *low = *high = NFF_NO_COLUMN;
        snprintf(series->band, sizeof series->band, "mean +/- 2 std");
    }
}

/* The kind of a table is told by its columns. */
static nff_plot_series_kind find_columns(nff_plot_series *series, const nff_table *table,
                                         const nff_choice *choice, columns *c) {
    static const nff_texts of_check = {4, {"bias", "rmse", "crps", "cover90"}};
    const bool is_check = nff_table_column(table, "site") != NFF_NO_COLUMN &&
                          nff_table_column(table, "cover90") != NFF_NO_COLUMN;
    *c = (columns){.chosen = is_check && choice->columns.count == 0 ? of_check : choice->columns,
                   .site = is_check ? nff_table_column(table, "site") : NFF_NO_COLUMN,
                   .field = nff_table_column(table, "field"),
                   .snapshot = nff_table_column(table, "snapshot"),
                   .at = {nff_table_column(table, "x"), nff_table_column(table, "y"),
                          nff_table_column(table, "z")},
                   .value = nff_table_column(table, "mean"),
                   .std = nff_table_column(table, "std")};
    nff_find_band(series, table, &c->low, &c->high);
    if (c->chosen.count > 0)
        return NFF_SERIES_SUMMARY;
    if (nff_table_column(table, "value") != NFF_NO_COLUMN)
        return NFF_SERIES_SNAPSHOTS;
    if (c->value != NFF_NO_COLUMN && c->at[0] != NFF_NO_COLUMN)
        return NFF_SERIES_SUMMARY;
    c->value = nff_table_column(table, "eigenvalue");
    c->at[0] = nff_table_column(table, "rank");
    if (c->value != NFF_NO_COLUMN && c->at[0] != NFF_NO_COLUMN)
        return NFF_SERIES_SPECTRUM;
    for (size_t i = 0; nff_score_columns[i]; i++)
        if (nff_table_column(table, nff_score_columns[i]) != NFF_NO_COLUMN)
            return NFF_SERIES_SCORES;
    return NFF_SERIES_SNAPSHOTS;
}

static bool find_chosen(nff_plot_series *series, const nff_table *table, columns *c,
                        nff_error *error) {
    static const nff_choices none;
    nff_columns all;
    nff_column_list coords = {0};
    bool ok = nff_columns_open(&all, table, &none, error) &&
              nff_take_coords(&all, &coords, error) &&
              (coords.count > 0 || nff_ask(&all, "no column", "x", (nff_remedy){0}, error));
    for (size_t d = 0; d < NFF_MAX_DIM; d++)
        c->at[d] = d < coords.count ? coords.items[d] : NFF_NO_COLUMN;
    series->lonlat =
        nff_are_lonlat(nff_table_heading(table, c->at[0]), nff_table_heading(table, c->at[1]));
    for (size_t i = 0; ok && i < c->chosen.count; i++)
        ok = (c->numbers[i] = nff_table_column(table, c->chosen.items[i])) != NFF_NO_COLUMN ||
             nff_ask(&all, "no column", c->chosen.items[i], (nff_remedy){0}, error);
    nff_pool_free(&all.pool);
    return ok;
}

static bool read_number(nff_table *table, size_t column, double *value, nff_error *error) {
    *value = NAN;
    return column == NFF_NO_COLUMN || nff_table_number(table, column, value, error);
}

static bool read_scores(nff_plot_series *series, nff_table *table, const char *field,
                        nff_error *error) {
    for (size_t i = 0; nff_score_columns[i]; i++) {
        nff_mark mark = {.path = i};
        if (!read_number(table, nff_table_column(table, nff_score_columns[i]), &mark.value, error))
            return false;
        if (!isnan(mark.value) && !nff_plot_series_add(series, field, NULL, mark, error))
            return nff_table_blame(table, error);
    }
    return true;
}

static bool read_place(nff_table *table, const columns *c, nff_mark *mark, nff_error *error) {
    for (size_t d = 0; d < NFF_MAX_DIM; d++) {
        if (c->at[d] != NFF_NO_COLUMN && !read_number(table, c->at[d], &mark->at[d], error))
            return false;
        if (isnan(mark->at[d])) {
            nff_error_set(error, NFF_FAILURE, "%s is missing", nff_table_heading(table, c->at[d]));
            return nff_table_blame(table, error);
        }
    }
    return true;
}

/* nff-check's rows for all stations have no place. */
static bool read_chosen(nff_plot_series *series, nff_table *table, const columns *c,
                        const char *field, nff_error *error) {
    const bool is_overall =
        strcmp(nff_table_text(table, c->site), "all") == 0 && !*nff_table_text(table, c->at[0]);
    nff_mark mark = {.std = NAN, .low = NAN, .high = NAN};
    if (!is_overall && !read_place(table, c, &mark, error))
        return false;
    for (size_t i = 0; i < c->chosen.count; i++) {
        const nff_trace *trace = nff_plot_series_trace(series, field, c->chosen.items[i]);
        if (!read_number(table, c->numbers[i], &mark.value, error))
            return false;
        if (is_overall && trace)
            series->traces[trace - series->traces].overall = mark.value;
        if (!is_overall && !isnan(mark.value) &&
            !nff_plot_series_add(series, field, c->chosen.items[i], mark, error))
            return nff_table_blame(table, error);
    }
    return true;
}

/* A row without a value is left out, as is an eigenvalue that a log axis cannot show. */
static bool read_mark(nff_plot_series *series, nff_table *table, const columns *c,
                      const char *field, nff_error *error) {
    nff_mark mark = {0};
    if (!read_place(table, c, &mark, error) || !read_number(table, c->value, &mark.value, error) ||
        !read_number(table, c->std, &mark.std, error) ||
        !read_number(table, c->low, &mark.low, error) ||
        !read_number(table, c->high, &mark.high, error))
        return false;
    if (isnan(mark.value) || (series->kind == NFF_SERIES_SPECTRUM && mark.value <= 0))
        return true;
    if (c->low == NFF_NO_COLUMN) {
        mark.low = mark.value - 2 * mark.std;
        mark.high = mark.value + 2 * mark.std;
    }
    return nff_plot_series_add(series, field, NULL, mark, error) || nff_table_blame(table, error);
}

static bool read_table(nff_plot_series *series, nff_reader *reader, nff_choice *choice,
                       nff_error *error) {
    nff_table *table = nff_reader_table(reader, error);
    if (!table)
        return false;
    if (choice->station ||
        (nff_is_filled_table(table) && choice->columns.count == 0 && !*choice->snapshot))
        return nff_read_history(series, table, choice, error);
    columns c;
    series->kind = find_columns(series, table, choice, &c);
    if (c.chosen.count > 0 && !find_chosen(series, table, &c, error))
        return false;
    if (series->kind == NFF_SERIES_SNAPSHOTS)
        return read_snapshots(series, reader, choice, error);
    for (size_t d = 0; series->kind == NFF_SERIES_SUMMARY && d < NFF_MAX_DIM; d++)
        series->coordinates += c.at[d] != NFF_NO_COLUMN;
    bool ok = true, found;
    while (ok && (ok = nff_table_next(table, &found, error)) && found) {
        const char *field = c.field == NFF_NO_COLUMN ? "k" : nff_table_text(table, c.field);
        if (!nff_wants_field(choice, field) ||
            (c.snapshot != NFF_NO_COLUMN &&
             !wants_snapshot(choice, nff_table_text(table, c.snapshot), true)))
            continue;
        ok = series->kind == NFF_SERIES_SCORES ? read_scores(series, table, field, error)
             : c.chosen.count > 0              ? read_chosen(series, table, &c, field, error)
                                               : read_mark(series, table, &c, field, error);
    }
    return ok;
}

static int compare_marks(const void *left, const void *right) {
    const nff_mark *a = left, *b = right;
    return a->path != b->path ? (a->path < b->path ? -1 : 1)
                              : nff_compare_points(a->at, b->at, NFF_MAX_DIM);
}

bool nff_plot_series_read(nff_plot_series *series, const char *path, nff_choice *choice,
                          nff_error *error) {
    nff_reader *reader = nff_reader_open(path, error);
    const bool ok = reader && (nff_reader_content(reader) == NFF_CONTENT_TABLE
                                   ? read_table(series, reader, choice, error)
                                   : read_snapshots(series, reader, choice, error));
    nff_reader_close(reader);
    for (size_t i = 0; ok && i < series->trace_count; i++)
        qsort(series->traces[i].marks, series->traces[i].count, sizeof(nff_mark), compare_marks);
    return ok;
}

static bool varies(const nff_plot_series *series, size_t d) {
    for (size_t i = 0; i < series->trace_count; i++)
        for (size_t j = 0; j < series->traces[i].count; j++)
            if (series->traces[i].marks[j].at[d] != series->traces->marks->at[d])
                return true;
    return false;
}

bool nff_plot_series_find_axes(nff_plot_series *series, nff_error *error) {
    series->dim = 0;
    for (size_t d = 0; d < NFF_MAX_DIM; d++) {
        if (!varies(series, d))
            continue;
        if (series->dim == 2)
            return nff_fail(error, "a volume cannot be drawn; take a slice of it, as with "
                                   "nff-sample --grid 33x33x1");
        series->axis[series->dim++] = d;
    }
    series->dim = nff_max(series->dim, 1);
    return true;
}

void nff_plot_series_free(nff_plot_series *series) {
    for (size_t i = 0; i < series->trace_count; i++)
        free(series->traces[i].marks);
}
