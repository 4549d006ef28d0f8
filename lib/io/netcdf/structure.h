/* Which variables of a NetCDF file are fields, and which say where and when. */
#ifndef NFF_IO_NETCDF_STRUCTURE_H
#define NFF_IO_NETCDF_STRUCTURE_H

#include "io/netcdf/variables.h"
#include "io/readings/choices.h"

/* The fields have the same dimensions. One may count snapshots and one draws, and the rest make a
 * slab. In a ragged file times differ from station to station, so all of a field is one slab. */
typedef struct {
    size_t field_count, covariate_count, dim;
    const nff_variable *fields[NFF_MAX_FIELDS]; /* and then the covariates */
    const nff_variable *coords[NFF_MAX_DIM];
    const nff_variable *time;        /* names the snapshots, or is NULL */
    size_t snapshot_axis, draw_axis; /* among the fields' dimensions, or their rank */
    bool is_ragged;
    const nff_variable *link; /* ties each reading to its station, or is NULL */
    int station_dim;          /* with a link */
} nff_netcdf_structure;

/* `name` is the file's, for warnings. */
bool nff_find_structure(const nff_netcdf_file *file, const nff_choices *choices, const char *name,
                        nff_netcdf_structure *structure, nff_error *error);

#endif
