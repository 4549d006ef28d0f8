/* Splits lines into cells. It is ours because no CSV library for C takes runs of blanks as a
 * separator. */
#ifndef NFF_IO_TABLE_ROW_H
#define NFF_IO_TABLE_ROW_H

#include "base/error.h"

#include <stddef.h>

enum { NFF_MAX_COLUMNS = 1 << 20 };

/* Starts as {0}. */
typedef struct {
    size_t count;
    size_t width;   /* without the empty cells at the end */
    bool open;      /* the line ended inside quotes, so the row goes on in the next */
    bool misquoted; /* text follows a closing quote */
    bool starts_quoted;
    char *text;
    size_t *starts;
    size_t used, text_capacity, starts_capacity;
} nff_row;

/* Replaces the row, or continues it if it is open. A space as `separator` means any run of
 * blanks. Cells are unquoted and trimmed. */
bool nff_row_split(nff_row *row, const char *line, char separator, nff_error *error);

/* Empty past the last cell. */
static inline const char *nff_row_cell(const nff_row *row, size_t cell) {
    return cell < row->count ? row->text + row->starts[cell] : "";
}

void nff_row_free(nff_row *row);

#endif
