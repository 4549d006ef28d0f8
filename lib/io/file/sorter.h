/* Sorts records of any size in bounded memory, by merging sorted runs kept in scratch files. */
#ifndef NFF_IO_FILE_SORTER_H
#define NFF_IO_FILE_SORTER_H

#include "base/error.h"

#include <stddef.h>

typedef struct nff_sorter nff_sorter;

/* As for qsort on an array of pointers to records. No two records may be equal. */
typedef int nff_record_order(const void *a, const void *b);

/* Holds about `budget` bytes of records in memory. */
nff_sorter *nff_sorter_new(nff_record_order *order, size_t budget, nff_error *error);
bool nff_sorter_add(nff_sorter *sorter, const void *record, size_t size, nff_error *error);

/* Goes to the first record in order. Nothing may be added afterwards. */
bool nff_sorter_rewind(nff_sorter *sorter, nff_error *error);

/* The record at hand, aligned for a double; NULL after the last. */
const void *nff_sorter_current(const nff_sorter *sorter);
bool nff_sorter_advance(nff_sorter *sorter, nff_error *error);

void nff_sorter_free(nff_sorter *sorter);

#endif
