/* Splits lines into cells. It is ours because no CSV library for C takes runs of blanks as a
 * separator. */
#ifndef NFF_IO_TABLE_ROW_H
#define NFF_IO_TABLE_ROW_H

#include "base/error.h"

#include <stddef.h>

enum { NFF_MAX_COLUMNS = 1 << 20 };

typedef struct {
    size_t start;    /* in `text` */
    size_t from, to; /* in the row as it was typed, quotes included */
} nff_table_cell;

/* Starts as {0}. */
typedef struct {
    size_t count;
    size_t width;   /* without the empty cells at the end */
    bool open;      /* the line ended inside quotes, so the row goes on in the next */
    bool misquoted; /* text follows a closing quote */
    bool starts_quoted;
    bool keeps_typed;
    char *text, *typed; /* the cells, and if it is kept the lines that they came from */
    nff_table_cell *cells;
    size_t used, typed_size, text_capacity, typed_capacity, cells_capacity;
} nff_row;

/* Replaces the row, or continues it if it is open. A space as `separator` means any run of
 * blanks. Cells are unquoted and trimmed. */
bool nff_row_split(nff_row *row, const char *line, char separator, nff_error *error);

/* Replaces the row by one that has a cell for each line. */
bool nff_row_of_lines(nff_row *row, const char *const *lines, size_t count, nff_error *error);

/* Empty past the last cell. */
static inline const char *nff_row_cell(const nff_row *row, size_t cell) {
    return cell < row->count ? row->text + row->cells[cell].start : "";
}

/* Whether it has `width` cells, but for empty ones after them. */
static inline bool nff_row_is_whole(const nff_row *row, size_t width) {
    return row->count >= width && row->width <= width;
}

void nff_row_free(nff_row *row);

#endif
