/* Finds a table's header and separator among its first lines. */
#ifndef NFF_IO_TABLE_DIALECT_H
#define NFF_IO_TABLE_DIALECT_H

#include "io/table/table.h"

typedef struct {
    size_t header; /* index of the line */
    size_t listed; /* if not 0, the headings are this many lines from there, as in GSLIB */
    size_t offset; /* bytes of comment marks before the headings */
    char separator;
    bool row_names; /* rows start with a cell that has no heading, as from R's write.table */
} nff_dialect;

bool nff_detect_dialect(const char *const *lines, size_t count, nff_heading_test expected,
                        nff_dialect *dialect, nff_error *error);

#endif
