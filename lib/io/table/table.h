/* A text table row by row, whatever its encoding, separator and decimal mark. */
#ifndef NFF_IO_TABLE_TABLE_H
#define NFF_IO_TABLE_TABLE_H

#include "io/file/input.h"

#include <stddef.h>
#include <stdint.h>

typedef struct nff_table nff_table;

#define NFF_NO_COLUMN SIZE_MAX

/* Tells the header from a title: whether a cell is a heading that the caller expects. */
typedef struct {
    bool (*test)(const void *context, const char *cell);
    const void *context;
} nff_heading_test;

/* Reads up to the header. The input and the name must outlive the table. */
nff_table *nff_table_open(nff_input *input, const char *name, nff_heading_test expected,
                          nff_error *error);
void nff_table_close(nff_table *table);

size_t nff_table_width(const nff_table *table);
const char *nff_table_heading(const nff_table *table, size_t column);

/* The column with this heading, in any case, or NFF_NO_COLUMN. */
size_t nff_table_column(const nff_table *table, const char *heading);

bool nff_table_next(nff_table *table, bool *found, nff_error *error);

/* Cells of the current row: trimmed UTF-8, or a finite number with NaN for a missing one. */
const char *nff_table_text(const nff_table *table, size_t column);
bool nff_table_number(nff_table *table, size_t column, double *value, nff_error *error);

/* The same, but it may be censored, as in <0.5. */
bool nff_table_reading(nff_table *table, size_t column, double *value, int8_t *side,
                       nff_error *error);

/* Where the current row starts, or before any row the header. */
uint64_t nff_table_line(const nff_table *table);

/* As nff_input_fraction. */
double nff_table_fraction(const nff_table *table);

/* Puts "file:line: " before the message, and returns false. */
bool nff_table_blame(const nff_table *table, nff_error *error);

#endif
