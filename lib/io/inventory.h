/* What nff-cat --info says of snapshots. */
#ifndef NFF_IO_INVENTORY_H
#define NFF_IO_INVENTORY_H

#include "io/file/output.h"
#include "io/reader.h"

/* Reads to the end, and writes lines of "label: text". */
bool nff_describe_snapshots(nff_reader *reader, nff_output *output, nff_error *error);

#endif
