/* Snapshots put away in a temporary file and found again by name. Memory holds only an index. */
#ifndef NFF_MODEL_SNAPSHOT_STORE_H
#define NFF_MODEL_SNAPSHOT_STORE_H

#include "io/reader.h"

typedef struct nff_snapshot_store nff_snapshot_store;

/* Reads to the end. Two snapshots of one name are an error. */
nff_snapshot_store *nff_snapshot_store_fill(nff_reader *reader, nff_error *error);

/* A name that is not there gives a snapshot without fields. */
bool nff_snapshot_store_fetch(nff_snapshot_store *store, const char *name, nff_snapshot *snapshot,
                              nff_error *error);

void nff_snapshot_store_free(nff_snapshot_store *store);

#endif
