#include "io/table/table.h"

#include "base/report.h"
#include "io/file/cell.h"
#include "io/table/decimals.h"
#include "io/table/framing.h"
#include "io/table/headings.h"
#include "io/table/preview.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_SHOWN = 40 };

/* Lines of remarks below the rows. They are a footer unless more rows follow. */
typedef struct {
    uint64_t first_line, count;
    uint64_t ragged_line; /* the first that cannot stand among rows */
    size_t ragged_cells;
} remarks;

struct nff_table {
    const char *name;
    const nff_input *input;
    nff_lines *lines;
    nff_preview preview;
    nff_row header, row;
    nff_body body;
    remarks footer;
    uint64_t lines_read, line;
    bool started, warned_of_hash;
    char *marks; /* per column, the decimal mark seen so far */
    nff_decimals decimals;
    nff_line_listener *listener;
    void *context;
};

bool nff_table_blame(const nff_table *table, nff_error *error) {
    return nff_fail_in(error, "%s:%" PRIu64, table->name, table->line);
}

static bool next_line(nff_table *table, const char **line, nff_error *error) {
    if (table->lines_read++ >= table->preview.line_count)
        return nff_lines_next(table->lines, line, error);
    *line = table->preview.lines[table->lines_read - 1];
    return true;
}

/* Splits `line`, and those after it while a quote is open. */
static bool split(nff_table *table, const char *line, nff_row *row, nff_error *error) {
    while (nff_row_split(row, line, table->preview.dialect.separator, error)) {
        if (!row->open)
            return !row->misquoted || nff_fail(error, "text follows a closing quote");
        if (!next_line(table, &line, error))
            return false;
        if (!line)
            return nff_fail(error, "a quote is never closed; is the table truncated?");
    }
    return false;
}

static bool read_header(nff_table *table, nff_error *error) {
    nff_preview *preview = &table->preview;
    const nff_dialect *dialect = &preview->dialect;
    const char *const *first = &preview->lines[dialect->header];
    table->line = dialect->header + 1;
    table->lines_read = dialect->header + nff_max(dialect->listed, 1);
    if (dialect->listed ? !nff_row_of_lines(&table->header, first, dialect->listed, error)
                        : !split(table, *first + dialect->offset, &table->header, error))
        return false;
    preview->first_below = table->lines_read;
    table->body.width = table->header.width + dialect->row_names;
    table->marks = NFF_NEW(&preview->pool, char, table->header.width);
    if (!nff_pool_ok(&preview->pool, error) || !nff_preview_rows(preview, table->body.width, error))
        return false;
    const nff_cell_kind kind = nff_kind_of_cell(nff_row_cell(&preview->rows[0], 0));
    table->body.starts_with_data = kind == NFF_CELL_NUMBER || kind == NFF_CELL_TIME;
    return true;
}

static bool start(nff_table *table, nff_input *input, nff_heading_test expected, nff_error *error) {
    nff_preview *preview = &table->preview;
    table->lines = nff_lines_open(input, error);
    if (table->lines && !nff_preview_lines(preview, table->lines, error)) {
        table->line = preview->line_count + 1;
        return nff_table_blame(table, error);
    }
    if (!table->lines || !nff_detect_dialect(preview->lines, preview->line_count, expected,
                                             &preview->dialect, error))
        return nff_fail_in(error, "%s", table->name);
    return read_header(table, error) || nff_table_blame(table, error);
}

nff_table *nff_table_open(nff_input *input, const char *name, nff_heading_test expected,
                          nff_error *error) {
    nff_table *table = calloc(1, sizeof *table);
    if (table || nff_out_of_memory(error)) {
        table->name = name;
        table->input = input;
        if (start(table, input, expected, error))
            return table;
    }
    nff_table_close(table);
    return NULL;
}

void nff_table_close(nff_table *table) {
    if (!table)
        return;
    nff_lines_close(table->lines);
    nff_row_free(&table->header);
    nff_row_free(&table->row);
    nff_preview_free(&table->preview);
    free(table);
}

size_t nff_table_width(const nff_table *table) {
    return table->header.width;
}

const char *nff_table_heading(const nff_table *table, size_t column) {
    return nff_row_cell(&table->header, column);
}

size_t nff_table_column(const nff_table *table, const char *heading) {
    size_t found = NFF_NO_COLUMN;
    for (size_t column = 0; column < table->header.width; column++) {
        if (strcmp(nff_table_heading(table, column), heading) == 0)
            return column;
        if (found == NFF_NO_COLUMN && strcasecmp(nff_table_heading(table, column), heading) == 0)
            found = column;
    }
    return found;
}

