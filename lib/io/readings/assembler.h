/* Snapshots from a table of readings. */
#ifndef NFF_IO_READINGS_ASSEMBLER_H
#define NFF_IO_READINGS_ASSEMBLER_H

#include "io/readings/scan.h"

typedef struct nff_assembler nff_assembler;

/* Reads the whole table, since its last row may belong to its first snapshot. */
nff_assembler *nff_assembler_open(const nff_readings_source *source, nff_error *error);

bool nff_assembler_next(nff_assembler *assembler, nff_snapshot *snapshot, bool *found,
                        nff_error *error);

/* The share of the readings that have been returned. */
double nff_assembler_fraction(const nff_assembler *assembler);

void nff_assembler_close(nff_assembler *assembler);

#endif
