#include "io/table/row.h"

#include "base/pool.h"
#include "io/file/cell.h"
#include "io/table/lines.h"

#include <stdlib.h>
#include <string.h>

/* The size of the blank character at `text`, or 0. */
static size_t blank_size(const char *text) {
    /* No-break, narrow no-break, zero-width and ideographic spaces, and a stray byte-order mark. */
    static const char *const wide[] = {"\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x8b", "\xe3\x80\x80",
                                       "\xef\xbb\xbf"};
    if ((unsigned char)*text < 0x80)
        return *text == ' ' || *text == '\t' || *text == '\n';
    for (size_t i = 0; i < NFF_LENGTH(wide); i++)
        if (strncmp(text, wide[i], strlen(wide[i])) == 0)
            return strlen(wide[i]);
    return 0;
}

static bool ends_cell(char c, char separator) {
    return !c || c == separator || (separator == ' ' && c == '\t');
}

static const char *skip_blanks(const char *text, char separator) {
    while (blank_size(text) && !ends_cell(*text, separator))
        text += blank_size(text);
    return text;
}

/* Copies up to the closing quote, and returns what follows. */
static const char *take_quoted(nff_row *row, const char *next, char separator) {
    for (; *next && (next[0] != '"' || next[1] == '"'); next += *next == '"' ? 2 : 1)
        row->text[row->used++] = *next;
    row->open = !*next;
    if (row->open) {
        row->text[row->used++] = '\n';
        return next;
    }
    next = skip_blanks(next + 1, separator);
    row->misquoted |= !ends_cell(*next, separator);
    return next;
}

static void finish_cell(nff_row *row) {
    row->text[row->used++] = '\0';
    char *cell = row->text + row->cells[row->count].start;
    while (blank_size(cell))
        cell += blank_size(cell);
    char *end = cell;
    for (char *c = cell; *c;) {
        const size_t blank = blank_size(c);
        c += blank ? blank : 1;
        end = blank ? end : c;
    }
    *end = '\0';
    cell += *cell == '\'' && nff_is_formula(cell);
    row->cells[row->count++].start = (size_t)(cell - row->text);
    row->width = *cell ? row->count : row->width;
}

static bool start_cell(nff_row *row, size_t from, nff_error *error) {
    if (row->count == NFF_MAX_COLUMNS)
        return nff_fail(error, "the row is past the limit of %d cells", NFF_MAX_COLUMNS);
    nff_table_cell *cells =
        nff_grow(row->cells, &row->cells_capacity, row->count + 1, sizeof *cells);
    if (!cells)
        return nff_out_of_memory(error);
    row->cells = cells;
    cells[row->count] = (nff_table_cell){row->used, from, from};
    return true;
}

/* Makes room for the cells of one more line, and keeps the line if that is wanted. */
static bool add_line(nff_row *row, const char *line, nff_error *error) {
    const size_t size = strlen(line) + 1;
    if (row->used > NFF_MAX_LINE)
        return nff_fail(error, "a quote is not closed within %d MiB", NFF_MAX_LINE >> 20);
    char *text = nff_grow(row->text, &row->text_capacity, row->used + size + 1, 1);
    if (!text)
        return nff_out_of_memory(error);
    row->text = text;
    if (row->keeps_typed) {
        char *typed = nff_grow(row->typed, &row->typed_capacity, row->typed_size + size, 1);
        if (!typed)
            return nff_out_of_memory(error);
        row->typed = typed;
        if (row->typed_size > 0)
            typed[row->typed_size - 1] = '\n';
        memcpy(typed + row->typed_size, line, size);
    }
    row->typed_size += size;
    return true;
}

static void clear(nff_row *row) {
    row->count = row->width = row->used = row->typed_size = 0;
    row->misquoted = false;
}

bool nff_row_split(nff_row *row, const char *line, char separator, nff_error *error) {
    if (!row->open) {
        clear(row);
        row->starts_quoted = line[strspn(line, " ")] == '"';
    }
    const size_t before = row->typed_size;
    if (!add_line(row, line, error))
        return false;
    for (const char *next = line;; next++) {
        if (!row->open) {
            next = skip_blanks(next + (separator == ' ' ? strspn(next, " \t") : 0), separator);
            if (separator == ' ' && !*next)
                return true;
            if (!start_cell(row, before + (size_t)(next - line), error))
                return false;
        }
        if (row->open || *next == '"')
            next = take_quoted(row, next + !row->open, separator);
        if (row->open)
            return true;
        while (!ends_cell(*next, separator))
            row->text[row->used++] = *next++;
        row->cells[row->count].to = before + (size_t)(next - line);
        finish_cell(row);
        if (!*next)
            return true;
    }
}

bool nff_row_of_lines(nff_row *row, const char *const *lines, size_t count, nff_error *error) {
    clear(row);
    for (size_t i = 0; i < count; i++) {
        if (!add_line(row, lines[i], error) || !start_cell(row, 0, error))
            return false;
        for (const char *next = lines[i]; *next;)
            row->text[row->used++] = *next++;
        finish_cell(row);
    }
    return true;
}

void nff_row_free(nff_row *row) {
    free(row->text);
    free(row->typed);
    free(row->cells);
    *row = (nff_row){0};
}
