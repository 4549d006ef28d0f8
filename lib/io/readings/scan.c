#include "io/readings/scan.h"

#include "base/report.h"
#include "io/file/cell.h"
#include "io/readings/transcript.h"
#include "io/readings/units.h"
#include "numeric/random.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { ROWS_PER_REPORT = 1 << 14, LONGEST_UNIT = 63 };

typedef struct {
    const nff_readings_source *source;
    const nff_table_layout *layout;
    nff_table *table;
    nff_grouper *grouper;
    nff_legend *legend;
    double sentinels[NFF_MAX_FIELDS]; /* choices->missing as numbers, or NaN */
    char units[NFF_MAX_FIELDS][LONGEST_UNIT + 1];
    char lone_station[NFF_MAX_NAME + 1];
    uint64_t rows, skipped, kept;
    bool warned_of_sentinel;
    /* What the readings of the current row share, once one needs it. */
    bool labelled;
    char name[NFF_MAX_NAME + 1], field[NFF_MAX_NAME + 1];
    uint64_t draw;
    const nff_station *station;
    nff_reading shared;
} scan;

#define fail_at_row(s, error, ...)                                                                 \
    (nff_error_set(error, NFF_FAILURE, __VA_ARGS__), nff_table_blame((s)->table, error))

static bool advise(const scan *s, const char *lead, nff_remedy remedy, nff_error *error) {
    return nff_advise(s->source->choices, &remedy, lead, s->source->path, error);
}

static bool read_name(scan *s, nff_error *error) {
    const nff_naming *naming = &s->layout->naming;
    const char *cells[NFF_MAX_FIELDS];
    for (size_t i = 0; i < naming->columns.count; i++)
        cells[i] = nff_table_text(s->table, naming->columns.items[i]);
    if (naming->columns.count > 0)
        return nff_compose_name(naming, s->table, cells, (nff_date_order)s->source->choices->dates,
                                s->name, error) ||
               nff_table_blame(s->table, error);
    if (s->layout->stations || !s->source->only_sites)
        snprintf(s->name, sizeof s->name, "%" PRIu64, s->layout->stations ? s->rows : 1);
    return true;
}

static bool read_draw(scan *s, nff_error *error) {
    double draw = NAN;
    if (s->layout->draw.count > 0 && !s->source->only_sites &&
        !nff_table_number(s->table, s->layout->draw.items[0], &draw, error))
        return false;
    if (!isnan(draw) && (draw < 0 || draw > 0x1p53 || draw != floor(draw)))
        return fail_at_row(s, error, "the draw must be a whole number, and not negative");
    s->draw = isnan(draw) ? 0 : (uint64_t)draw;
    return true;
}

static bool read_field(scan *s, nff_error *error) {
    const nff_column_list *list = &s->layout->field;
    for (size_t i = 0, used = 0; i < list->count; i++) {
        const char *text = nff_table_text(s->table, list->items[i]);
        const size_t length = strlen(text);
        if (used + length > NFF_MAX_NAME)
            return fail_at_row(s, error, "the field's name is past the limit of %d bytes",
                               NFF_MAX_NAME);
        if (used > 0)
            s->field[used - 1] = ' ';
        memcpy(s->field + used, text, length + 1);
        used += length + 1;
    }
    return true;
}

/* One position cannot serve two stations. */
static bool check_lone_station(scan *s, const char *name, nff_error *error) {
    if (!*s->lone_station)
        snprintf(s->lone_station, sizeof s->lone_station, "%s", name);
    return !*name || strncmp(s->lone_station, name, NFF_MAX_NAME) == 0 ||
           fail_at_row(s, error,
                       "stations %s and %.64s have one position; give theirs with --sites FILE",
                       s->lone_station, name);
}

static bool read_place(scan *s, nff_error *error) {
    const nff_table_layout *layout = s->layout;
    const char *name = nff_table_text(s->table, nff_first_column(&layout->station));
    s->station = layout->position;
    if (layout->coords.count > 0 || layout->stations)
        return nff_read_point(s->table, &layout->coords, s->shared.point, error);
    if (layout->position)
        return check_lone_station(s, name, error);
    s->station = nff_sensors_find(s->source->sensors, layout->key, name, error);
    return s->station || nff_table_blame(s->table, error);
}

