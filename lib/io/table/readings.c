#include "io/table/readings.h"

#include "base/pool.h"
#include "base/report.h"
#include "io/file/cell.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROWS_PER_REPORT = 1 << 14 };

typedef struct {
    nff_readings_source source;
    nff_grouper *grouper;
    nff_legend *legend;
    nff_columns columns;
    const double **points;            /* wide: per column, its sensor's position or NULL */
    double sentinels[NFF_MAX_FIELDS]; /* choices->missing as numbers, or NaN */
    uint64_t rows, skipped;
    bool warned_of_sentinel;
    /* The labels of the current row, once a reading needs them. */
    bool labelled;
    char name[NFF_MAX_NAME + 1];
    uint64_t draw;
} scan;

#define fail_at_row(s, error, ...)                                                                 \
    (nff_error_set(error, NFF_FAILURE, __VA_ARGS__), nff_table_blame((s)->source.table, error))

/* Several columns, such as a date and a time, are joined by spaces. */
static bool read_name(scan *s, nff_error *error) {
    const nff_column_list *list = &s->columns.snapshot;
    size_t used = 0;
    if (list->count == 0 && !s->source.only_sites)
        snprintf(s->name, sizeof s->name, "%" PRIu64, s->points ? s->rows : 1);
    for (size_t i = 0; i < list->count; i++) {
        const char *text = nff_table_text(s->source.table, list->items[i]);
        const size_t length = strlen(text);
        if (length == 0)
            return fail_at_row(s, error, "the snapshot's name in column %s is missing",
                               nff_table_heading(s->source.table, list->items[i]));
        if (used + length > NFF_MAX_NAME)
            return fail_at_row(s, error, "the snapshot's name is past the limit of %d bytes",
                               NFF_MAX_NAME);
        if (used > 0)
            s->name[used - 1] = ' ';
        memcpy(s->name + used, text, length + 1);
        used += length + 1;
    }
    return true;
}

static bool read_draw(scan *s, nff_error *error) {
    double draw = NAN;
    if (s->columns.draw.count > 0 && !s->source.only_sites &&
        !nff_table_number(s->source.table, s->columns.draw.items[0], &draw, error))
        return false;
    if (!isnan(draw) && (draw < 0 || draw > 0x1p53 || draw != floor(draw)))
        return fail_at_row(s, error, "the draw must be a whole number, and not negative");
    s->draw = isnan(draw) ? 0 : (uint64_t)draw;
    return true;
}

static const char *field_name(const scan *s, size_t value_column) {
    const nff_readings_source *source = &s->source;
    if (s->columns.values.count > 1)
        return nff_table_heading(source->table, value_column);
    if (s->columns.field.count > 0)
        return nff_table_text(source->table, s->columns.field.items[0]);
    return source->only_sites ? "" : source->choices->field ? source->choices->field : "k";
}

static bool find_field(scan *s, const char *name, uint8_t *field, nff_error *error) {
    nff_legend *legend = s->legend;
    if (!*name && !s->source.only_sites)
        return fail_at_row(s, error, "the field's name is missing");
    for (*field = 0; *field < legend->field_count; ++*field)
        if (strcmp(legend->fields[*field], name) == 0)
            return true;
    if (legend->field_count == NFF_MAX_FIELDS || strlen(name) > NFF_MAX_NAME)
        return fail_at_row(s, error, "past the limit of %d fields with names of %d bytes",
                           NFF_MAX_FIELDS, NFF_MAX_NAME);
    memcpy(legend->fields[legend->field_count++], name, strlen(name) + 1);
    return true;
}

/* NaN if it is missing. */
static bool read_value(scan *s, size_t column, double *value, int8_t *side, nff_error *error) {
    nff_table *table = s->source.table;
    const nff_texts *missing = &s->source.choices->missing;
    *value = NAN;
    for (size_t i = 0; i < missing->count; i++)
        if (strcmp(nff_table_text(table, column), missing->items[i]) == 0)
            return true;
    if (!nff_table_reading(table, column, value, side, error)) {
        const nff_error cause = *error;
        return nff_fail(error, "%s; if it marks a missing reading, use nff-cat --missing",
                        cause.message);
    }
    for (size_t i = 0; i < missing->count; i++)
        *value = *value == s->sentinels[i] ? NAN : *value;
    if ((*value == -9999 || *value == -999) && !s->warned_of_sentinel) {
        nff_warn("%s:%" PRIu64 ": if %g marks a missing reading, use nff-cat --missing %g",
                 s->source.name, nff_table_line(table), *value, *value);
        s->warned_of_sentinel = true;
    }
    return true;
}

/* A covariate that has no column may be among the fields, which the reader checks. */
static bool add_covariates(scan *s, nff_reading reading, size_t sensor_column, nff_error *error) {
    const nff_texts *names = &s->source.choices->covariates;
    char place[NFF_POINT_TEXT];
    reading.is_covariate = true;
    reading.side = NFF_EXACT;
    for (size_t i = 0; i < names->count; i++) {
        const size_t column = s->columns.covariates.items[i];
        if (column == NFF_NO_COLUMN && !s->points)
            continue;
        if (column == NFF_NO_COLUMN)
            reading.value = s->points[sensor_column][NFF_MAX_DIM + i];
        else if (!nff_table_number(s->source.table, column, &reading.value, error))
            return false;
        if (isnan(reading.value))
            return fail_at_row(s, error, "the covariate %s is missing at %s", names->items[i],
                               nff_point_text(reading.point, s->legend->dim, place));
        s->legend->reading_count++;
        if (!find_field(s, names->items[i], &reading.field, error) ||
            !nff_grouper_add(s->grouper, s->name, s->draw, &reading, error))
            return false;
    }
    return true;
}

