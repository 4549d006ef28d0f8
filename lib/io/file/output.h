/* A byte sink: standard output, or a file that is replaced only on success. */
#ifndef NFF_IO_FILE_OUTPUT_H
#define NFF_IO_FILE_OUTPUT_H

#include "base/error.h"

#include <stddef.h>

typedef struct nff_output nff_output;

typedef enum { NFF_OUTPUT_TEXT, NFF_OUTPUT_BINARY } nff_output_content;

/* "-" is standard output, and a name ending in .gz is compressed. Binary content is refused on a
 * terminal, and so is a file that another open output holds, under whatever name. Open them all
 * before long work, so that a bad path is found early. Open and close from one thread. */
nff_output *nff_output_open(const char *path, nff_output_content content, nff_error *error);

/* For snapshots, which can be drawn again: past 16 MiB, the commit does not wait for the disk. */
void nff_output_mark_bulk(nff_output *output);

bool nff_output_write(nff_output *output, const void *bytes, size_t size, nff_error *error);

/* A failure of these sticks, and is reported by the next write or by the commit. */
void nff_output_print(nff_output *output, const char *format, ...) NFF_PRINTF(2, 3);
void nff_output_text(nff_output *output, const char *text);
/* A name as one CSV cell: quoted as needed, and never a spreadsheet formula. */
void nff_output_name(nff_output *output, const char *name);
/* The shortest decimal that reads back as the same double. */
void nff_output_real(nff_output *output, double value);

/* Writes all that is left, down to the disk. A tool with several outputs finishes them all before
 * it commits one, so that a full disk leaves no mix of old and new files. */
bool nff_output_finish(nff_output *output, nff_error *error);

/* Finishes it if need be, and puts the file in place. */
bool nff_output_commit(nff_output *output, nff_error *error);

/* For work that failed: if some output has already left, sends the rest and then `last_words`. */
void nff_output_abandon(nff_output *output, const char *last_words);

/* Frees it. Without a commit, an existing file stays as it was. NULL is fine. */
void nff_output_close(nff_output *output);

#endif