const char *const *nff_table_preamble(const nff_table *table, size_t *count) {
    *count = table->preview.dialect.header;
    return table->preview.lines;
}

static const char *cell_of(const nff_table *table, const nff_row *row, size_t column) {
    return column == NFF_NO_COLUMN ? ""
                                   : nff_row_cell(row, column + table->preview.dialect.row_names);
}

size_t nff_table_preview_size(const nff_table *table) {
    return table->preview.row_count;
}

const char *nff_table_preview(const nff_table *table, size_t row, size_t column) {
    return cell_of(table, &table->preview.rows[row], column);
}

const char *nff_table_text(const nff_table *table, size_t column) {
    return cell_of(table, &table->row, column);
}

uint64_t nff_table_line(const nff_table *table) {
    return table->line;
}

double nff_table_fraction(const nff_table *table) {
    return nff_input_fraction(table->input);
}

nff_table_style nff_table_style_of(const nff_table *table) {
    const nff_dialect *dialect = &table->preview.dialect;
    return (nff_table_style){nff_lines_style(table->lines), dialect->separator,
                             nff_decimals_mark(&table->decimals, dialect->separator),
                             dialect->row_names, dialect->listed > 0};
}

void nff_table_listen(nff_table *table, nff_line_listener *listener, void *context) {
    table->listener = listener;
    table->context = context;
    table->row.keeps_typed = true;
}

static bool tell(const nff_table *table, const char *line, nff_line_kind kind, nff_error *error) {
    return !table->listener || table->listener(table->context, line, kind, error);
}

static void warn_skipped(const nff_table *table, uint64_t first, uint64_t count, const char *as) {
    if (count > 0)
        nff_warn("%s:%" PRIu64 ": skipped %" PRIu64 " line%s %s", table->name, first, count,
                 count == 1 ? "" : "s", as);
}

static bool is_remark(const char *line) {
    return line[0] != '#' && line[strspn(line, ",;|\t ")];
}

/* Passes what stands before the body. Comments and a lone title need no warning. */
static bool skip_top(nff_table *table, nff_error *error) {
    const nff_preview *preview = &table->preview;
    const size_t header = preview->dialect.header;
    size_t above = 0, first_above = 0;
    for (size_t i = 0; i < nff_min(preview->body, preview->line_count); i++) {
        const char *line = preview->lines[i];
        if (i < header && is_remark(line) && above++ == 0)
            first_above = i;
        const nff_line_kind kind = i + 1 == preview->first_below ? NFF_LINE_HEADER
                                   : i >= preview->first_below && is_remark(line)
                                       ? NFF_LINE_UNITS
                                       : NFF_LINE_FRAMING;
        if (!tell(table, line, kind, error))
            return false;
    }
    if (above > 1 && !preview->dialect.listed)
        warn_skipped(table, first_above + 1, above, "above the header");
    warn_skipped(table, preview->first_below + 1, preview->body - preview->first_below,
                 "of units or formats");
    table->lines_read = preview->body;
    table->started = true;
    return true;
}

/* As where `cat` has joined tables. */
static bool repeats_header(const nff_table *table) {
    for (size_t column = 0; column < table->header.width; column++)
        if (strcasecmp(nff_row_cell(&table->row, column), nff_table_heading(table, column)) != 0)
            return false;
    return true;
}

/* A line that starts with # is a comment, unless it looks like a row such as "#7,0.5,1.2". */
static bool is_comment(nff_table *table, const char *line) {
    line += strspn(line, " ");
    if (line[0] != '#' || strncasecmp(line, "#N/A", 4) == 0)
        return false;
    nff_error unused;
    const bool is_row =
        !strchr("# \t", line[1]) &&
        nff_row_split(&table->row, line, table->preview.dialect.separator, &unused) &&
        !table->row.open && nff_row_is_whole(&table->row, table->body.width) &&
        table->header.width > 1 && nff_data_count(nff_row_census(&table->row)) > 0;
    table->row.open = false;
    if (is_row && !table->warned_of_hash)
        nff_warn("%s:%" PRIu64 ": read as a row; a comment needs a space after its #", table->name,
                 table->line);
    table->warned_of_hash |= is_row;
    return !is_row;
}

static bool fail_on_width(const nff_table *table, size_t cells, nff_error *error) {
    return nff_fail(error, "the row has %zu cells but the header has %zu", cells,
                    table->header.width);
}

