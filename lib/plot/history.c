#include "plot/history.h"

#include "io/readings/layout.h"
#include "io/select.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *field;
    nff_mark mark;
} entry;

/* The station's rows. Starts as {0}. */
typedef struct {
    size_t count, capacity, name_capacity;
    entry *entries;
    const char **names; /* of their snapshots */
    nff_pool pool;
} history;

typedef struct {
    nff_table *table;
    nff_choices choices;
    nff_table_layout layout;
    bool is_wide;
    size_t low, high, std;
} reading_plan;

bool nff_is_filled_table(const nff_table *table) {
    return nff_table_column(table, "filled") != NFF_NO_COLUMN &&
           nff_table_column(table, "low") != NFF_NO_COLUMN &&
           nff_table_column(table, "high") != NFF_NO_COLUMN;
}

/* nff-fill heads the ends of an interval by their column, where there are several. */
static size_t find_end(const reading_plan *p, const char *end) {
    char heading[NFF_MAX_NAME + sizeof "_high"];
    snprintf(heading, sizeof heading, "%.*s_%s", NFF_MAX_NAME,
             nff_table_heading(p->table, p->layout.values.items[0]), end);
    const size_t own = nff_table_column(p->table, heading);
    return own != NFF_NO_COLUMN || !nff_is_filled_table(p->table) ? own
                                                                  : nff_table_column(p->table, end);
}

/* The heading of the first column that `low` repeats wherever nothing was filled, or NULL. */
static const char *find_filled_column(const nff_table *table) {
    const size_t filled = nff_table_column(table, "filled"), low = nff_table_column(table, "low");
    const size_t rows = nff_table_preview_size(table);
    for (size_t c = 0; low != NFF_NO_COLUMN && filled != NFF_NO_COLUMN && c < filled; c++) {
        size_t readings = 0, repeated = 0;
        for (size_t row = 0; row < rows; row++) {
            const bool is_reading = strcmp(nff_table_preview(table, row, filled), "0") == 0 &&
                                    *nff_table_preview(table, row, low);
            readings += is_reading;
            repeated += is_reading && strcmp(nff_table_preview(table, row, c),
                                             nff_table_preview(table, row, low)) == 0;
        }
        if (readings > 0 && repeated == readings)
            return nff_table_heading(table, c);
    }
    return NULL;
}

/* Where the stations stand does not matter here, so a table without coordinates is given some. */
static bool make_plan(reading_plan *p, nff_plot_series *series, const nff_choice *choice,
                      nff_error *error) {
    const bool is_summary = nff_table_column(p->table, "mean") != NFF_NO_COLUMN;
    p->is_wide = choice->station && nff_table_column(p->table, choice->station) != NFF_NO_COLUMN;
    p->choices.value = p->is_wide              ? choice->station
                       : choice->columns.count ? choice->columns.items[0]
                       : is_summary            ? "mean"
                                               : find_filled_column(p->table);
    if (nff_is_filled_table(p->table))
        p->choices.ignored = (nff_texts){1, {"filled,low,high"}};
    const nff_readings_source source = {series->name, NULL,  p->table, &p->choices,
                                        NULL,         false, NULL};
    if (!nff_lay_out(&source, &p->layout, error)) {
        nff_table_layout_free(&p->layout);
        p->choices.position = "0";
        if (!nff_lay_out(&source, &p->layout, error))
            return nff_fail(error,
                            "%s: no column is headed as the station, and it is unclear which holds "
                            "the readings; choose with --column",
                            series->name);
    }
    nff_find_band(series, p->table, &p->low, &p->high);
    p->std =
        is_summary && p->low == NFF_NO_COLUMN ? nff_table_column(p->table, "std") : NFF_NO_COLUMN;
    if (!is_summary) {
        p->low = find_end(p, "low");
        p->high = find_end(p, "high");
        snprintf(series->band, sizeof series->band, "90%% interval");
    }
    return true;
}

/* Coordinates may have been typed to six digits. */
static bool stands_at(const reading_plan *p, const char *place) {
    double point[NFF_MAX_DIM];
    nff_error unused;
    const nff_column_list *coords = &p->layout.coords;
    char *end = NULL;
    for (size_t d = 0; d < coords->count; d++, place = end + 1) {
        const double wanted = strtod(place, &end);
        if (end == place || *end != (d + 1 < coords->count ? ',' : '\0') ||
            (d == 0 && !nff_read_point(p->table, coords, point, &unused)) ||
            fabs(point[d] - wanted) > 5e-6 * fabs(wanted))
            return false;
    }
    return coords->count > 0;
}

static void name_first_station(const reading_plan *p, char station[NFF_MAX_NAME + 1]) {
    double point[NFF_MAX_DIM] = {0};
    nff_error unused;
    snprintf(station, NFF_MAX_NAME + 1, "%s",
             nff_table_text(p->table, nff_first_column(&p->layout.station)));
    if (*station || !nff_read_point(p->table, &p->layout.coords, point, &unused))
        return;
    for (size_t d = 0, used = 0; d < p->layout.coords.count; d++)
        used += (size_t)snprintf(station + used, NFF_MAX_NAME + 1 - used, "%s%.10g", d ? "," : "",
                                 point[d]);
}

static bool is_of_station(const reading_plan *p, const char *station) {
    for (size_t c = 0; c < p->layout.columns.count; c++) {
        const nff_role role = p->layout.columns.meanings[c].role;
        const bool may_name =
            role == NFF_ROLE_STATION || role == NFF_ROLE_INDEX || !p->layout.columns.taken[c];
        if (may_name && strcmp(nff_table_text(p->table, c), station) == 0 &&
            (role >= NFF_ROLE_STATION || nff_kind_of_cell(station) == NFF_CELL_TEXT))
            return true;
    }
    return p->is_wide || !*station || stands_at(p, station);
}

