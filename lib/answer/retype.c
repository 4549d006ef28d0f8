#include "answer/retype.h"

#include "answer/line.h"

#include <iconv.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NUMBER_SIZE = 48 };

static const char *const new_headings[] = {"filled", "low", "high"};

typedef struct {
    const nff_transcript *transcript;
    const nff_gaps *gaps;
    size_t estimate;
    nff_date_order dates;
    nff_output *output;
    const nff_line *first_row;
    size_t value_count; /* columns that gain three more */
    char separator[2];
    iconv_t encoder;
    nff_row row, example;
    const char *typed;       /* the line that `row` was split from */
    const nff_gap **by_cell; /* of the row at hand: the gap in each cell, or NULL */
    size_t next_gap, next_added;
    nff_new_line line, encoded;
} typist;

/* To about a hundredth of the interval's width. Its ends are rounded inward, to stay within bounds.
 */
static const char *spell_estimate(const typist *t, const nff_gap *gap, size_t which,
                                  char text[NUMBER_SIZE]) {
    const double *e = gap->estimates, width = e[NFF_HIGH] - e[NFF_LOW];
    const double places = fmax(0, 2 - floor(log10(width))), scale = pow(10, places);
    if (!(places <= 10 && fabs(e[which]) * scale < 1e15)) {
        snprintf(text, NUMBER_SIZE, "%.*g",
                 width > 0 ? (int)fmin(15, fmax(3, 4 + log10(fabs(e[which]) / width))) : 15,
                 e[which] + 0.0);
    } else {
        const double low = ceil(e[NFF_LOW] * scale - 1e-6),
                     high = floor(e[NFF_HIGH] * scale + 1e-6);
        const double value = which == NFF_LOW    ? low
                             : which == NFF_HIGH ? high
                                                 : fmin(fmax(round(e[which] * scale), low), high);
        snprintf(text, NUMBER_SIZE, "%.*f", (int)places, value / scale + 0.0);
    }
    char *point = strchr(text, '.');
    if (point)
        *point = t->transcript->style.decimal_mark;
    return text;
}

static void put_estimate(typist *t, const nff_gap *gap, size_t which) {
    char text[NUMBER_SIZE];
    nff_put_cell(&t->line, isnan(gap->estimates[which]) ? "" : spell_estimate(t, gap, which, text),
                 *t->separator);
}

static void put_typed(typist *t, size_t from, size_t to) {
    nff_put_bytes(&t->line, t->typed + from, to - from);
}

static bool split(typist *t, size_t line, nff_row *row, nff_error *error) {
    return nff_row_split(row, nff_typed(t->transcript, t->transcript->lines[line].text),
                         *t->separator, error);
}

static size_t cell_of(const typist *t, size_t column) {
    return column + t->transcript->style.row_names;
}

/* A reading is its own interval. */
static void put_new_columns(typist *t, const nff_line *line) {
    for (size_t v = 0; v < t->value_count; v++) {
        const size_t cell = cell_of(t, t->transcript->cells[t->first_row->first_cell + v].column);
        const nff_gap *gap = t->by_cell[cell];
        const bool is_reading = !gap && line->cell_count > 0;
        nff_put_text(&t->line, t->separator);
        nff_put_text(&t->line, gap && !isnan(*gap->estimates) ? "1" : "0");
        for (size_t which = NFF_LOW; which <= NFF_HIGH; which++) {
            nff_put_text(&t->line, t->separator);
            if (is_reading)
                put_typed(t, t->row.cells[cell].from, t->row.cells[cell].to);
            else
                put_estimate(t, gap ? gap : &(nff_gap){.estimates = {NAN, NAN, NAN}}, which);
        }
    }
}

