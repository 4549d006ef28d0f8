/* Decides between decimal points and decimal commas, from all the numbers in a table. */
#ifndef NFF_IO_TABLE_DECIMALS_H
#define NFF_IO_TABLE_DECIMALS_H

#include "base/error.h"

#include <stdint.h>

/* A number such as 1,234 is doubtful until another shows what its mark means. */
typedef struct {
    bool proven;
    uint64_t doubtful_line;
    char doubtful[16];
} nff_mark_evidence;

/* Starts as {0}. */
typedef struct {
    nff_mark_evidence point, comma;
} nff_decimals;

/* The last mark in a number, or 0. */
char nff_decimal_mark(const char *number);

void nff_decimals_note(nff_decimals *decimals, const char *number, char mark, uint64_t line);

/* The mark that a new number should have. */
char nff_decimals_mark(const nff_decimals *decimals, char separator);

/* After the last row: fails, giving the line, if a number is still in doubt. */
bool nff_decimals_settle(const nff_decimals *decimals, char separator, uint64_t *line,
                         nff_error *error);

#endif
