/* Writes snapshots as a long table: snapshot[,draw],field,x[,y[,z]],value. */
#ifndef NFF_IO_TABLE_CSV_H
#define NFF_IO_TABLE_CSV_H

#include "base/snapshot.h"

typedef struct nff_csv_writer nff_csv_writer;

/* The path is as for nff_output_open. */
nff_csv_writer *nff_csv_open(const char *path, nff_error *error);

/* The first snapshot with readings decides the columns. */
bool nff_csv_put(nff_csv_writer *writer, const nff_snapshot *snapshot, nff_error *error);
bool nff_csv_commit(nff_csv_writer *writer, nff_error *error);

/* Without a commit, rows already sent end in an open quote, so that whatever reads them fails. */
void nff_csv_close(nff_csv_writer *writer);

#endif