static bool label_row(scan *s, nff_error *error) {
    const nff_column_list *traits = &s->layout->traits;
    if (s->labelled)
        return true;
    s->shared.line = nff_table_line(s->table);
    for (size_t i = 0; i < traits->count; i++)
        s->shared.traits[i] = (uint16_t)nff_key_text(0, nff_table_text(s->table, traits->items[i]));
    return s->labelled = read_name(s, error) && read_draw(s, error) && read_field(s, error) &&
                         read_place(s, error);
}

static const char *only_field(const scan *s) {
    return s->source->only_sites ? "" : s->source->choices->field ? s->source->choices->field : "k";
}

static const char *field_name(const scan *s, size_t column) {
    return s->layout->headings_name_fields ? nff_table_heading(s->table, column)
           : s->layout->field.count > 0    ? s->field
                                           : only_field(s);
}

static bool store(scan *s, const char *field, nff_reading *reading, nff_error *error) {
    nff_legend *legend = s->legend;
    size_t f = 0;
    while (f < legend->field_count && strcmp(legend->fields[f], field) != 0)
        f++;
    if (!*field && !s->source->only_sites)
        return fail_at_row(s, error, "the field's name is missing");
    if (f == NFF_MAX_FIELDS || strlen(field) > NFF_MAX_NAME)
        return fail_at_row(s, error, "past the limit of %d fields with names of %d bytes",
                           NFF_MAX_FIELDS, NFF_MAX_NAME);
    if (f == legend->field_count)
        memcpy(legend->fields[legend->field_count++], field, strlen(field) + 1);
    reading->field = (uint8_t)f;
    legend->reading_count++;
    return nff_grouper_add(s->grouper, s->name, s->draw, reading, error);
}

static bool check_unit(scan *s, size_t field, nff_error *error) {
    const char *unit = nff_table_text(s->table, nff_first_column(&s->layout->unit));
    char *first = s->units[field];
    if (!*first)
        snprintf(first, sizeof s->units[field], "%s", unit);
    if (!*unit || strncmp(first, unit, LONGEST_UNIT) == 0 || !nff_units_conflict(first, unit))
        return true;
    nff_column_list both = s->layout->field;
    both.items[nff_min(both.count++, NFF_MAX_FIELDS - 1)] = s->layout->unit.items[0];
    both.count = nff_min(both.count, NFF_MAX_FIELDS);
    (void)fail_at_row(s, error, "field %s is in both %s and %.64s", s->legend->fields[field], first,
                      unit);
    return advise(s, "convert one, or keep the units apart with",
                  nff_remedy_of(s->table, "field-column", &both), error);
}

static bool explain_bad_value(const scan *s, const char *text, nff_error *error) {
    const nff_error cause = *error;
    const char *limit = text;
    if (nff_take_side(&limit) != NFF_EXACT ||
        nff_is_listed("nd,n.d.,bdl,lod,loq,bql,trace,non-detect,not detected", text))
        return nff_fail(error,
                        "%s; write a reading below a detection limit with that limit, as in <0.5",
                        cause.message);
    nff_remedy remedy = {"missing", ""};
    snprintf(remedy.value, sizeof remedy.value, "%s", text);
    return advise(s, "if it marks a missing reading, use", remedy, error);
}

/* NaN if it is missing. */
static bool read_value(scan *s, size_t column, double *value, int8_t *side, nff_error *error) {
    const nff_texts *missing = &s->source->choices->missing;
    const char *text = nff_table_text(s->table, column);
    *value = NAN;
    for (size_t i = 0; i < missing->count; i++)
        if (strcmp(text, missing->items[i]) == 0)
            return true;
    if (!nff_table_reading(s->table, column, value, side, error))
        return explain_bad_value(s, text, error);
    for (size_t i = 0; i < missing->count; i++)
        *value = *value == s->sentinels[i] ? NAN : *value;
    if ((*value == -9999 || *value == -999) && !s->warned_of_sentinel) {
        nff_warn("%s:%" PRIu64 ": if %g marks a missing reading, use nff-cat --missing %g",
                 s->source->name, nff_table_line(s->table), *value, *value);
        s->warned_of_sentinel = true;
    }
    return true;
}

