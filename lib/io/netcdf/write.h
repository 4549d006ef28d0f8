/* Writes CF NetCDF: a grid if the sites lie on one, and else stations. See nff-cat(1). */
#ifndef NFF_IO_NETCDF_WRITE_H
#define NFF_IO_NETCDF_WRITE_H

#include "base/snapshot.h"
#include "io/file/output.h"
#include "io/netcdf/cube.h"

/* Whether the name ends in .nc or .nc.gz. */
bool nff_is_netcdf_path(const char *path);

/* Adds each field as a variable of its name. The readings must be exact. */
bool nff_cube_add_snapshot(nff_cube *cube, const nff_snapshot *snapshot, nff_error *error);

/* The caller commits the output. */
bool nff_write_netcdf(nff_cube *cube, nff_output *output, nff_error *error);

#endif
