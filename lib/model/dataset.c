#include "model/dataset.h"

#include "base/report.h"
#include "model/covariates.h"
#include "numeric/random.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *field;
    double point[NFF_MAX_DIM];
    uint32_t arrival; /* its number in order of first appearance */
} sensor_entry;

typedef struct {
    uint32_t sensor;
    int8_t side;
    double value;
    size_t arrival;
} reading_entry;

typedef struct {
    const char *name;
    size_t end; /* of its readings */
} snapshot_entry;

/* The input in order of arrival, with a hash table that numbers its sensors. */
typedef struct {
    sensor_entry *sensors;
    reading_entry *readings;
    snapshot_entry *snapshots;
    uint32_t *slots;    /* sensor + 1, or 0 */
    double *covariates; /* by arrival */
    size_t covariate_room, sensor_room, reading_room, snapshot_room, slot_count;
    bool censored;
} collector;

size_t nff_dataset_field(const nff_dataset *data, const char *name) {
    size_t f = 0;
    while (f < data->field_count && strcmp(data->field_names[f], name) != 0)
        f++;
    return f;
}

static int compare_sensors(const void *left, const void *right) {
    const sensor_entry *a = left, *b = right;
    return a->field != b->field ? strcmp(a->field, b->field)
                                : nff_compare_points(a->point, b->point, NFF_MAX_DIM);
}

static int compare_readings(const void *left, const void *right) {
    const reading_entry *a = left, *b = right;
    if (a->sensor != b->sensor)
        return a->sensor < b->sensor ? -1 : 1;
    return (a->value > b->value) - (a->value < b->value);
}

static uint32_t *find_slot(const collector *all, const sensor_entry *sensor) {
    size_t slot = nff_key_bytes(0, sensor->point, sizeof sensor->point) % all->slot_count;
    while (all->slots[slot] && compare_sensors(&all->sensors[all->slots[slot] - 1], sensor) != 0)
        slot = (slot + 1) % all->slot_count;
    return &all->slots[slot];
}

/* Room for `extra` more readings, each perhaps of a new sensor. */
static bool reserve(collector *all, const nff_dataset *data, size_t extra, nff_error *error) {
    const size_t most_sensors = data->sensor_count + extra;
    if (most_sensors >= UINT32_MAX)
        return nff_fail(error, "too many distinct sensors to fit");
    sensor_entry *sensors =
        nff_grow(all->sensors, &all->sensor_room, most_sensors, sizeof *sensors);
    if (!sensors)
        return nff_out_of_memory(error);
    all->sensors = sensors;
    reading_entry *readings =
        nff_grow(all->readings, &all->reading_room, data->reading_count + extra, sizeof *readings);
    if (!readings)
        return nff_out_of_memory(error);
    all->readings = readings;
    double *covariates =
        nff_grow(all->covariates, &all->covariate_room,
                 (data->reading_count + extra) * data->covariate_count + 1, sizeof *covariates);
    if (!covariates)
        return nff_out_of_memory(error);
    all->covariates = covariates;
    if (all->slot_count > 2 * most_sensors)
        return true;
    free(all->slots);
    all->slot_count = 4 * most_sensors + 1;
    all->slots = calloc(all->slot_count, sizeof *all->slots);
    if (!all->slots)
        return nff_out_of_memory(error);
    for (size_t i = 0; i < data->sensor_count; i++)
        *find_slot(all, &sensors[i]) = (uint32_t)i + 1;
    return true;
}

