#include "io/netcdf/slab.h"

#include <stdlib.h>

enum { MOST_RAGGED = 1 << 28 };

/* Leaves the variable's part of the slab in `block`, and gives its shape. */
static bool read_block(nff_slab *slab, const nff_variable *v, size_t *count, nff_error *error) {
    const nff_variable *field = slab->structure->fields[0];
    size_t start[NFF_MOST_DIMS] = {0};
    double size = 1;
    for (size_t d = 0; d < v->rank; d++) {
        const size_t own = nff_dimension_of(field, v->dims[d]);
        start[d] = own < field->rank ? slab->start[own] : 0;
        count[d] = own < field->rank ? slab->count[own] : v->lengths[d];
        size *= (double)count[d];
    }
    double *block = size <= MOST_RAGGED
                        ? nff_grow(slab->block, &slab->block_capacity, (size_t)size, sizeof *block)
                        : NULL;
    if (!block)
        return nff_out_of_memory(error);
    slab->block = block;
    return nff_netcdf_numbers(slab->file, v, start, count, block, error);
}

/* The link holds either each reading's station, or each station's number of readings. */
static bool find_stations(nff_slab *slab, nff_error *error) {
    const nff_variable *link = slab->structure->link;
    size_t count[NFF_MOST_DIMS] = {0}, station_count = 0, filled = 0;
    slab->stations = calloc(slab->size, sizeof *slab->stations);
    if (!slab->stations)
        return nff_out_of_memory(error);
    if (!read_block(slab, link, count, error) ||
        !nff_netcdf_ok(
            nff_nc.inq_dim(slab->file->id, slab->structure->station_dim, NULL, &station_count),
            link->name, error))
        return false;
    for (size_t i = 0; i < count[0]; i++) {
        const double number = slab->block[i];
        const bool is_size = link->dims[0] == slab->structure->station_dim;
        if (!(number >= 0) || (is_size ? number > (double)(slab->size - filled)
                                       : number >= (double)station_count || filled == slab->size))
            break;
        for (size_t k = 0; k < (is_size ? (size_t)number : 1); k++)
            slab->stations[filled++] = is_size ? i : (size_t)number;
    }
    return filled == slab->size ||
           nff_fail(error, "%s does not give each reading a station", link->name);
}

bool nff_slab_open(nff_slab *slab, const nff_netcdf_file *file,
                   const nff_netcdf_structure *structure, nff_error *error) {
    const nff_variable *field = structure->fields[0];
    *slab = (nff_slab){.file = file, .structure = structure};
    double size = 1;
    for (size_t d = 0; d < field->rank; d++) {
        if (field->lengths[d] == 0)
            return nff_fail(error, "%s is empty", field->name);
        slab->count[d] =
            d == structure->snapshot_axis || d == structure->draw_axis ? 1 : field->lengths[d];
        size *= (double)slab->count[d];
    }
    const int limit = structure->is_ragged ? MOST_RAGGED : NFF_MAX_SITES;
    if (size > limit)
        return nff_fail(error, "%s has %.0f values at a time, past the limit of %d", field->name,
                        size, limit);
    slab->size = (size_t)size;
    return !structure->link || find_stations(slab, error);
}

bool nff_slab_read(nff_slab *slab, const nff_variable *v, double *values, nff_error *error) {
    const nff_variable *field = slab->structure->fields[0];
    size_t count[NFF_MOST_DIMS] = {0}, index[NFF_MOST_DIMS] = {0};
    size_t steps[NFF_MOST_DIMS + 1] = {
        0}; /* in the block, along each of the field's dimensions and the stations */
    if (!read_block(slab, v, count, error))
        return false;
    for (size_t d = v->rank, step = 1; d-- > 0; step *= count[d])
        steps[nff_dimension_of(field, v->dims[d])] += step;
    for (size_t i = 0, offset = 0; i < slab->size; i++) {
        values[i] =
            slab->block[offset + (slab->stations ? steps[field->rank] * slab->stations[i] : 0)];
        for (size_t d = field->rank; d-- > 0; index[d] = 0) {
            offset += steps[d];
            if (++index[d] < slab->count[d])
                break;
            offset -= steps[d] * slab->count[d];
        }
    }
    return true;
}

bool nff_slab_advance(nff_slab *slab) {
    const nff_variable *field = slab->structure->fields[0];
    const size_t axes[] = {slab->structure->draw_axis, slab->structure->snapshot_axis};
    for (size_t i = 0; i < NFF_LENGTH(axes); i++) {
        if (axes[i] == field->rank)
            continue;
        if (++slab->start[axes[i]] < field->lengths[axes[i]])
            return true;
        slab->start[axes[i]] = 0;
    }
    return false;
}

void nff_slab_free(nff_slab *slab) {
    free(slab->stations);
    free(slab->block);
}
