/* What the operating system does for us: scratch files and wide pipes. */
#ifndef NFF_IO_FILE_FILE_H
#define NFF_IO_FILE_FILE_H

#include "base/error.h"

#include <stdio.h>

/* A nameless file in TMPDIR. */
FILE *nff_scratch_file(nff_error *error);

/* If it is a pipe, lets the stages at its ends run for longer between waits. */
void nff_widen_pipe(int descriptor);

#endif