static bool collect_field(collector *all, nff_dataset *data, const nff_field *field,
                          nff_error *error) {
    const nff_sites *sites = field->sites;
    if (data->dim != 0 && data->dim != sites->dim)
        return nff_fail(error, "it is %zu-D, but earlier snapshots are %zu-D", sites->dim,
                        data->dim);
    data->dim = sites->dim;
    const size_t f = nff_dataset_field(data, field->name);
    if (f == NFF_MAX_FIELDS)
        return nff_fail(error, "the input has more than %d fields", NFF_MAX_FIELDS);
    if (f == data->field_count)
        data->field_names[data->field_count++] = nff_pool_text(&data->pool, field->name);
    if (!nff_pool_ok(&data->pool, error) || !reserve(all, data, sites->count, error))
        return false;
    for (size_t i = 0; i < sites->count; i++) {
        sensor_entry sensor = {data->field_names[f], .arrival = (uint32_t)data->sensor_count};
        for (size_t d = 0; d < sites->dim; d++)
            sensor.point[d] = sites->coords[i * sites->dim + d] + 0.0; /* −0 hashes as 0 */
        uint32_t *slot = find_slot(all, &sensor);
        if (!*slot) {
            all->sensors[data->sensor_count++] = sensor;
            *slot = (uint32_t)data->sensor_count;
        }
        for (size_t c = 0, count = data->covariate_count; c < count; c++)
            all->covariates[data->reading_count * count + c] = sites->covariates[i * count + c];
        all->readings[data->reading_count] = (reading_entry){
            *slot - 1, (int8_t)nff_field_side(field, i), field->values[i], data->reading_count};
        data->reading_count++;
    }
    all->censored |= field->sides != NULL;
    return true;
}

static bool collect_snapshot(collector *all, nff_dataset *data, const nff_snapshot *snapshot,
                             nff_error *error) {
    const size_t before = data->reading_count;
    for (size_t f = 0; f < snapshot->field_count; f++)
        if (snapshot->fields[f].sites->count > 0 &&
            !collect_field(all, data, &snapshot->fields[f], error))
            return false;
    if (data->reading_count == before)
        return true;
    snapshot_entry *snapshots =
        nff_grow(all->snapshots, &all->snapshot_room, data->snapshot_count + 1, sizeof *snapshots);
    if (!snapshots)
        return nff_out_of_memory(error);
    all->snapshots = snapshots;
    snapshots[data->snapshot_count++] =
        (snapshot_entry){nff_pool_text(&data->pool, snapshot->name), data->reading_count};
    return nff_pool_ok(&data->pool, error);
}

/* Sorts the fields and the sensors, and renumbers the readings to match. */
static void arrange_sensors(collector *all, nff_dataset *data) {
    uint32_t *rank = all->slots;
    qsort(all->sensors, data->sensor_count, sizeof *all->sensors, compare_sensors);
    size_t fields = 0;
    for (size_t i = 0; i < data->sensor_count; i++) {
        const sensor_entry *sensor = &all->sensors[i];
        if (i == 0 || sensor->field != sensor[-1].field) {
            data->field_names[fields] = sensor->field;
            data->first_sensor[fields++] = i;
        }
        rank[sensor->arrival] = (uint32_t)i;
        data->sensor_field[i] = (uint32_t)fields - 1;
        memcpy(&data->coords[i * data->dim], sensor->point, data->dim * sizeof(double));
    }
    data->first_sensor[fields] = data->sensor_count;
    for (size_t i = 0; i < data->reading_count; i++)
        all->readings[i].sensor = rank[all->readings[i].sensor];
}

/* Sorts each snapshot, and replaces repeated readings of a sensor by their mean. */
static bool arrange_readings(collector *all, nff_dataset *data, nff_error *error) {
    size_t next = 0, kept = 0;
    for (size_t s = 0; s < data->snapshot_count; s++) {
        const size_t end = all->snapshots[s].end;
        qsort(&all->readings[next], end - next, sizeof *all->readings, compare_readings);
        data->snapshot_names[s] = all->snapshots[s].name;
        for (; next < end; kept++) {
            data->sensor[kept] = all->readings[next].sensor;
            for (size_t c = 0, count = data->covariate_count; c < count; c++)
                data->covariates[kept * count + c] =
                    all->covariates[all->readings[next].arrival * count + c];
            for (size_t n = 1; next < end && all->readings[next].sensor == data->sensor[kept];
                 n++) {
                if (data->side && !nff_join_sides(&data->side[kept], all->readings[next].side))
                    return nff_fail(error, "snapshot %s repeats a site, with limits on both sides",
                                    data->snapshot_names[s]);
                data->value[kept] += (all->readings[next++].value - data->value[kept]) / (double)n;
            }
        }
        data->first_reading[s + 1] = kept;
    }
    if (kept < data->reading_count)
        nff_warn("%zu readings repeat a site in their snapshot; each such site gets their mean",
                 data->reading_count - kept);
    data->reading_count = kept;
    return true;
}

