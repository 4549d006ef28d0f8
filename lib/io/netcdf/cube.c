#include "io/netcdf/cube.h"

#include "io/file/file.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *name;
    size_t number;
} numbered;

/* Compares what starts with a name. */
static int by_name(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static bool number_name(nff_names *names, const char *name, nff_pool *pool, size_t *number,
                        nff_error *error) {
    numbered *const *known = tfind(&name, &names->tree, by_name);
    *number = known ? (*known)->number : names->count;
    if (known)
        return true;
    const char **items =
        nff_grow(names->items, &names->capacity, names->count + 1, sizeof(const char *));
    names->items = items ? items : names->items;
    const numbered *entry =
        nff_pool_copy(pool, &(numbered){nff_pool_text(pool, name), *number}, 1, sizeof *entry);
    if (!items || pool->failed || !tsearch(entry, &names->tree, by_name))
        return nff_out_of_memory(error);
    items[names->count++] = entry->name;
    return true;
}

static void free_names(nff_names *names) {
    for (size_t i = 0; i < names->count; i++)
        tdelete(&names->items[i], &names->tree, by_name);
    free(names->items);
}

static bool blame_spool(nff_error *error) {
    return nff_fail(error, "a scratch file in TMPDIR: %s", strerror(errno));
}

static bool make_room(nff_cube *cube, size_t count, nff_error *error) {
    if (count <= cube->capacity)
        return true;
    free(cube->numbers);
    free(cube->values);
    cube->numbers = calloc(count, sizeof *cube->numbers);
    cube->values = calloc(count, sizeof *cube->values);
    cube->capacity = cube->numbers && cube->values ? count : 0;
    return cube->capacity > 0 || nff_out_of_memory(error);
}

bool nff_cube_add(nff_cube *cube, const nff_layer *layer, nff_error *error) {
    if (cube->layer_count > 0 &&
        (layer->dim != cube->sites.dim || (layer->draw > 0) != (cube->draw_count > 0)))
        return nff_fail(
            error,
            "one NetCDF file cannot mix dimensions, or conditional draws with other snapshots");
    cube->lonlat = layer->lonlat && (cube->lonlat || cube->layer_count == 0);
    cube->sites.dim = layer->dim;
    cube->draw_count = layer->draw > cube->draw_count ? layer->draw : cube->draw_count;
    nff_stored_layer stored = {.draw = layer->draw - (layer->draw > 0), .count = layer->count};
    if ((!cube->spool && !(cube->spool = nff_scratch_file(error))) ||
        !make_room(cube, layer->count, error) ||
        (layer->snapshot &&
         !number_name(&cube->snapshots, layer->snapshot, &cube->pool, &stored.snapshot, error)) ||
        !number_name(&cube->variables, layer->variable, &cube->pool, &stored.variable, error) ||
        !nff_site_index_add(&cube->sites, layer->coords, layer->count, cube->numbers, error))
        return false;
    cube->layer_count++;
    return (fwrite(&stored, sizeof stored, 1, cube->spool) == 1 &&
            fwrite(cube->numbers, sizeof *cube->numbers, stored.count, cube->spool) ==
                stored.count &&
            fwrite(layer->values, sizeof *layer->values, stored.count, cube->spool) ==
                stored.count) ||
           blame_spool(error);
}

bool nff_cube_rewind(nff_cube *cube, nff_error *error) {
    return fseek(cube->spool, 0, SEEK_SET) == 0 || blame_spool(error);
}

bool nff_cube_take(nff_cube *cube, nff_stored_layer *layer, nff_error *error) {
    return (fread(layer, sizeof *layer, 1, cube->spool) == 1 && layer->count <= cube->capacity &&
            fread(cube->numbers, sizeof *cube->numbers, layer->count, cube->spool) ==
                layer->count &&
            fread(cube->values, sizeof *cube->values, layer->count, cube->spool) == layer->count) ||
           blame_spool(error);
}

void nff_cube_free(nff_cube *cube) {
    if (cube->spool)
        fclose(cube->spool);
    nff_site_index_free(&cube->sites);
    free_names(&cube->snapshots);
    free_names(&cube->variables);
    free(cube->numbers);
    free(cube->values);
    nff_pool_free(&cube->pool);
}
