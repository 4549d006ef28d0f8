/* What the stream's reader and writer agree on: see nff-stream(5). */
#ifndef NFF_IO_STREAM_FORMAT_H
#define NFF_IO_STREAM_FORMAT_H

#include "base/archive.h"
#include "base/limits.h"

#include <stdint.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Arrays are copied to and from streams as they are, which needs a little-endian machine."
#endif

enum {
    NFF_FORMAT_VERSION = 2, /* the newest; a file has the oldest version that can hold it */
    NFF_CRC_BYTES = 4,
    NFF_MAX_NESTING = 16,
    NFF_MAX_ITEMS = 4096,   /* msgpack values in a record, keys included */
    NFF_MAX_ENTRIES = 8192, /* in an archive */
    NFF_MAX_ENTRY_NAME = 511,
};

typedef enum {
    NFF_CONTENT_SNAPSHOTS, /* a stream of snapshots */
    NFF_CONTENT_TABLE,     /* text */
    NFF_CONTENT_MODEL,
    NFF_CONTENT_CHECKPOINT,
    NFF_CONTENT_PARTIAL, /* summaries from stats or spectra, to be merged */
} nff_content;

/* The words that stand for these in a stream. */
const char *nff_content_word(nff_content content);
const char *nff_type_word(nff_type type);

/* Carries the checksum on over a whole record, leaving out the bytes that store it. */
uint32_t nff_record_crc(uint32_t crc, const void *record, size_t size);

/* The position of the first number that is not finite, or `count`. */
size_t nff_first_not_finite(const double *values, size_t count);

#endif
