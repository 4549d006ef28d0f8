#include "io/readings/sensors.h"

#include "io/table/names.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MOST_NAME_COLUMNS = 64, MOST_LABELS = 1 << 21 };

/* A cell that may be a sensor's name. */
typedef struct {
    const char *text;
    size_t column;
    uint64_t line;
    const nff_station *station;
} label;

struct nff_sensors {
    nff_pool pool;
    const nff_choices *choices;
    size_t count, capacity;
    label *labels;                           /* sorted by text, in any case */
    size_t width;                            /* columns that may hold names */
    const char *headings[MOST_NAME_COLUMNS]; /* of those, or NULL for another use */
    nff_column_list coords, covariates;
    bool lonlat;
};

static int by_text(const void *left, const void *right) {
    const label *a = left, *b = right;
    const int order = nff_compare_names(a->text, b->text);
    return order ? order : (a->line > b->line) - (a->line < b->line);
}

static const nff_station *read_station(nff_sensors *sensors, nff_table *table, nff_error *error) {
    const nff_column_list *columns = &sensors->covariates;
    nff_station *station = NFF_NEW(&sensors->pool, nff_station, 1);
    double *covariates = NFF_NEW(&sensors->pool, double, columns->count);
    if (!nff_pool_ok(&sensors->pool, error))
        return NULL;
    for (size_t d = 0; d < sensors->coords.count; d++) {
        if (!nff_table_number(table, sensors->coords.items[d], &station->point[d], error))
            return NULL;
        station->point[d] += 0.0; /* −0 and 0 are one place */
    }
    for (size_t i = 0; i < columns->count; i++) {
        if (!nff_table_number(table, columns->items[i], &covariates[i], error))
            return NULL;
        for (size_t m = 0; m < sensors->choices->missing.count; m++)
            if (strcmp(nff_table_text(table, columns->items[i]),
                       sensors->choices->missing.items[m]) == 0)
                covariates[i] = NAN;
    }
    station->covariates = covariates;
    return station;
}

static bool add_row(nff_sensors *sensors, nff_table *table, nff_error *error) {
    label next = {.line = nff_table_line(table), .station = read_station(sensors, table, error)};
    for (; next.station && next.column < sensors->width; next.column++) {
        const char *text = nff_table_text(table, next.column);
        if (!*text || !sensors->headings[next.column])
            continue;
        if (sensors->count == MOST_LABELS) {
            nff_error_set(error, NFF_FAILURE, "past the limit of %d names of sensors", MOST_LABELS);
            return nff_table_blame(table, error);
        }
        label *labels =
            nff_grow(sensors->labels, &sensors->capacity, sensors->count + 1, sizeof *labels);
        if (!labels)
            return nff_out_of_memory(error);
        sensors->labels = labels;
        next.text = nff_pool_text(&sensors->pool, text);
        labels[sensors->count++] = next;
    }
    return next.station && nff_pool_ok(&sensors->pool, error);
}

static bool find_columns(nff_sensors *sensors, nff_columns *columns, nff_error *error) {
    nff_column_list *coords = &sensors->coords;
    const nff_table *table = columns->table;
    if (!nff_take_chosen(columns, sensors->choices->coords, NFF_MAX_DIM, coords, error) ||
        !nff_take_coords(columns, coords, error) ||
        (coords->count == 0 &&
         !nff_ask(columns, "no column", "x", (nff_remedy){"coords", "COL,COL"}, error))) {
        const nff_error cause = *error;
        return columns->remedy.flag &&
               nff_fail(error, "%s; choose with --coords %s", cause.message, columns->remedy.value);
    }
    nff_take_covariates(columns, &sensors->covariates);
    sensors->lonlat =
        coords->count > 1 && nff_are_lonlat(nff_table_heading(table, coords->items[0]),
                                            nff_table_heading(table, coords->items[1]));
    sensors->width = nff_min(columns->count, MOST_NAME_COLUMNS);
    for (size_t c = 0; c < sensors->width; c++)
        if (!columns->taken[c])
            sensors->headings[c] = nff_pool_text(&sensors->pool, nff_table_heading(table, c));
    return nff_pool_ok(&sensors->pool, error);
}

