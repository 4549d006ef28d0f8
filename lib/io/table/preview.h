/* A table's first lines, read ahead to find its header and to judge its columns. */
#ifndef NFF_IO_TABLE_PREVIEW_H
#define NFF_IO_TABLE_PREVIEW_H

#include "base/pool.h"
#include "io/table/dialect.h"

enum { NFF_PREVIEW_LINES = 1000 };

/* Starts as {0}. */
typedef struct {
    nff_pool pool;
    const char **lines;
    size_t line_count, capacity;
    nff_dialect dialect;
    size_t first_below, body;        /* indices of the line after the header, and after any units */
    nff_row rows[NFF_PREVIEW_LINES]; /* those of the body that are whole */
    size_t row_count;
} nff_preview;

/* Comments do not count toward the lines. */
bool nff_preview_lines(nff_preview *preview, nff_lines *lines, nff_error *error);

/* Once the dialect and `first_below` are set: finds the body, and its rows of `width` cells. */
bool nff_preview_rows(nff_preview *preview, size_t width, nff_error *error);

void nff_preview_free(nff_preview *preview);

#endif
