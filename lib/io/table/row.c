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
    char *cell = row->text + row->starts[row->count];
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
    row->starts[row->count++] = (size_t)(cell - row->text);
    row->width = *cell ? row->count : row->width;
}

static bool start_cell(nff_row *row, nff_error *error) {
    if (row->count == NFF_MAX_COLUMNS)
        return nff_fail(error, "the row is past the limit of %d cells", NFF_MAX_COLUMNS);
    size_t *starts = nff_grow(row->starts, &row->starts_capacity, row->count + 1, sizeof *starts);
    if (!starts)
        return nff_out_of_memory(error);
    row->starts = starts;
    starts[row->count] = row->used;
    return true;
}

bool nff_row_split(nff_row *row, const char *line, char separator, nff_error *error) {
    if (!row->open) {
        row->count = row->width = row->used = 0;
        row->misquoted = false;
        row->starts_quoted = line[strspn(line, " ")] == '"';
    }
    if (row->used > NFF_MAX_LINE)
        return nff_fail(error, "a quote is not closed within %d MiB", NFF_MAX_LINE >> 20);
    char *text = nff_grow(row->text, &row->text_capacity, row->used + strlen(line) + 2, 1);
    if (!text)
        return nff_out_of_memory(error);
    row->text = text;
    for (const char *next = line;; next++) {
        if (!row->open) {
            next = skip_blanks(next + (separator == ' ' ? strspn(next, " \t") : 0), separator);
            if (separator == ' ' && !*next)
                return true;
            if (!start_cell(row, error))
                return false;
        }
        if (row->open || *next == '"')
            next = take_quoted(row, next + !row->open, separator);
        if (row->open)
            return true;
        while (!ends_cell(*next, separator))
            text[row->used++] = *next++;
        finish_cell(row);
        if (!*next)
            return true;
    }
}

void nff_row_free(nff_row *row) {
    free(row->text);
    free(row->starts);
    *row = (nff_row){0};
}