static bool add_cell(scan *s, size_t column, nff_error *error) {
    nff_table *table = s->source.table;
    nff_reading reading = {.line = nff_table_line(table)};
    if (!s->source.only_sites && !read_value(s, column, &reading.value, &reading.side, error))
        return false;
    if (isnan(reading.value)) {
        s->skipped++;
        return true;
    }
    if (s->points)
        memcpy(reading.point, s->points[column], sizeof reading.point);
    s->labelled = s->labelled || (read_name(s, error) && read_draw(s, error));
    s->legend->reading_count++;
    return s->labelled && nff_read_point(table, &s->columns.coords, reading.point, error) &&
           find_field(s, field_name(s, column), &reading.field, error) &&
           nff_grouper_add(s->grouper, s->name, s->draw, &reading, error) &&
           add_covariates(s, reading, column, error);
}

static bool add_long_row(scan *s, nff_error *error) {
    const nff_column_list *values = &s->columns.values;
    bool ok = !s->source.only_sites || add_cell(s, NFF_NO_COLUMN, error);
    for (size_t i = 0; ok && i < values->count; i++)
        ok = add_cell(s, values->items[i], error);
    return ok;
}

/* Notes may go unread, but numbers under an unknown name are likely to be a sensor's. */
static bool check_unplaced(const scan *s, size_t column, nff_error *error) {
    const char *heading = nff_table_heading(s->source.table, column);
    const char *text = nff_table_text(s->source.table, column);
    return nff_is_column_taken(&s->columns, column) || nff_is_index_heading(heading) ||
           !nff_is_number(text) ||
           fail_at_row(s, error, "column %s has readings, but %s has no such sensor", heading,
                       s->source.choices->sites_path);
}

static bool add_wide_row(scan *s, nff_error *error) {
    const char *first = nff_table_text(s->source.table, s->columns.snapshot.items[0]);
    if (s->columns.snapshot.count > 0 && nff_is_summary_name(first)) {
        nff_warn("%s:%" PRIu64 ": skipped the row '%s' as a summary of the others", s->source.name,
                 nff_table_line(s->source.table), first);
        return true;
    }
    bool ok = true;
    for (size_t column = 0; ok && column < nff_table_width(s->source.table); column++)
        ok = s->points[column] ? add_cell(s, column, error) : check_unplaced(s, column, error);
    return ok;
}

static bool prepare_long(scan *s, nff_error *error) {
    const nff_table *table = s->source.table;
    const nff_choices *choices = s->source.choices;
    if (!nff_find_coords(table, choices, &s->columns, error))
        return false;
    s->legend->dim = s->columns.coords.count;
    if (s->source.only_sites)
        return true;
    return nff_find_values(table, choices, &s->columns, error);
}

/* Without a usual name, the snapshots are named by the first column if that is free, and else
 * numbered. */
static bool prepare_wide(scan *s, nff_error *error) {
    const nff_table *table = s->source.table;
    s->legend->dim = nff_sensors_dim(s->source.sensors);
    s->points = calloc(nff_table_width(table), sizeof(const double *));
    if (!s->points)
        return nff_out_of_memory(error);
    if (!nff_sensors_match(s->source.sensors, table, s->points, error))
        return false;
    size_t free_count = 0, first_free = 0;
    for (size_t column = 0; column < nff_table_width(table); column++) {
        if (nff_is_column_taken(&s->columns, column))
            s->points[column] = NULL;
        else if (!s->points[column] && free_count++ == 0)
            first_free = column;
    }
    if (s->columns.snapshot.count > 0 || free_count == 0)
        return true;
    s->columns.snapshot.count = 1;
    return (free_count == 1 && first_free == 0) ||
           nff_ask_for_column(table, "no column 'snapshot'", "--snapshot COL", error);
}

static bool prepare(scan *s, nff_error *error) {
    const nff_choices *choices = s->source.choices;
    for (size_t i = 0; i < choices->missing.count; i++)
        if (!nff_parse_real(choices->missing.items[i], '.', &s->sentinels[i]))
            s->sentinels[i] = NAN;
    if (!nff_find_labels(s->source.table, choices, &s->columns, error))
        return false;
    nff_find_covariates(s->source.table, choices, &s->columns);
    if (!(s->source.sensors ? prepare_wide(s, error) : prepare_long(s, error)))
        return false;
    return s->columns.field.count + (s->columns.values.count > 1) + (choices->field != NULL) < 2 ||
           fail_at_row(s, error,
                       "fields are named in more than one way: by a column, by --field, or by "
                       "several columns in --value");
}

static bool add_rows(scan *s, nff_error *error) {
    for (bool found = false; nff_table_next(s->source.table, &found, error);) {
        if (!found)
            return true;
        s->labelled = false;
        if (++s->rows % ROWS_PER_REPORT == 0)
            nff_progress(nff_table_fraction(s->source.table), "reading row %" PRIu64, s->rows);
        if (!(s->points ? add_wide_row(s, error) : add_long_row(s, error)))
            break;
    }
    return false;
}

bool nff_scan_readings(const nff_readings_source *source, nff_grouper *grouper, nff_legend *legend,
                       nff_error *error) {
    scan s = {.source = *source, .grouper = grouper, .legend = legend};
    const bool ok = prepare(&s, error) && add_rows(&s, error);
    free(s.points);
    if (ok && legend->reading_count == 0)
        return nff_fail(error, "%s: %s", source->name,
                        s.skipped ? "every reading is missing" : "empty table: it has no rows");
    if (ok && s.skipped > 0)
        nff_warn("%s: skipped %" PRIu64 " missing reading%s of %" PRIu64, source->name, s.skipped,
                 s.skipped == 1 ? "" : "s", s.skipped + legend->reading_count);
    return ok;
}
