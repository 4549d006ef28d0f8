/* A byte source with a window on what comes next. It undoes gzip. */
#ifndef NFF_IO_FILE_INPUT_H
#define NFF_IO_FILE_INPUT_H

#include "base/error.h"

#include <stddef.h>

typedef struct nff_input nff_input;

typedef struct {
    const unsigned char *bytes;
    size_t size;
} nff_window;

/* "-" is standard input. Messages do not name the file. */
nff_input *nff_input_open(const char *path, nff_error *error);

/* At least `wanted` bytes, or all that are left, valid until the next call. Memory grows with the
 * bytes that arrive, not with `wanted`. */
bool nff_input_peek(nff_input *input, size_t wanted, nff_window *window, nff_error *error);
void nff_input_skip(nff_input *input, size_t size);

/* Call where a file may start, since `cat` may have joined plain and gzipped files. */
bool nff_input_detect_gzip(nff_input *input, nff_error *error);

/* The share of a regular file that has been read, else −1. */
double nff_input_fraction(const nff_input *input);

void nff_input_close(nff_input *input);

#endif
