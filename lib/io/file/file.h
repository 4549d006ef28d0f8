/* What the operating system does for us: files replaced atomically, scratch files, wide pipes. */
#ifndef NFF_IO_FILE_FILE_H
#define NFF_IO_FILE_FILE_H

#include "base/error.h"

#include <stdio.h>

/* Where output goes. A regular file is written aside; a pipe or device directly. */
typedef struct {
    int descriptor;
    char *path;      /* the file to replace, past any symbolic links; NULL if written directly */
    char *temporary; /* the name of the new file, if it has one yet */
} nff_target;

/* These leave the cause in errno. Close the target even if it failed to open. */
bool nff_target_open(nff_target *target, const char *path);
bool nff_target_write(const nff_target *target, const void *bytes, size_t size);
bool nff_target_commit(nff_target *target);
void nff_target_close(nff_target *target);

/* A nameless file in TMPDIR. */
FILE *nff_scratch_file(nff_error *error);

/* If it is a pipe, lets the stages at its ends run for longer between waits. */
void nff_widen_pipe(int descriptor);

#endif
