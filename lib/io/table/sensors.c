#include "io/table/sensors.h"

#include "base/pool.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MOST_NAME_COLUMNS = 64, MOST_LABELS = 1 << 21 };

/* A cell that may be a sensor's name. */
typedef struct {
    const char *text;
    size_t column;
    uint64_t line;
    double *point; /* NFF_MAX_DIM coordinates, then the covariates */
} label;

struct nff_sensors {
    nff_pool pool;
    const nff_choices *choices;
    size_t dim, count, capacity;
    label *labels; /* sorted by text, in any case */
    bool is_index[MOST_NAME_COLUMNS];
};

static int by_text(const void *left, const void *right) {
    const label *a = left, *b = right;
    const int order = strcasecmp(a->text, b->text);
    return order ? order : (a->line > b->line) - (a->line < b->line);
}

static bool add_row(nff_sensors *sensors, nff_table *table, const nff_columns *columns,
                    nff_error *error) {
    label next = {.line = nff_table_line(table)};
    const nff_column_list *covariates = &columns->covariates;
    next.point = NFF_NEW(&sensors->pool, double, NFF_MAX_DIM + covariates->count);
    if (!nff_pool_ok(&sensors->pool, error) ||
        !nff_read_point(table, &columns->coords, next.point, error))
        return false;
    for (size_t i = 0; i < covariates->count; i++)
        if (!nff_table_number(table, covariates->items[i], &next.point[NFF_MAX_DIM + i], error))
            return false;
    for (; next.column < nff_min(nff_table_width(table), MOST_NAME_COLUMNS); next.column++) {
        const char *text = nff_table_text(table, next.column);
        if (!*text || nff_is_column_taken(columns, next.column))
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
    return nff_pool_ok(&sensors->pool, error);
}

static bool read_labels(nff_sensors *sensors, nff_table *table, nff_error *error) {
    nff_columns columns = {0};
    if (!nff_find_coords(table, sensors->choices, &columns, error))
        return false;
    nff_find_covariates(table, sensors->choices, &columns);
    sensors->dim = columns.coords.count;
    for (size_t column = 0; column < MOST_NAME_COLUMNS; column++)
        sensors->is_index[column] = !*nff_table_heading(table, column);
    for (bool found = true; found;)
        if (!nff_table_next(table, &found, error) ||
            (found && !add_row(sensors, table, &columns, error)))
            return false;
    if (sensors->count == 0)
        return nff_fail(error, "%s: no names of sensors; it needs a column of them, and a row each",
                        sensors->choices->sites_path);
    qsort(sensors->labels, sensors->count, sizeof(label), by_text);
    return true;
}

nff_sensors *nff_sensors_read(const nff_choices *choices, nff_error *error) {
    const char *path = choices->sites_path;
    nff_input *input = nff_input_open(path, error);
    if (!input) {
        nff_error_prefix(error, "%s", path);
        return NULL;
    }
    nff_table *table =
        nff_table_open(input, path, (nff_heading_test){nff_is_usual_heading, choices}, error);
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
    return sensors->dim;
}

/* The labels [first, first + result) spell `text`. */
static size_t find_labels(const nff_sensors *sensors, const char *text, const label **first) {
    size_t low = 0, high = sensors->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (strcasecmp(sensors->labels[middle].text, text) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    while (high < sensors->count && strcasecmp(sensors->labels[high].text, text) == 0)
        high++;
    *first = sensors->labels + low;
    return high - low;
}

bool nff_is_wide_heading(const void *sensors, const char *cell) {
    const label *first = NULL;
    return find_labels(sensors, cell, &first) > 0 ||
           nff_is_usual_heading(((const nff_sensors *)sensors)->choices, cell);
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
            if (nff_compare_points(found->point, l->point, NFF_MAX_DIM) != 0)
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
    return matches ? 2 * matches + !sensors->is_index[column] : 0;
}

bool nff_sensors_match(const nff_sensors *sensors, const nff_table *wide, const double **points,
                       nff_error *error) {
    const char *path = sensors->choices->sites_path;
    size_t merits[MOST_NAME_COLUMNS], best = 0;
    for (size_t column = 0; column < MOST_NAME_COLUMNS; column++)
        best = nff_max(best, merits[column] = merit(sensors, column, wide));
    if (best == 0)
        return nff_ask_for_column(wide, "no sensor that --sites names is", "--sites FILE", error);
    for (size_t column = 0; column < MOST_NAME_COLUMNS; column++)
        for (size_t c = 0; merits[column] == best && c < nff_table_width(wide); c++) {
            const label *rival = NULL;
            const label *found = look_up(sensors, column, nff_table_heading(wide, c), &rival);
            if (!found)
                continue;
            if (rival || (points[c] && nff_compare_points(points[c], found->point, NFF_MAX_DIM)))
                return nff_fail(error, "%s:%" PRIu64 ": sensor %s has two positions", path,
                                (rival ? rival : found)->line, found->text);
            points[c] = found->point;
        }
    return true;
}

void nff_sensors_free(nff_sensors *sensors) {
    if (!sensors)
        return;
    nff_pool_free(&sensors->pool);
    free(sensors->labels);
    free(sensors);
}