static bool read_mark(const reading_plan *p, nff_mark *mark, nff_error *error) {
    int8_t side = NFF_EXACT;
    if (!nff_table_reading(p->table, p->layout.values.items[0], &mark->value, &side, error) ||
        !nff_table_reading(p->table, p->low, &mark->low, &side, error) ||
        !nff_table_reading(p->table, p->high, &mark->high, &side, error) ||
        !nff_table_number(p->table, p->std, &mark->std, error))
        return false;
    const double reach = isnan(mark->std) ? 0 : 2 * mark->std;
    mark->low = isnan(mark->low) ? mark->value - reach : mark->low;
    mark->high = isnan(mark->high) ? mark->value + reach : mark->high;
    return true;
}

static bool add_row(const reading_plan *p, nff_choice *choice, history *h, nff_error *error) {
    const nff_naming *naming = &p->layout.naming;
    const char *cells[NFF_MAX_FIELDS];
    char name[NFF_MAX_NAME + 1] = "";
    nff_snapshot_selection range = {.names = {*choice->snapshot != '\0', {choice->snapshot}}};
    entry next = {p->layout.field.count > 0 ? nff_table_text(p->table, p->layout.field.items[0])
                  : p->is_wide              ? "value"
                               : nff_table_heading(p->table, p->layout.values.items[0]),
                  {0}};
    for (size_t i = 0; i < naming->columns.count; i++)
        cells[i] = nff_table_text(p->table, naming->columns.items[i]);
    if (!read_mark(p, &next.mark, error))
        return false;
    if (!isnan(next.mark.value) &&
        !nff_compose_name(naming, p->table, cells, NFF_ANY_ORDER, name, error))
        return nff_table_blame(p->table, error);
    if (isnan(next.mark.value) || !nff_is_selected(&range, name) ||
        !nff_wants_field(choice, next.field))
        return true;
    entry *entries = nff_grow(h->entries, &h->capacity, h->count + 1, sizeof *entries);
    h->entries = entries ? entries : h->entries;
    const char **names = nff_grow(h->names, &h->name_capacity, h->count + 1, sizeof(const char *));
    h->names = names ? names : h->names;
    if (!entries || !names)
        return nff_out_of_memory(error);
    next.field = nff_pool_text(&h->pool, next.field);
    names[h->count] = nff_pool_text(&h->pool, name);
    entries[h->count++] = next;
    return nff_pool_ok(&h->pool, error);
}

static bool read_rows(nff_plot_series *series, nff_table *table, nff_choice *choice, history *h,
                      nff_error *error) {
    reading_plan p = {.table = table};
    bool ok = make_plan(&p, series, choice, error), found = false;
    while (ok && (ok = nff_table_next(table, &found, error)) && found) {
        if (!*series->station)
            name_first_station(&p, series->station);
        ok = !is_of_station(&p, series->station) || add_row(&p, choice, h, error);
    }
    nff_table_layout_free(&p.layout);
    return ok;
}

static void free_history(history *h) {
    free(h->entries);
    free(h->names);
    nff_pool_free(&h->pool);
}

static bool read_edge(nff_plot_series *series, nff_choice *choice, bool is_low, history *h,
                      nff_error *error) {
    const char *path = is_low ? choice->low : choice->high;
    history edge = {0};
    nff_reader *reader = nff_reader_open(path, error);
    nff_table *table = reader ? nff_reader_table(reader, error) : NULL;
    bool ok = table && read_rows(series, table, choice, &edge, error);
    for (size_t i = 0; ok && i < h->count; i++) {
        ok = (edge.count == h->count && strcmp(edge.names[i], h->names[i]) == 0) ||
             nff_fail(error, "%s does not have the rows of %s", path, series->name);
        if (ok)
            *(is_low ? &h->entries[i].mark.low : &h->entries[i].mark.high) =
                edge.entries[i].mark.value;
    }
    nff_reader_close(reader);
    free_history(&edge);
    return ok;
}

static bool add_marks(nff_plot_series *series, history *h, nff_error *error) {
    double *times = NFF_NEW(&h->pool, double, h->count);
    nff_date_order order = NFF_ANY_ORDER;
    if (!nff_pool_ok(&h->pool, error))
        return false;
    const nff_time_kind kind = nff_parse_times(h->names, h->count, &order, times);
    series->is_timed = kind == NFF_TIMES;
    for (size_t i = 0; i < h->count; i++) {
        const nff_trace *trace = nff_plot_series_trace(series, h->entries[i].field, NULL);
        h->entries[i].mark.at[0] = series->is_timed || kind == NFF_NUMBERS ? times[i]
                                   : trace ? (double)trace->count + 1
                                           : 1;
        if (!nff_plot_series_add(series, h->entries[i].field, NULL, h->entries[i].mark, error))
            return false;
    }
    return h->count > 0 || nff_fail(error, "%s: there is nothing to draw of station %s",
                                    series->name, series->station);
}

bool nff_read_history(nff_plot_series *series, nff_table *table, nff_choice *choice,
                      nff_error *error) {
    history h = {0};
    series->kind = NFF_SERIES_HISTORY;
    snprintf(series->station, sizeof series->station, "%s", choice->station ? choice->station : "");
    const bool ok = read_rows(series, table, choice, &h, error) &&
                    (!choice->low || (read_edge(series, choice, true, &h, error) &&
                                      read_edge(series, choice, false, &h, error))) &&
                    add_marks(series, &h, error);
    free_history(&h);
    return ok;
}
