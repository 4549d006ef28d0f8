#include "base/snapshot.h"

#include "base/pool.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void vacate(nff_field *field) {
    nff_sites_release(field->sites);
    free(field->sides);
    field->sides = NULL;
}

static void remove_fields(nff_snapshot *snapshot) {
    for (size_t f = 0; f < snapshot->field_count; f++)
        vacate(&snapshot->fields[f]);
    snapshot->field_count = 0;
}

static bool set_name(char target[NFF_MAX_NAME + 1], const char *name, nff_error *error) {
    const size_t length = strlen(name);
    if (length > NFF_MAX_NAME)
        return nff_fail(error, "the name '%.32s...' is longer than %d bytes", name, NFF_MAX_NAME);
    memmove(target, name, length + 1);
    return true;
}

bool nff_snapshot_reset(nff_snapshot *snapshot, const char *name, uint64_t draw, nff_error *error) {
    remove_fields(snapshot);
    snapshot->draw = draw;
    return set_name(snapshot->name, name, error);
}

void nff_snapshot_number(nff_snapshot *snapshot, size_t index) {
    remove_fields(snapshot);
    snapshot->draw = 0;
    snprintf(snapshot->name, sizeof snapshot->name, "%zu", index + 1);
}

static bool make_room(nff_snapshot *snapshot, const char *name, const nff_sites *sites,
                      nff_error *error) {
    const size_t count = snapshot->field_count, known = snapshot->capacity;
    if (nff_snapshot_find(snapshot, name))
        return nff_fail(error, "snapshot %s already has a field %s", snapshot->name, name);
    if (count == NFF_MAX_FIELDS)
        return nff_fail(error, "snapshot %s has more than %d fields", snapshot->name,
                        NFF_MAX_FIELDS);
    if (count > 0 && snapshot->fields[0].sites->dim != sites->dim)
        return nff_fail(error, "snapshot %s: field %s is %zu-D but field %s is %zu-D",
                        snapshot->name, name, sites->dim, snapshot->fields[0].name,
                        snapshot->fields[0].sites->dim);
    nff_field *fields = nff_grow(snapshot->fields, &snapshot->capacity, count + 1, sizeof *fields);
    if (!fields)
        return nff_out_of_memory(error);
    snapshot->fields = fields;
    memset(fields + known, 0, (snapshot->capacity - known) * sizeof *fields);
    double *values =
        nff_grow(fields[count].values, &fields[count].capacity, sites->count, sizeof *values);
    if (!values)
        return nff_out_of_memory(error);
    fields[count].values = values;
    return set_name(fields[count].name, name, error);
}

double *nff_snapshot_add(nff_snapshot *snapshot, const char *name, nff_sites *sites,
                         nff_error *error) {
    if (!make_room(snapshot, name, sites, error))
        return NULL;
    nff_field *field = &snapshot->fields[snapshot->field_count++];
    field->sites = nff_sites_retain(sites);
    return field->values;
}

bool nff_snapshot_censor(nff_snapshot *snapshot, size_t site, nff_side side, nff_error *error) {
    nff_field *field = &snapshot->fields[snapshot->field_count - 1];
    if (!field->sides && side == NFF_EXACT)
        return true;
    if (!field->sides && !(field->sides = calloc(field->sites->count, sizeof *field->sides)))
        return nff_out_of_memory(error);
    field->sides[site] = (int8_t)side;
    return true;
}

bool nff_snapshot_add_copy(nff_snapshot *snapshot, const nff_field *field, nff_error *error) {
    double *values = nff_snapshot_add(snapshot, field->name, field->sites, error);
    if (!values)
        return false;
    memcpy(values, field->values, field->sites->count * sizeof *values);
    for (size_t i = 0; field->sides && i < field->sites->count; i++)
        if (!nff_snapshot_censor(snapshot, i, nff_field_side(field, i), error))
            return false;
    return true;
}

const nff_field *nff_snapshot_find(const nff_snapshot *snapshot, const char *name) {
    for (size_t f = 0; f < snapshot->field_count; f++)
        if (strcmp(snapshot->fields[f].name, name) == 0)
            return &snapshot->fields[f];
    return NULL;
}

size_t nff_site_total(const nff_snapshot *snapshot) {
    size_t total = 0;
    for (size_t f = 0; f < snapshot->field_count; f++)
        total += snapshot->fields[f].sites->count;
    return total;
}

void nff_snapshot_drop(nff_snapshot *snapshot, const char *name) {
    const nff_field *found = nff_snapshot_find(snapshot, name);
    if (!found)
        return;
    const size_t f = (size_t)(found - snapshot->fields);
    vacate(&snapshot->fields[f]);
    const nff_field spare = *found;
    snapshot->field_count--;
    memmove(&snapshot->fields[f], found + 1, (snapshot->field_count - f) * sizeof spare);
    snapshot->fields[snapshot->field_count] = spare;
}

bool nff_snapshot_copy(nff_snapshot *target, const nff_snapshot *source, nff_error *error) {
    target->lonlat = source->lonlat;
    if (!nff_snapshot_reset(target, source->name, source->draw, error))
        return false;
    for (size_t f = 0; f < source->field_count; f++)
        if (!nff_snapshot_add_copy(target, &source->fields[f], error))
            return false;
    return true;
}

void nff_snapshot_free(nff_snapshot *snapshot) {
    remove_fields(snapshot);
    for (size_t f = 0; f < snapshot->capacity; f++)
        free(snapshot->fields[f].values);
    free(snapshot->fields);
    *snapshot = (nff_snapshot){0};
}