static bool arrange(collector *all, nff_dataset *data, nff_error *error) {
    data->coords = NFF_NEW(&data->pool, double, data->sensor_count * data->dim);
    data->sensor_field = NFF_NEW(&data->pool, uint32_t, data->sensor_count);
    data->first_reading = NFF_NEW(&data->pool, size_t, data->snapshot_count + 1);
    data->snapshot_names = NFF_NEW(&data->pool, const char *, data->snapshot_count);
    data->sensor = NFF_NEW(&data->pool, uint32_t, data->reading_count);
    data->value = NFF_NEW(&data->pool, double, data->reading_count);
    data->covariates = NFF_NEW(&data->pool, double, data->reading_count * data->covariate_count);
    data->side = all->censored ? NFF_NEW(&data->pool, int8_t, data->reading_count) : NULL;
    if (!nff_pool_ok(&data->pool, error))
        return false;
    arrange_sensors(all, data);
    return arrange_readings(all, data, error);
}

static bool name_covariates(nff_dataset *data, const nff_texts *names, nff_error *error) {
    if (names->count > NFF_MAX_COVARIATES)
        return nff_misuse(error, "there may be at most %d covariates", NFF_MAX_COVARIATES);
    for (; data->covariate_count < names->count; data->covariate_count++)
        data->covariate_names[data->covariate_count] =
            nff_pool_text(&data->pool, names->items[data->covariate_count]);
    return nff_pool_ok(&data->pool, error);
}

bool nff_dataset_read(nff_dataset *data, nff_reader *reader, nff_error *error) {
    *data = (nff_dataset){0};
    collector all = {0};
    nff_snapshot snapshot = {0};
    const nff_texts *covariates = &nff_reader_choices(reader)->covariates;
    bool ok = name_covariates(data, covariates, error), found = false;
    while (ok && (ok = nff_reader_next(reader, &snapshot, &found, error)) && found)
        ok = (nff_attach_covariates(&snapshot, covariates, error) &&
              collect_snapshot(&all, data, &snapshot, error)) ||
             nff_fail_in(error, "%s: snapshot %s", nff_reader_name(reader), snapshot.name);
    if (ok && (!all.snapshots || !all.sensors || !all.readings || !all.slots))
        ok = nff_fail(error, "%s: there are no readings", nff_reader_name(reader));
    ok = ok && arrange(&all, data, error);
    nff_snapshot_free(&snapshot);
    free(all.sensors);
    free(all.readings);
    free(all.snapshots);
    free(all.slots);
    free(all.covariates);
    return ok;
}

const double *nff_sensor_covariates(const nff_dataset *data, size_t sensor) {
    for (size_t i = 0; data->covariate_count > 0 && i < data->reading_count; i++)
        if (data->sensor[i] == sensor)
            return &data->covariates[i * data->covariate_count];
    return NULL;
}

uint64_t nff_dataset_key(const nff_dataset *data) {
    uint64_t key = nff_key(0, data->dim);
    for (size_t f = 0; f < data->field_count; f++)
        key = nff_key(nff_key_text(key, data->field_names[f]), data->first_sensor[f]);
    key = nff_key_bytes(key, data->coords, data->sensor_count * data->dim * sizeof(double));
    key = nff_key_bytes(key, data->first_reading, data->snapshot_count * sizeof(size_t));
    key = nff_key_bytes(key, data->sensor, data->reading_count * sizeof(uint32_t));
    key = nff_key_bytes(key, data->covariates,
                        data->reading_count * data->covariate_count * sizeof(double));
    for (size_t s = 0; s < data->snapshot_count; s++)
        key = nff_key_text(key, data->snapshot_names[s]);
    if (data->side)
        key = nff_key_bytes(key, data->side, data->reading_count);
    return nff_key_bytes(key, data->value, data->reading_count * sizeof(double));
}

void nff_dataset_free(nff_dataset *data) {
    nff_pool_free(&data->pool);
}