/* A cell of an added row that holds no reading: its time, or else what its station always has. */
static void put_added_cell(typist *t, const nff_added_row *added, size_t cell) {
    const nff_transcript *transcript = t->transcript;
    const nff_timeline_entry *moment = &t->gaps->timeline.moments[added->moment];
    const nff_column_list *naming = &transcript->naming.columns;
    const char *text = nff_row_cell(&t->row, cell);
    char spelt[NFF_MAX_NAME + 1];
    if (cell < transcript->style.row_names) {
        snprintf(spelt, sizeof spelt, "\"added %zu\"", t->next_added + 1);
        nff_put_text(&t->line, spelt);
        return;
    }
    const size_t column = cell - transcript->style.row_names;
    if (t->gaps->varies[column] || column == nff_first_column(&transcript->side))
        text = "";
    for (size_t part = 0; part < naming->count; part++) {
        if (naming->items[part] != column)
            continue;
        text = nff_row_cell(&t->example, cell);
        if (moment->is_added)
            nff_spell_moment(transcript, &t->gaps->timeline, moment, part, text, t->dates, spelt);
        text = moment->is_added ? spelt : text;
    }
    if (*text && t->typed[t->row.cells[cell].from] == '"')
        nff_put_quoted_cell(&t->line, text);
    else
        nff_put_cell(&t->line, text, *t->separator);
}

/* `by_cell` is set for it. `added` is NULL for a row that was typed. */
static bool compose_row(typist *t, size_t line, const nff_added_row *added, nff_error *error) {
    t->typed = nff_typed(t->transcript, t->transcript->lines[line].text);
    if (!split(t, line, &t->row, error) ||
        (added &&
         !split(t, t->gaps->timeline.moments[added->moment].first_line, &t->example, error)))
        return false;
    size_t done = 0;
    for (size_t cell = 0; cell < cell_of(t, t->transcript->width); cell++) {
        const nff_table_cell span = t->row.cells[cell];
        const nff_gap *gap = t->by_cell[cell];
        put_typed(t, done, span.from);
        if (gap && (added || !isnan(*gap->estimates)))
            put_estimate(t, gap, t->estimate);
        else if (added)
            put_added_cell(t, added, cell);
        else
            put_typed(t, span.from, span.to);
        done = span.to;
    }
    put_new_columns(t, &t->transcript->lines[line]);
    nff_put_text(&t->line, t->typed + done);
    memset(t->by_cell, 0, cell_of(t, t->transcript->width) * sizeof(const nff_gap *));
    return true;
}

static bool compose_typed_row(typist *t, size_t line, nff_error *error) {
    const nff_line *own = &t->transcript->lines[line];
    for (size_t c = own->first_cell; c < own->first_cell + own->cell_count; c++)
        if (t->transcript->cells[c].is_gap)
            t->by_cell[cell_of(t, t->transcript->cells[c].column)] = &t->gaps->gaps[t->next_gap++];
    return compose_row(t, line, NULL, error);
}

/* Whether the new headings need their column's own before them, to be told apart. */
static bool needs_prefix(const typist *t) {
    bool clash = t->value_count > 1;
    for (size_t c = 0; c < t->row.width; c++)
        clash |= nff_is_listed("filled,low,high", nff_row_cell(&t->row, c));
    return clash;
}

/* The header gains the new headings, and a row of units as many empty cells. */
static bool compose_heading(typist *t, size_t line, nff_error *error) {
    const nff_transcript *transcript = t->transcript;
    const bool is_header = transcript->lines[line].kind == NFF_LINE_HEADER;
    const char *text = nff_typed(transcript, transcript->lines[line].text);
    const size_t comment = *t->separator == ' ' && *text == '#' ? strspn(text, "# ") : 0;
    if (!nff_row_split(&t->row, text + comment, *t->separator, error))
        return false;
    const size_t end = t->row.open || t->row.count < transcript->width || transcript->style.listed
                           ? strlen(text)
                           : comment + t->row.cells[transcript->width - 1].to;
    t->row.open = false;
    nff_put_bytes(&t->line, text, end);
    for (size_t i = 0; i < t->value_count * NFF_LENGTH(new_headings); i++) {
        const size_t column =
            transcript->cells[t->first_row->first_cell + i / NFF_LENGTH(new_headings)].column;
        const char *prefix = transcript->style.listed ? "" : nff_row_cell(&t->row, column);
        char heading[NFF_MAX_NAME + 16];
        snprintf(heading, sizeof heading, "%.*s%s%s", needs_prefix(t) ? NFF_MAX_NAME : 0, prefix,
                 needs_prefix(t) ? "_" : "", new_headings[i % NFF_LENGTH(new_headings)]);
        nff_put_text(&t->line,
                     transcript->style.listed ? transcript->style.text.newline : t->separator);
        nff_put_cell(&t->line, is_header ? heading : "", *t->separator);
    }
    nff_put_text(&t->line, text + end);
    return true;
}

