#include "model/subset.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    uint32_t sensor;
    size_t reading;
} entry;

static int compare_entries(const void *left, const void *right) {
    const entry *a = left, *b = right;
    return (a->sensor > b->sensor) - (a->sensor < b->sensor);
}

/* `number` comes as whether each sensor is kept, and leaves as its new number. */
static void copy_sensors(nff_dataset *subset, const nff_dataset *source, uint32_t *number) {
    subset->sensor_count = 0;
    for (size_t f = 0; f < source->field_count; f++) {
        for (size_t s = source->first_sensor[f]; s < source->first_sensor[f + 1]; s++) {
            if (!number[s])
                continue;
            number[s] = (uint32_t)subset->sensor_count++;
            subset->sensor_field[number[s]] = (uint32_t)f;
            memcpy(&subset->coords[number[s] * source->dim], &source->coords[s * source->dim],
                   source->dim * sizeof(double));
        }
        subset->first_sensor[f + 1] = subset->sensor_count;
    }
}

static void copy_readings(nff_dataset *subset, const nff_dataset *source, const entry *entries,
                          size_t count) {
    const size_t covariates = source->covariate_count;
    for (const entry *next = entries; next < entries + count; next++) {
        const size_t i = subset->reading_count++;
        subset->sensor[i] = next->sensor;
        subset->value[i] = source->value[next->reading];
        if (source->side)
            subset->side[i] = source->side[next->reading];
        for (size_t c = 0; c < covariates; c++)
            subset->covariates[i * covariates + c] =
                source->covariates[next->reading * covariates + c];
    }
}

bool nff_dataset_subset(nff_dataset *subset, const nff_dataset *source, const bool *dropped,
                        const uint32_t *owner, nff_error *error) {
    const size_t readings = source->reading_count;
    nff_pool scratch = {0}, *pool = &subset->pool;
    *subset = *source;
    subset->pool = (nff_pool){0};
    subset->reading_count = 0;
    subset->coords = NFF_NEW(pool, double, source->sensor_count * source->dim);
    subset->sensor_field = NFF_NEW(pool, uint32_t, source->sensor_count);
    subset->first_reading = NFF_NEW(pool, size_t, source->snapshot_count + 1);
    subset->sensor = NFF_NEW(pool, uint32_t, readings);
    subset->value = NFF_NEW(pool, double, readings);
    subset->side = source->side ? NFF_NEW(pool, int8_t, readings) : NULL;
    subset->covariates = NFF_NEW(pool, double, readings * source->covariate_count);
    uint32_t *number = NFF_NEW(&scratch, uint32_t, source->sensor_count);
    entry *entries = NFF_NEW(&scratch, entry, source->sensor_count);
    const bool ok = nff_pool_ok(pool, error) && nff_pool_ok(&scratch, error);
    for (size_t i = 0; ok && i < readings; i++)
        number[owner ? owner[source->sensor[i]] : source->sensor[i]] |= !dropped || !dropped[i];
    if (ok)
        copy_sensors(subset, source, number);
    for (size_t s = 0; ok && s < source->snapshot_count; s++) {
        size_t count = 0;
        for (size_t i = source->first_reading[s]; i < source->first_reading[s + 1]; i++)
            if (!dropped || !dropped[i])
                entries[count++] =
                    (entry){number[owner ? owner[source->sensor[i]] : source->sensor[i]], i};
        if (owner)
            qsort(entries, count, sizeof *entries, compare_entries);
        copy_readings(subset, source, entries, count);
        subset->first_reading[s + 1] = subset->reading_count;
    }
    nff_pool_free(&scratch);
    return ok;
}

bool nff_dataset_view(const nff_dataset *data, size_t snapshot, nff_snapshot_view *view,
                      nff_pool *pool) {
    const size_t first = data->first_reading[snapshot], end = data->first_reading[snapshot + 1];
    double *coords = NFF_NEW(pool, double, (end - first) * data->dim);
    view->given = (nff_given){.snapshot = data->snapshot_names[snapshot]};
    for (size_t i = first; coords && i < end; i++, coords += data->dim) {
        const size_t sensor = data->sensor[i], f = data->sensor_field[sensor];
        if (!view->given.fields[f]) {
            view->sites[f] =
                (nff_sites){0, data->dim, coords, data->covariate_count,
                            .covariates = data->covariates + i * data->covariate_count};
            view->fields[f] = (nff_field){.sites = &view->sites[f],
                                          .values = data->value + i,
                                          .sides = data->side ? data->side + i : NULL};
            memcpy(view->fields[f].name, data->field_names[f], strlen(data->field_names[f]));
            view->given.fields[f] = &view->fields[f];
        }
        view->sites[f].count++;
        memcpy(coords, &data->coords[sensor * data->dim], data->dim * sizeof *coords);
    }
    return coords != NULL;
}

size_t nff_snapshot_of(const nff_dataset *data, size_t reading) {
    size_t low = 0;
    for (size_t high = data->snapshot_count; high - low > 1;) {
        const size_t middle = (low + high) / 2;
        *(data->first_reading[middle] <= reading ? &low : &high) = middle;
    }
    return low;
}