static bool read_labels(nff_sensors *sensors, nff_table *table, nff_error *error) {
    nff_columns columns;
    bool ok = nff_columns_open(&columns, table, sensors->choices, error) &&
              find_columns(sensors, &columns, error);
    nff_pool_free(&columns.pool);
    for (bool found = true; ok && found;)
        ok = nff_table_next(table, &found, error) && (!found || add_row(sensors, table, error));
    if (ok && sensors->count == 0)
        return nff_fail(error, "%s: no names of sensors; it needs a column of them, and a row each",
                        sensors->choices->sites_path);
    if (ok)
        qsort(sensors->labels, sensors->count, sizeof(label), by_text);
    return ok;
}

nff_sensors *nff_sensors_read(const nff_choices *choices, nff_error *error) {
    const char *path = choices->sites_path;
    nff_input *input = nff_input_open(path, error);
    if (!input) {
        nff_error_prefix(error, "%s", path);
        return NULL;
    }
    nff_table *table =
        nff_table_open(input, path, (nff_heading_test){nff_is_chosen_heading, choices}, error);
    nff_sensors *sensors = calloc(1, sizeof *sensors);
    if (sensors)
        sensors->choices = choices;
    if (!table || !(sensors ? read_labels(sensors, table, error) : nff_out_of_memory(error))) {
        nff_sensors_free(sensors);
        sensors = NULL;
    }
    nff_table_close(table);
    nff_input_close(input);
    return sensors;
}

size_t nff_sensors_dim(const nff_sensors *sensors) {
    return sensors->coords.count;
}

bool nff_sensors_are_lonlat(const nff_sensors *sensors) {
    return sensors->lonlat;
}

const nff_station *nff_sensors_only(const nff_sensors *sensors) {
    for (size_t i = 1; i < sensors->count; i++)
        if (sensors->labels[i].station != sensors->labels->station)
            return NULL;
    const double *point = sensors->labels->station->point;
    return isnan(point[0] + point[1] + point[2]) ? NULL : sensors->labels->station;
}

bool nff_sensors_have_column(const nff_sensors *sensors, const char *heading) {
    for (size_t c = 0; c < sensors->width; c++)
        if (sensors->headings[c] && strcasecmp(sensors->headings[c], heading) == 0)
            return true;
    return false;
}

bool nff_sensors_have_covariate(const nff_sensors *sensors, size_t covariate) {
    return sensors->covariates.items[covariate] != NFF_NO_COLUMN;
}