static bool compose(typist *t, size_t line, nff_error *error) {
    const nff_transcript *transcript = t->transcript;
    const char *text = nff_typed(transcript, transcript->lines[line].text);
    if (transcript->lines[line].kind == NFF_LINE_ROW)
        return compose_typed_row(t, line, error);
    if (transcript->lines[line].kind != NFF_LINE_FRAMING)
        return compose_heading(t, line, error);
    if (transcript->style.listed && line == 1) { /* GSLIB's count of columns */
        char count[NUMBER_SIZE];
        snprintf(count, sizeof count, "%zu",
                 transcript->width + t->value_count * NFF_LENGTH(new_headings));
        nff_put_text(&t->line, count);
        text += strspn(text, " \t");
        text += strspn(text, "0123456789");
    }
    nff_put_text(&t->line, text);
    return true;
}

/* A line that its encoding cannot hold was UTF-8 among others that were not, and stays so. */
static bool emit(typist *t, nff_error *error) {
    const nff_text_style *style = &t->transcript->style.text;
    nff_put_text(&t->line, style->newline);
    size_t size = t->line.size, left = size, room = 4 * size;
    char *from = t->line.text, *to = nff_grow(t->encoded.text, &t->encoded.capacity, room, 1);
    t->encoded.text = to ? to : t->encoded.text;
    t->line.size = 0;
    if (t->line.out_of_memory || !to)
        return nff_out_of_memory(error);
    const bool encoded =
        style->encoding && iconv(t->encoder, &from, &left, &to, &room) != (size_t)-1;
    return nff_output_write(t->output, encoded ? t->encoded.text : t->line.text,
                            encoded ? 4 * size - room : size, error);
}

/* A row of which nothing could be filled is not added. */
static bool emit_added(typist *t, size_t place, nff_error *error) {
    for (; t->next_added < t->gaps->added_count && t->gaps->added[t->next_added].place == place;
         t->next_added++) {
        const nff_added_row *added = &t->gaps->added[t->next_added];
        const nff_gap *gaps = &t->gaps->gaps[added->first_gap];
        const size_t count = t->transcript->lines[added->like].cell_count;
        bool filled = false;
        for (size_t i = 0; i < count; i++)
            filled |= !isnan(*gaps[i].estimates);
        for (size_t i = 0; filled && i < count; i++)
            t->by_cell[cell_of(t, t->transcript->cells[gaps[i].cell].column)] = &gaps[i];
        if (filled && !(compose_row(t, added->like, added, error) && emit(t, error)))
            return false;
    }
    return true;
}

static bool emit_all(typist *t, nff_error *error) {
    nff_put_text(&t->line, t->transcript->style.text.has_mark ? "\xef\xbb\xbf" : "");
    for (size_t l = 0; l < t->transcript->line_count; l++)
        if (!emit_added(t, 2 * l, error) || !compose(t, l, error) || !emit(t, error) ||
            !emit_added(t, 2 * l + 1, error))
            return false;
    return true;
}

bool nff_retype(const nff_transcript *transcript, const nff_gaps *gaps, size_t estimate,
                nff_date_order dates, nff_output *output, nff_error *error) {
    const char *encoding = transcript->style.text.encoding;
    typist t = {transcript,
                gaps,
                estimate,
                dates,
                output,
                transcript->lines,
                .separator = {transcript->style.separator}};
    while (t.first_row->cell_count == 0)
        t.first_row++;
    t.value_count = transcript->is_wide || estimate != NFF_MEDIAN ? 0 : t.first_row->cell_count;
    if (encoding && (intptr_t)(t.encoder = iconv_open(encoding, "UTF-8")) == -1)
        return nff_fail(error, "this system cannot encode %s; save the table as UTF-8", encoding);
    t.by_cell = calloc(transcript->width + 1, sizeof(const nff_gap *));
    const bool ok = t.by_cell ? emit_all(&t, error) : nff_out_of_memory(error);
    if (encoding)
        iconv_close(t.encoder);
    nff_row_free(&t.row);
    nff_row_free(&t.example);
    free(t.by_cell);
    free(t.line.text);
    free(t.encoded.text);
    return ok;
}