/* NaN where one is missing. */
static bool read_covariates(scan *s, const nff_station *station, double *values, nff_error *error) {
    const nff_column_list *columns = &s->layout->covariates;
    for (size_t i = 0; i < columns->count; i++) {
        int8_t side = NFF_EXACT;
        values[i] = station && station->covariates ? station->covariates[i] : NAN;
        if (columns->items[i] != NFF_NO_COLUMN &&
            !read_value(s, columns->items[i], &values[i], &side, error))
            return false;
        if (side != NFF_EXACT)
            return fail_at_row(s, error, "the covariate %s is censored",
                               s->source->choices->covariates.items[i]);
    }
    return true;
}

static const char *station_name(const scan *s, size_t column) {
    if (s->layout->stations)
        return s->layout->headings_name_fields ? "" : nff_table_heading(s->table, column);
    return nff_table_text(s->table, nff_first_column(&s->layout->station));
}

static bool store_covariates(scan *s, nff_reading reading, size_t column, const double *values,
                             nff_error *error) {
    const nff_texts *names = &s->source->choices->covariates;
    const char *station = station_name(s, column);
    char place[NFF_POINT_TEXT];
    reading.is_covariate = true;
    reading.side = NFF_EXACT;
    for (size_t i = 0; i < names->count; i++) {
        reading.value = values[i];
        const bool in_rows =
            s->layout->covariates.items[i] == NFF_NO_COLUMN && s->layout->field.count > 0;
        if (isnan(reading.value) && !in_rows)
            return fail_at_row(s, error, "the covariate %s is missing at %.64s%s%s",
                               names->items[i], station, *station ? ", " : "",
                               nff_point_text(reading.point, s->layout->dim, place));
        if (!isnan(reading.value) && !store(s, names->items[i], &reading, error))
            return false;
    }
    return true;
}

/* Labels the row, and finds the cell's place and covariates. */
static bool locate(scan *s, size_t column, nff_reading *reading, double *covariates,
                   nff_error *error) {
    if (!label_row(s, error))
        return false;
    const nff_station *station = s->layout->stations ? s->layout->stations[column] : s->station;
    *reading = s->shared;
    if (station)
        memcpy(reading->point, station->point, sizeof reading->point);
    return read_covariates(s, station, covariates, error);
}

static bool transcribe(const scan *s, size_t column, const nff_reading *reading, bool is_gap,
                       const double *covariates, nff_error *error) {
    nff_typed_cell cell = {.column = column, .is_gap = is_gap};
    memcpy(cell.point, reading->point, sizeof cell.point);
    return !s->source->transcript ||
           nff_transcribe_cell(s->source->transcript, cell, s->name, field_name(s, column),
                               station_name(s, column), covariates, error);
}

/* Of a table of sites, only the rows of covariates have values that matter. */
static bool has_value(const scan *s) {
    return !s->source->only_sites ||
           (s->layout->values.count > 0 &&
            nff_is_covariate(s->source->choices,
                             nff_table_text(s->table, s->layout->field.items[0])));
}

static bool add_cell(scan *s, size_t column, nff_error *error) {
    double value = 0, covariates[NFF_MAX_FIELDS];
    int8_t side = NFF_EXACT;
    nff_reading reading;
    nff_error unused;
    if (has_value(s) && !read_value(s, column, &value, &side, error))
        return false;
    if (isnan(value)) {
        s->skipped++;
        return !s->source->transcript || !locate(s, column, &reading, covariates, &unused) ||
               transcribe(s, column, &reading, true, covariates, error);
    }
    if (!locate(s, column, &reading, covariates, error))
        return false;
    const char *remark = nff_table_text(s->table, nff_first_column(&s->layout->side));
    reading.value = value;
    reading.side = (int8_t)(side != NFF_EXACT ? side : (int8_t)nff_take_side(&remark));
    s->kept++;
    return store(s, field_name(s, column), &reading, error) &&
           (s->layout->unit.count == 0 || check_unit(s, reading.field, error)) &&
           store_covariates(s, reading, column, covariates, error) &&
           transcribe(s, column, &reading, false, covariates, error);
}

static bool check_watched(const scan *s, size_t column, nff_error *error) {
    if (nff_kind_of_cell(nff_table_text(s->table, column)) != NFF_CELL_NUMBER)
        return true;
    const char *heading = nff_table_heading(s->table, column);
    if (s->layout->stations)
        (void)fail_at_row(s, error, "column %s has readings, but %s has no such sensor", heading,
                          s->source->choices->sites_path);
    else
        (void)fail_at_row(s, error, "column %s has readings too", heading);
    return advise(s, "leave it out with",
                  nff_remedy_of(s->table, "ignore", &(nff_column_list){1, {column}}), error);
}

