/* Lines of UTF-8 from text in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line endings. */
#ifndef NFF_IO_TABLE_LINES_H
#define NFF_IO_TABLE_LINES_H

#include "io/file/input.h"

#include <stdint.h>

enum { NFF_MAX_LINE = 1 << 24 };

typedef struct nff_lines nff_lines;

/* The input must outlive it. Messages name neither the file nor the line. */
nff_lines *nff_lines_open(nff_input *input, nff_error *error);

/* The next line without its ending, valid until the next call; NULL after the last. */
bool nff_lines_next(nff_lines *lines, const char **line, nff_error *error);

/* The first line that was taken as Windows-1252 though it does not look like it, or 0. */
uint64_t nff_lines_doubtful(const nff_lines *lines);

/* What it takes to write the text back, going by the lines so far. */
typedef struct {
    const char *encoding; /* as iconv names it, or NULL for UTF-8 */
    const char *newline;
    bool has_mark; /* of the byte order */
} nff_text_style;

nff_text_style nff_lines_style(const nff_lines *lines);

void nff_lines_close(nff_lines *lines);

#endif