static void note_remark(nff_table *table) {
    remarks *footer = &table->footer;
    if (footer->count++ == 0)
        footer->first_line = table->line;
    const bool may_interrupt = nff_row_is_whole(&table->row, table->body.width) &&
                               (nff_filled_count(nff_row_census(&table->row)) == 1 ||
                                nff_is_summary_name(nff_row_cell(&table->row, 0)));
    if (!footer->ragged_line && !may_interrupt) {
        footer->ragged_line = table->line;
        footer->ragged_cells = table->row.count;
    }
}

static bool accept_row(nff_table *table, nff_error *error) {
    const remarks before = table->footer;
    if (before.ragged_line) {
        table->line = before.ragged_line;
        return before.ragged_cells == table->body.width
                   ? nff_fail(error, "the row has words in place of readings")
                   : fail_on_width(table, before.ragged_cells, error);
    }
    warn_skipped(table, before.first_line, before.count, "of remarks or totals");
    table->footer = (remarks){0};
    table->body.after_gap = false;
    return nff_row_is_whole(&table->row, table->body.width)
               ? tell(table, table->row.typed, NFF_LINE_ROW, error)
               : fail_on_width(table, table->row.count, error);
}

static bool finish(nff_table *table, nff_error *error) {
    warn_skipped(table, table->footer.first_line, table->footer.count, "as a footer");
    if (nff_lines_doubtful(table->lines))
        nff_warn(
            "%s:%" PRIu64
            ": not UTF-8, so read as Windows-1252; if names look wrong, save the file as UTF-8",
            table->name, nff_lines_doubtful(table->lines));
    return nff_decimals_settle(&table->decimals, table->preview.dialect.separator, &table->line,
                               error);
}

static bool next_row(nff_table *table, bool *found, nff_error *error) {
    for (const char *line = NULL;;) {
        table->line = table->lines_read + 1;
        if (!next_line(table, &line, error))
            return false;
        *found = line != NULL;
        if (!line)
            return finish(table, error);
        if (!is_comment(table, line)) {
            if (!split(table, line, &table->row, error))
                return false;
            line = table->row.typed;
            if (table->row.width > 0 && !repeats_header(table)) {
                if (!nff_is_footer(&table->row, &table->body))
                    return accept_row(table, error);
                note_remark(table);
            }
            table->body.after_gap = true;
        }
        if (!tell(table, line, NFF_LINE_FRAMING, error))
            return false;
    }
}

bool nff_table_next(nff_table *table, bool *found, nff_error *error) {
    return ((table->started || skip_top(table, error)) && next_row(table, found, error)) ||
           nff_table_blame(table, error);
}

static bool note_mark(nff_table *table, size_t column, const char *text, char mark,
                      nff_error *error) {
    if (table->marks[column] && table->marks[column] != mark)
        return nff_fail(error, "'%.*s': column %s has both decimal points and decimal commas",
                        LONGEST_SHOWN, text, nff_table_heading(table, column));
    table->marks[column] = mark;
    nff_decimals_note(&table->decimals, text, mark, table->line);
    return true;
}

/* `text` is the cell, or the number at its end. */
static bool parse_cell(nff_table *table, size_t column, const char *text, double *value,
                       nff_error *error) {
    const char mark = nff_decimal_mark(text), *cell = nff_table_text(table, column);
    const bool parsed = nff_parse_real(text, mark == ',' ? ',' : '.', value);
    if (parsed && isfinite(*value))
        return !mark || note_mark(table, column, text, mark, error) ||
               nff_table_blame(table, error);
    *value = NAN;
    if (!*cell || nff_kind_of_cell(cell) == NFF_CELL_MISSING)
        return true;
    const bool infinite = parsed || strncasecmp(text + strspn(text, "+-"), "inf", 3) == 0;
    nff_error_set(error, NFF_FAILURE, "'%.*s' in column %s is not %s", LONGEST_SHOWN, cell,
                  nff_table_heading(table, column), infinite ? "finite" : "a number");
    return nff_table_blame(table, error);
}

bool nff_table_number(nff_table *table, size_t column, double *value, nff_error *error) {
    return parse_cell(table, column, nff_table_text(table, column), value, error);
}

bool nff_table_reading(nff_table *table, size_t column, double *value, int8_t *side,
                       nff_error *error) {
    const char *text = nff_table_text(table, column);
    *side = (int8_t)nff_take_side(&text);
    return parse_cell(table, column, text, value, error);
}
