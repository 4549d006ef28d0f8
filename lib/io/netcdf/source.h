/* Snapshots from CF NetCDF: grids, and stations' time series. See nff-cat(1). */
#ifndef NFF_IO_NETCDF_SOURCE_H
#define NFF_IO_NETCDF_SOURCE_H

#include "base/snapshot.h"
#include "io/file/input.h"
#include "io/readings/choices.h"

typedef struct nff_netcdf_source nff_netcdf_source;

bool nff_looks_like_netcdf(nff_window start);

/* `path` is NULL for standard input, and `name` is for warnings. `choices` must outlive the source.
 * Errors do not name the file. */
nff_netcdf_source *nff_netcdf_source_open(nff_input *input, const char *path, const char *name,
                                          const nff_choices *choices, nff_error *error);

/* Sites come in the order of their coordinates. Snapshots without readings are left out. */
bool nff_netcdf_source_next(nff_netcdf_source *source, nff_snapshot *snapshot, bool *found,
                            nff_error *error);

void nff_netcdf_source_close(nff_netcdf_source *source);

#endif
