/* Writes snapshots and archives as streams: see nff-stream(5). */
#ifndef NFF_IO_STREAM_WRITER_H
#define NFF_IO_STREAM_WRITER_H

#include "base/snapshot.h"
#include "io/file/output.h"
#include "io/stream/format.h"

typedef struct nff_writer nff_writer;

/* The path is as for nff_output_open. */
nff_writer *nff_writer_open(const char *path, nff_error *error);

/* A writer that hands each snapshot to the caller instead. */
typedef bool nff_snapshot_sink(void *context, const nff_snapshot *snapshot, nff_error *error);
nff_writer *nff_writer_to(nff_snapshot_sink *sink, void *context, nff_error *error);

/* Refuses a value that is not finite, naming its snapshot, field and place. */
bool nff_writer_put(nff_writer *writer, const nff_snapshot *snapshot, nff_error *error);

/* Writes the end record and puts the file in place. */
bool nff_writer_commit(nff_writer *writer, nff_error *error);
/* Replaces neither file until both are written. `other` may be NULL. */
bool nff_writer_commit_both(nff_writer *writer, nff_writer *other, nff_error *error);

/* Without a commit the stream has no end record, so whatever reads it fails. NULL is fine. */
void nff_writer_close(nff_writer *writer);

/* Writes a whole stream that holds one archive. The caller commits the output. */
bool nff_write_archive(nff_output *output, nff_content content, const nff_archive *archive,
                       nff_error *error);

#endif
