/* Names and numbers as the cells of the CSV that we write. */
#ifndef NFF_IO_FILE_CELL_H
#define NFF_IO_FILE_CELL_H

#include <stdbool.h>
#include <stddef.h>

enum { NFF_REAL_TEXT = 32 };

/* The shortest decimal that reads back as `value`. Returns its length. */
size_t nff_format_real(double value, char text[NFF_REAL_TEXT]);

/* Whether all of `text` is a decimal number with this decimal mark, perhaps grouped in thousands by
 * the other mark or by no-break spaces. It may overflow to infinity. */
bool nff_parse_real(const char *text, char mark, double *value);

/* With either decimal mark. */
bool nff_is_number(const char *text);

/* Whether a spreadsheet would run `text`, leading apostrophes aside. Such a name is written after
 * one more apostrophe, and read without it. */
bool nff_is_formula(const char *text);

#endif
