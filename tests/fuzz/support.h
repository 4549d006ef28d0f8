/* What the fuzzers share. They abort where a promise is broken. */
#ifndef NFF_TESTS_FUZZ_SUPPORT_H
#define NFF_TESTS_FUZZ_SUPPORT_H

#include "io/reader.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The data as a file, with checksums that let every mutation reach the code behind them. */
const char *fuzz_sealed_file(const uint8_t *data, size_t size);

/* Reads until the end or an error. Whatever a reader gives, the writer must take. */
void fuzz_read_snapshots(nff_reader *reader);

#endif
