/* A text table row by row, whatever its encoding, separator, decimal mark and framing. */
#ifndef NFF_IO_TABLE_TABLE_H
#define NFF_IO_TABLE_TABLE_H

#include "io/table/lines.h"
#include "io/table/row.h"

typedef struct nff_table nff_table;

#define NFF_NO_COLUMN SIZE_MAX

/* Tells the header from a title: whether a cell is a heading that the caller expects, besides those
 * of io/table/headings.h. */
typedef struct {
    bool (*test)(const void *context, const char *cell);
    const void *context;
} nff_heading_test;

/* Reads up to the first row. The input and the name must outlive the table. */
nff_table *nff_table_open(nff_input *input, const char *name, nff_heading_test expected,
                          nff_error *error);
void nff_table_close(nff_table *table);

size_t nff_table_width(const nff_table *table);
const char *nff_table_heading(const nff_table *table, size_t column);

/* The column with this heading, in any case, or NFF_NO_COLUMN. */
size_t nff_table_column(const nff_table *table, const char *heading);

/* The lines above the header. */
const char *const *nff_table_preamble(const nff_table *table, size_t *count);

/* The first rows, up to about a thousand, which can be looked at before they are read. */
size_t nff_table_preview_size(const nff_table *table);
const char *nff_table_preview(const nff_table *table, size_t row, size_t column);

bool nff_table_next(nff_table *table, bool *found, nff_error *error);

/* Cells of the current row: trimmed UTF-8, or a finite number with NaN for a missing one. Those of
 * NFF_NO_COLUMN are empty. */
const char *nff_table_text(const nff_table *table, size_t column);
bool nff_table_number(nff_table *table, size_t column, double *value, nff_error *error);

/* The same, but it may be censored, as in <0.5. `side` is an nff_side. */
bool nff_table_reading(nff_table *table, size_t column, double *value, int8_t *side,
                       nff_error *error);

/* Where the current row starts, or before any row the header. */
uint64_t nff_table_line(const nff_table *table);

/* As nff_input_fraction. */
double nff_table_fraction(const nff_table *table);

/* Puts "file:line: " before the message, and returns false. */
bool nff_table_blame(const nff_table *table, nff_error *error);

/* How the table is written, as far as it has been read. */
typedef struct {
    nff_text_style text;
    char separator, decimal_mark;
    bool row_names; /* rows have one more cell, at their start */
    bool listed;    /* the headings are a list, as in GSLIB */
} nff_table_style;

nff_table_style nff_table_style_of(const nff_table *table);

/* Is shown every line once, as typed but in UTF-8, and in order. Set it before the first row. */
typedef enum { NFF_LINE_FRAMING, NFF_LINE_HEADER, NFF_LINE_UNITS, NFF_LINE_ROW } nff_line_kind;
typedef bool nff_line_listener(void *context, const char *line, nff_line_kind kind,
                               nff_error *error);
void nff_table_listen(nff_table *table, nff_line_listener *listener, void *context);

#endif
