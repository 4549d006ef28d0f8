/* What cells hold, judged by their text alone. */
#ifndef NFF_IO_TABLE_CONTENT_H
#define NFF_IO_TABLE_CONTENT_H

#include "base/snapshot.h"
#include "io/table/row.h"

typedef enum { NFF_CELL_MISSING, NFF_CELL_NUMBER, NFF_CELL_TIME, NFF_CELL_TEXT } nff_cell_kind;

/* A censored reading counts as a number. */
nff_cell_kind nff_kind_of_cell(const char *text);

/* Passes the < or > of a censored reading, and says which it was. */
nff_side nff_take_side(const char **text);

/* How many cells are of each kind. */
typedef struct {
    size_t of[NFF_CELL_TEXT + 1];
} nff_census;

nff_census nff_row_census(const nff_row *row);

static inline size_t nff_data_count(nff_census census) {
    return census.of[NFF_CELL_NUMBER] + census.of[NFF_CELL_TIME];
}

static inline size_t nff_filled_count(nff_census census) {
    return nff_data_count(census) + census.of[NFF_CELL_TEXT];
}

#endif
