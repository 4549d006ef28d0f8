/* Tells the rows that frame a table's body, above and below, from damaged ones. */
#ifndef NFF_IO_TABLE_FRAMING_H
#define NFF_IO_TABLE_FRAMING_H

#include "io/table/content.h"

/* Whether a row below the header gives units or formats, going by a row of data further down. */
bool nff_is_units_row(const nff_row *row, const nff_row *data);

typedef struct {
    size_t width;          /* of a whole row */
    bool starts_with_data; /* the body's first column holds numbers or times */
    bool after_gap;        /* an empty line, or a footer's, has just gone by */
} nff_body;

/* Whether a row is a remark or a total, rather than data or a row that was cut short. */
bool nff_is_footer(const nff_row *row, const nff_body *body);

#endif
