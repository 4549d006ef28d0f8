/* Any variable of a NetCDF file, spread over the items of one slab of the fields. */
#ifndef NFF_IO_NETCDF_SLAB_H
#define NFF_IO_NETCDF_SLAB_H

#include "io/netcdf/structure.h"

typedef struct {
    const nff_netcdf_file *file;
    const nff_netcdf_structure *structure;
    size_t size;
    size_t start[NFF_MOST_DIMS], count[NFF_MOST_DIMS]; /* along the fields' dimensions */
    size_t *stations;                                  /* per item, with a link */
    double *block;
    size_t block_capacity;
} nff_slab;

/* Starts at the first snapshot and draw. Free it even after a failure. */
bool nff_slab_open(nff_slab *slab, const nff_netcdf_file *file,
                   const nff_netcdf_structure *structure, nff_error *error);

/* Fills a value for each item. */
bool nff_slab_read(nff_slab *slab, const nff_variable *variable, double *values, nff_error *error);

/* Goes to the next draw, or else the next snapshot. False after the last. */
bool nff_slab_advance(nff_slab *slab);

void nff_slab_free(nff_slab *slab);

#endif