/* The labels [first, first + result) spell `text`. */
static size_t find_labels(const nff_sensors *sensors, const char *text, const label **first) {
    size_t low = 0, high = sensors->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (nff_compare_names(sensors->labels[middle].text, text) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    while (high < sensors->count && nff_compare_names(sensors->labels[high].text, text) == 0)
        high++;
    *first = sensors->labels + low;
    return high - low;
}

bool nff_is_sensor_heading(const void *sensors, const char *cell) {
    const label *first = NULL;
    return find_labels(sensors, cell, &first) > 0 || nff_sensors_have_column(sensors, cell) ||
           nff_is_chosen_heading(((const nff_sensors *)sensors)->choices, cell);
}

static bool is_same_place(const nff_station *a, const nff_station *b) {
    return a == b || nff_compare_points(a->point, b->point, NFF_MAX_DIM) == 0;
}

/* The label in `column` that spells `text`, in the same case if there is one. `rival` is another
 * as good, at another place, or NULL. */
static const label *look_up(const nff_sensors *sensors, size_t column, const char *text,
                            const label **rival) {
    const label *first = NULL, *found = NULL;
    const size_t count = find_labels(sensors, text, &first);
    *rival = NULL;
    for (int exact = 1; exact >= 0 && !found; exact--)
        for (const label *l = first; l < first + count; l++) {
            if (l->column != column || (exact && strcmp(l->text, text) != 0))
                continue;
            found = found ? found : l;
            if (!is_same_place(found->station, l->station))
                *rival = l;
        }
    return found;
}

/* Twice the number of headings matched, and one more unless the column is of row numbers. */
static size_t merit(const nff_sensors *sensors, size_t column, const nff_table *wide) {
    size_t matches = 0;
    const label *rival = NULL;
    for (size_t c = 0; c < nff_table_width(wide); c++)
        matches += look_up(sensors, column, nff_table_heading(wide, c), &rival) != NULL;
    return matches ? 2 * matches + (*sensors->headings[column] != '\0') : 0;
}

static bool has_two_positions(const nff_sensors *sensors, const label *second, nff_error *error) {
    return nff_fail(error, "%s:%" PRIu64 ": sensor %s has two positions",
                    sensors->choices->sites_path, second->line, second->text);
}

/* A list may well hold stations without coordinates, as long as they have no readings. */
static bool is_placed(const nff_sensors *sensors, const label *l, nff_error *error) {
    const double *point = l->station->point;
    return !isnan(point[0] + point[1] + point[2]) ||
           nff_fail(error, "%s:%" PRIu64 ": a coordinate of sensor %s is missing",
                    sensors->choices->sites_path, l->line, l->text);
}

bool nff_sensors_match(const nff_sensors *sensors, const nff_table *wide,
                       const nff_station **stations, nff_error *error) {
    size_t merits[MOST_NAME_COLUMNS], best = 0;
    for (size_t column = 0; column < sensors->width; column++)
        best = nff_max(best, merits[column] = merit(sensors, column, wide));
    for (size_t column = 0; best > 0 && column < sensors->width; column++)
        for (size_t c = 0; merits[column] == best && c < nff_table_width(wide); c++) {
            const label *rival = NULL;
            const label *found = look_up(sensors, column, nff_table_heading(wide, c), &rival);
            if (!found)
                continue;
            if (rival || (stations[c] && !is_same_place(stations[c], found->station)))
                return has_two_positions(sensors, rival ? rival : found, error);
            if (!is_placed(sensors, found, error))
                return false;
            stations[c] = found->station;
        }
    return true;
}

double nff_sensors_find_key(const nff_sensors *sensors, const nff_table *table, size_t column,
                            size_t *key) {
    const size_t rows = nff_table_preview_size(table);
    size_t best = 0;
    for (size_t own = 0; own < sensors->width; own++) {
        /* A name with two positions counts for less, since it may be a county's. */
        size_t merit = 0;
        for (size_t row = 0; sensors->headings[own] && row < rows; row++) {
            const label *rival = NULL;
            if (look_up(sensors, own, nff_table_preview(table, row, column), &rival))
                merit += rival ? 1 : 4;
        }
        merit +=
            merit > 0 && strcasecmp(sensors->headings[own], nff_table_heading(table, column)) == 0;
        if (merit > best) {
            best = merit;
            *key = own;
        }
    }
    return (double)best / (double)(4 * rows + 1);
}

const nff_station *nff_sensors_find(const nff_sensors *sensors, size_t key, const char *name,
                                    nff_error *error) {
    const label *rival = NULL, *found = look_up(sensors, key, name, &rival);
    if (!found)
        nff_error_set(error, NFF_FAILURE, "%s has no station '%.64s'", sensors->choices->sites_path,
                      name);
    return found && is_placed(sensors, found, error) &&
                   (!rival || has_two_positions(sensors, rival, error))
               ? found->station
               : NULL;
}

void nff_sensors_free(nff_sensors *sensors) {
    if (!sensors)
        return;
    nff_pool_free(&sensors->pool);
    free(sensors->labels);
    free(sensors);
}
