/* Bytes as files, for the tests and the fuzzers of the readers. Each aborts if the system fails. */
#ifndef NFF_TESTS_BYTES_H
#define NFF_TESTS_BYTES_H

#include <stddef.h>

/* The path of a scratch file that now holds these bytes. Every call reuses that file. */
const char *bytes_as_file(const void *bytes, size_t size);

/* What that file holds, to be freed. A NUL follows it. */
unsigned char *bytes_of_file(size_t *size);

/* Gives every record of a stream the right checksum, found by its key rather than by parsing. */
void bytes_reseal(unsigned char *bytes, size_t size);

#endif
