/* Snapshots and archives from the records of streams that `cat` may have joined. */
#ifndef NFF_IO_STREAM_DECODER_H
#define NFF_IO_STREAM_DECODER_H

#include "base/snapshot.h"
#include "io/file/input.h"
#include "io/stream/format.h"

typedef struct nff_decoder nff_decoder;

/* How many bytes of a file tell whether it is a stream. */
enum { NFF_MAGIC_BYTES = 16 };
bool nff_looks_like_stream(nff_window start);

/* Reads the first header. The input must outlive the decoder. Messages do not name the file. */
nff_decoder *nff_decoder_open(nff_input *input, nff_content *content, nff_error *error);

bool nff_decoder_snapshot(nff_decoder *decoder, nff_snapshot *snapshot, bool *found,
                          nff_error *error);
bool nff_decoder_archive(nff_decoder *decoder, nff_archive *archive, bool *found, nff_error *error);
void nff_decoder_close(nff_decoder *decoder);

#endif
