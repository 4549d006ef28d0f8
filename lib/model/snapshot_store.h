/* Snapshots put away in a temporary file and found again by name. Memory holds only an index. */
#ifndef NFF_MODEL_SNAPSHOT_STORE_H
#define NFF_MODEL_SNAPSHOT_STORE_H

#include "io/reader.h"

typedef struct nff_shelf nff_shelf;

/* Reads to the end. Two snapshots of one name are an error. */
nff_shelf *nff_shelf_fill(nff_reader *reader, nff_error *error);

/* A name that is not there gives a snapshot without fields. */
bool nff_shelf_fetch(nff_shelf *shelf, const char *name, nff_snapshot *snapshot, nff_error *error);

void nff_shelf_free(nff_shelf *shelf);

#endif
