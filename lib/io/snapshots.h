/* Snapshots held in memory. */
#ifndef NFF_IO_SNAPSHOTS_H
#define NFF_IO_SNAPSHOTS_H

#include "io/reader.h"

/* Starts with only `name` set. */
typedef struct {
    const char *name; /* of their source, for messages */
    size_t count, capacity;
    nff_snapshot *items;
} nff_snapshots;

/* A new one without fields. Pointers to the others may move. */
nff_snapshot *nff_snapshots_add(nff_snapshots *list, const char *name, nff_error *error);

/* Reads to the end. Input without a reading is an error. */
bool nff_snapshots_read(nff_snapshots *list, nff_reader *reader, nff_error *error);

/* Starts with only `list` set, and must outlive its reader. */
typedef struct {
    const nff_snapshots *list;
    size_t next;
} nff_cursor;

nff_reader *nff_snapshots_reader(nff_cursor *cursor, const nff_choices *choices, nff_error *error);

void nff_snapshots_free(nff_snapshots *list);

#endif
