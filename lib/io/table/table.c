#include "io/table/table.h"

#include "base/pool.h"
#include "base/report.h"
#include "base/snapshot.h"
#include "io/file/cell.h"
#include "io/table/decimals.h"
#include "io/table/dialect.h"
#include "io/table/lines.h"
#include "io/table/row.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { SAMPLE_LINES = 1000, SAMPLE_BYTES = 1 << 20, LONGEST_SHOWN = 40 };

struct nff_table {
    nff_pool pool;
    const char *name;
    const nff_input *input;
    nff_lines *lines;
    const char *sample[SAMPLE_LINES]; /* the first lines, read ahead to find the header */
    size_t sample_count;
    nff_dialect dialect;
    nff_row header, row;
    uint64_t lines_read, line;
    bool warned_of_hash;
    char *marks; /* per column, the decimal mark seen so far */
    nff_decimals decimals;
};

bool nff_table_blame(const nff_table *table, nff_error *error) {
    return nff_fail_in(error, "%s:%" PRIu64, table->name, table->line);
}

static bool read_sample(nff_table *table, nff_error *error) {
    for (size_t bytes = 0; table->sample_count < SAMPLE_LINES && bytes < SAMPLE_BYTES;) {
        const char *line = NULL;
        table->line = table->sample_count + 1;
        if (!nff_lines_next(table->lines, &line, error))
            return nff_table_blame(table, error);
        if (!line)
            break;
        bytes += strlen(line);
        table->sample[table->sample_count++] = nff_pool_text(&table->pool, line);
    }
    return nff_pool_ok(&table->pool, error);
}

static bool next_line(nff_table *table, const char **line, nff_error *error) {
    if (table->lines_read++ >= table->sample_count)
        return nff_lines_next(table->lines, line, error);
    *line = table->sample[table->lines_read - 1];
    return true;
}

/* Splits `line`, and those after it while a quote is open. */
static bool split(nff_table *table, const char *line, nff_row *row, nff_error *error) {
    while (nff_row_split(row, line, table->dialect.separator, error)) {
        if (!row->open)
            return !row->misquoted || nff_fail(error, "text follows a closing quote");
        if (!next_line(table, &line, error))
            return false;
        if (!line)
            return nff_fail(error, "a quote is never closed; is the table truncated?");
    }
    return false;
}

static bool read_header(nff_table *table, nff_input *input, nff_heading_test expected,
                        nff_error *error) {
    const nff_dialect *dialect = &table->dialect;
    table->lines = nff_lines_open(input, error);
    if (table->lines && !read_sample(table, error))
        return false;
    if (!table->lines ||
        !nff_detect_dialect(table->sample, table->sample_count, expected, &table->dialect, error))
        return nff_fail_in(error, "%s", table->name);
    table->line = table->lines_read = dialect->header + 1;
    if (!split(table, table->sample[dialect->header] + dialect->offset, &table->header, error))
        return nff_table_blame(table, error);
    table->marks = NFF_NEW(&table->pool, char, table->header.width);
    return nff_pool_ok(&table->pool, error);
}

nff_table *nff_table_open(nff_input *input, const char *name, nff_heading_test expected,
                          nff_error *error) {
    nff_pool pool = {0};
    nff_table *table = NFF_NEW(&pool, nff_table, 1);
    if (!nff_pool_ok(&pool, error))
        return NULL;
    table->pool = pool;
    table->name = name;
    table->input = input;
    if (read_header(table, input, expected, error))
        return table;
    nff_table_close(table);
    return NULL;
}

void nff_table_close(nff_table *table) {
    if (!table)
        return;
    nff_lines_close(table->lines);
    nff_row_free(&table->header);
    nff_row_free(&table->row);
    nff_pool_free(&table->pool);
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

uint64_t nff_table_line(const nff_table *table) {
    return table->line;
}

double nff_table_fraction(const nff_table *table) {
    return nff_input_fraction(table->input);
}

const char *nff_table_text(const nff_table *table, size_t column) {
    return column == NFF_NO_COLUMN ? ""
                                   : nff_row_cell(&table->row, column + table->dialect.row_names);
}

static bool has_full_width(const nff_table *table) {
    const size_t width = table->header.width + table->dialect.row_names;
    return table->row.count >= width && table->row.width <= width;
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
    const bool is_row = !strchr("# \t", line[1]) &&
                        nff_row_split(&table->row, line, table->dialect.separator, &unused) &&
                        !table->row.open && has_full_width(table) && table->header.width > 1;
    table->row.open = false;
    if (is_row && !table->warned_of_hash)
        nff_warn("%s:%" PRIu64 ": read as a row; a comment needs a space after its #", table->name,
                 table->line);
    table->warned_of_hash |= is_row;
    return !is_row;
}

static bool next_row(nff_table *table, bool *found, nff_error *error) {
    for (const char *line = NULL;;) {
        table->line = table->lines_read + 1;
        if (!next_line(table, &line, error))
            return false;
        *found = line != NULL;
        if (!line && nff_lines_doubtful(table->lines))
            nff_warn(
                "%s:%" PRIu64
                ": not UTF-8, so read as Windows-1252; if names look wrong, save the file as UTF-8",
                table->name, nff_lines_doubtful(table->lines));
        if (!line)
            return nff_decimals_settle(&table->decimals, table->dialect.separator, &table->line,
                                       error);
        if (is_comment(table, line))
            continue;
        if (!split(table, line, &table->row, error))
            return false;
        if (table->row.width > 0 && !repeats_header(table))
            return has_full_width(table) ||
                   nff_fail(error, "the row has %zu cells but the header has %zu", table->row.count,
                            table->header.width);
    }
}

bool nff_table_next(nff_table *table, bool *found, nff_error *error) {
    return next_row(table, found, error) || nff_table_blame(table, error);
}

static bool is_missing(const char *text) {
    static const char *const words[] = {"", "NA", "NaN", "-NaN", "#N/A"};
    for (size_t i = 0; i < NFF_LENGTH(words); i++)
        if (strcasecmp(text, words[i]) == 0)
            return true;
    return false;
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

static bool parse_cell(nff_table *table, size_t column, const char *text, double *value,
                       nff_error *error) {
    const char mark = nff_decimal_mark(text);
    const bool parsed = nff_parse_real(text, mark == ',' ? ',' : '.', value);
    if (parsed && isfinite(*value))
        return !mark || note_mark(table, column, text, mark, error) ||
               nff_table_blame(table, error);
    *value = NAN;
    text = nff_table_text(table, column);
    if (is_missing(text))
        return true;
    const bool infinite = parsed || strncasecmp(text + strspn(text, "+-"), "inf", 3) == 0;
    nff_error_set(error, NFF_FAILURE, "'%.*s' in column %s is not %s", LONGEST_SHOWN, text,
                  nff_table_heading(table, column), infinite ? "finite" : "a number");
    return nff_table_blame(table, error);
}

bool nff_table_number(nff_table *table, size_t column, double *value, nff_error *error) {
    return parse_cell(table, column, nff_table_text(table, column), value, error);
}

bool nff_table_reading(nff_table *table, size_t column, double *value, int8_t *side,
                       nff_error *error) {
    const char *text = nff_table_text(table, column);
    *side = (int8_t)(*text == '<' ? NFF_AT_MOST : *text == '>' ? NFF_AT_LEAST : NFF_EXACT);
    if (*side != NFF_EXACT)
        text += 1 + strspn(text + 1, "= ");
    return parse_cell(table, column, text, value, error);
}
