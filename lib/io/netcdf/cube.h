/* Values on their way to NetCDF. Its dimensions come first in a file, and are known only after the
 * last snapshot, so the values wait in a scratch file. */
#ifndef NFF_IO_NETCDF_CUBE_H
#define NFF_IO_NETCDF_CUBE_H

#include "base/pool.h"
#include "numeric/site_index.h"

#include <stdio.h>

/* One variable in one snapshot. */
typedef struct {
    const char *snapshot; /* NULL for a summary of all */
    uint64_t draw;
    const char *variable;
    size_t count, dim;
    const double *coords, *values;
    bool lonlat;
} nff_layer;

/* Names, numbered as they come. */
typedef struct {
    size_t count, capacity;
    const char **items;
    void *tree;
} nff_names;

/* Starts as {0}. */
typedef struct {
    nff_site_index sites;
    nff_names snapshots, variables;
    uint64_t draw_count;
    bool lonlat;
    size_t layer_count;
    FILE *spool;
    size_t *numbers; /* of the sites of the layer at hand */
    double *values;
    size_t capacity;
    nff_pool pool;
} nff_cube;

bool nff_cube_add(nff_cube *cube, const nff_layer *layer, nff_error *error);

typedef struct {
    size_t snapshot, draw, variable, count; /* all from 0 */
} nff_stored_layer;

/* After the last is added, gives each layer in turn, with its `numbers` and `values` in the cube.
 */
bool nff_cube_rewind(nff_cube *cube, nff_error *error);
bool nff_cube_take(nff_cube *cube, nff_stored_layer *layer, nff_error *error);

void nff_cube_free(nff_cube *cube);

#endif