static bool add_row(scan *s, nff_error *error) {
    const nff_table_layout *layout = s->layout;
    const char *first = nff_table_text(s->table, nff_first_column(&layout->naming.columns));
    if (layout->stations && nff_is_summary_name(first)) {
        nff_warn("%s:%" PRIu64 ": skipped the row '%s' as a summary of the others", s->source->name,
                 nff_table_line(s->table), first);
        return true;
    }
    bool ok = true;
    for (size_t c = 0; ok && c < layout->columns.count; c++)
        ok = layout->stations && layout->stations[c]
                 ? add_cell(s, c, error)
                 : !layout->watched[c] || check_watched(s, c, error);
    const size_t count = layout->stations ? 0 : nff_max(layout->values.count, 1);
    for (size_t i = 0; ok && i < count; i++)
        ok = add_cell(s, layout->values.items[i], error);
    return ok;
}

static bool add_rows(scan *s, nff_error *error) {
    for (bool found = false; nff_table_next(s->table, &found, error);) {
        if (!found)
            return true;
        s->labelled = false;
        if (++s->rows % ROWS_PER_REPORT == 0)
            nff_progress(nff_table_fraction(s->table), "reading row %" PRIu64, s->rows);
        if (!add_row(s, error))
            break;
    }
    return false;
}

/* A likely column of fields that holds just one leaves it the name it would have had. */
static bool settle_fields(scan *s, nff_error *error) {
    const nff_choices *choices = s->source->choices;
    char *lone = NULL;
    for (size_t f = 0; f < s->legend->field_count; f++) {
        if (nff_is_covariate(choices, s->legend->fields[f]))
            continue;
        if (lone)
            return !choices->field ||
                   nff_fail(error, "%s: --field names one field, but there are %s and %s",
                            s->source->name, lone, s->legend->fields[f]);
        lone = s->legend->fields[f];
    }
    if (lone && s->source->transcript &&
        !nff_transcript_rename(s->source->transcript, lone, only_field(s), error))
        return false;
    if (lone)
        snprintf(lone, NFF_MAX_NAME + 1, "%s", only_field(s));
    return true;
}

static void describe(nff_transcript *transcript, const nff_table_layout *layout,
                     const nff_table *table) {
    transcript->style = nff_table_style_of(table);
    transcript->width = nff_table_width(table);
    transcript->is_wide = layout->stations != NULL;
    transcript->naming = layout->naming;
    transcript->side = layout->side;
    const nff_column_list *const lists[] = {&layout->coords, &layout->station, &layout->unit,
                                            &layout->field};
    for (size_t l = 0; l < NFF_LENGTH(lists); l++)
        for (size_t i = 0; i < lists[l]->count && transcript->identity.count < NFF_MAX_FIELDS; i++)
            transcript->identity.items[transcript->identity.count++] = lists[l]->items[i];
}

bool nff_scan_readings(const nff_readings_source *source, const nff_table_layout *layout,
                       nff_grouper *grouper, nff_legend *legend, nff_error *error) {
    scan s = {.source = source,
              .layout = layout,
              .table = source->table,
              .grouper = grouper,
              .legend = legend};
    const nff_texts *missing = &source->choices->missing;
    for (size_t i = 0; i < missing->count; i++)
        if (!nff_parse_real(missing->items[i], '.', &s.sentinels[i]))
            s.sentinels[i] = NAN;
    if (source->transcript) {
        source->transcript->covariate_count = layout->covariates.count;
        nff_table_listen(s.table, nff_transcribe_line, source->transcript);
    }
    if (!add_rows(&s, error) || (layout->may_be_one_field && !settle_fields(&s, error)))
        return false;
    if (s.kept == 0)
        return nff_fail(error, "%s: %s", source->name,
                        s.skipped ? "every reading is missing" : "empty table: it has no rows");
    if (source->transcript)
        describe(source->transcript, layout, s.table);
    else if (s.skipped > 0)
        nff_warn("%s: skipped %" PRIu64 " missing reading%s of %" PRIu64, source->name, s.skipped,
                 s.skipped == 1 ? "" : "s", s.skipped + s.kept);
    return true;
}
