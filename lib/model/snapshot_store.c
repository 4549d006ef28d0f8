#include "model/snapshot_store.h"

#include "io/file/file.h"
#include "numeric/random.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A name is known by two hashes of it: 128 bits do not collide. */
typedef struct {
    uint64_t hash[2];
    off_t offset;
    size_t field_count;
} label;

typedef struct {
    size_t count, dim, name_length, side_count;
} field_header;

struct nff_snapshot_store {
    FILE *file;
    label *labels;
    size_t count, capacity;
};

static label label_of(const char *name) {
    return (label){.hash = {nff_key_text(0, name), nff_key_text(1, name)}};
}

static int compare_labels(const void *left, const void *right) {
    return memcmp(((const label *)left)->hash, ((const label *)right)->hash, 2 * sizeof(uint64_t));
}

static bool file_failed(nff_error *error) {
    return nff_fail(error, "temporary file: %s; set TMPDIR to a folder with room", strerror(errno));
}

static bool put_away(nff_snapshot_store *store, const nff_snapshot *snapshot, nff_error *error) {
    label *labels = nff_grow(store->labels, &store->capacity, store->count + 1, sizeof *labels);
    if (!labels)
        return nff_out_of_memory(error);
    store->labels = labels;
    label *entry = &labels[store->count++];
    *entry = label_of(snapshot->name);
    entry->offset = ftello(store->file);
    entry->field_count = snapshot->field_count;
    for (size_t f = 0; f < snapshot->field_count; f++) {
        const nff_field *field = &snapshot->fields[f];
        const field_header header = {field->sites->count, field->sites->dim, strlen(field->name),
                                     field->sides ? field->sites->count : 0};
        fwrite(&header, sizeof header, 1, store->file);
        fwrite(field->name, 1, header.name_length, store->file);
        fwrite(field->sites->coords, sizeof(double), header.count * header.dim, store->file);
        fwrite(field->values, sizeof(double), header.count, store->file);
        if (field->sides)
            fwrite(field->sides, 1, header.count, store->file);
    }
    return (entry->offset >= 0 && !ferror(store->file)) || file_failed(error);
}

static bool fill(nff_snapshot_store *store, nff_reader *reader, nff_error *error) {
    nff_snapshot snapshot = {0};
    store->file = nff_scratch_file(error);
    bool ok = store->file != NULL, found = false;
    while (ok && (ok = nff_reader_next(reader, &snapshot, &found, error)) && found)
        ok = put_away(store, &snapshot, error);
    nff_snapshot_free(&snapshot);
    if (!ok || (fflush(store->file) != 0 && !file_failed(error)))
        return false;
    if (!store->labels)
        return nff_fail(error, "%s: there are no readings", nff_reader_name(reader));
    qsort(store->labels, store->count, sizeof(label), compare_labels);
    for (size_t i = 1; i < store->count; i++)
        if (compare_labels(&store->labels[i - 1], &store->labels[i]) == 0)
            return nff_fail(error,
                            "%s: two snapshots have one name, so sites cannot be matched "
                            "to them",
                            nff_reader_name(reader));
    return true;
}

nff_snapshot_store *nff_snapshot_store_fill(nff_reader *reader, nff_error *error) {
    nff_snapshot_store *store = calloc(1, sizeof *store);
    if (store ? fill(store, reader, error) : nff_out_of_memory(error))
        return store;
    nff_snapshot_store_free(store);
    return NULL;
}

static bool fetch_field(FILE *file, nff_snapshot *snapshot, nff_error *error) {
    field_header header;
    char name[NFF_MAX_NAME + 1] = "";
    if (fread(&header, sizeof header, 1, file) != 1 ||
        fread(name, 1, nff_min(header.name_length, NFF_MAX_NAME), file) != header.name_length)
        return file_failed(error);
    nff_sites *sites = nff_sites_new(header.count, header.dim, NULL, error);
    double *values = sites ? nff_snapshot_add(snapshot, name, sites, error) : NULL;
    bool ok =
        values &&
        ((fread(sites->coords, header.dim * sizeof(double), header.count, file) == header.count &&
          fread(values, sizeof(double), header.count, file) == header.count) ||
         file_failed(error));
    for (size_t i = 0; ok && i < header.side_count; i++) {
        int8_t side = NFF_EXACT;
        ok = fread(&side, 1, 1, file) == 1 ? nff_snapshot_censor(snapshot, i, (nff_side)side, error)
                                           : file_failed(error);
    }
    nff_sites_release(sites);
    return ok;
}

bool nff_snapshot_store_fetch(nff_snapshot_store *store, const char *name, nff_snapshot *snapshot,
                              nff_error *error) {
    const label wanted = label_of(name);
    const label *entry =
        bsearch(&wanted, store->labels, store->count, sizeof wanted, compare_labels);
    if (!nff_snapshot_reset(snapshot, name, 0, error))
        return false;
    if (entry && fseeko(store->file, entry->offset, SEEK_SET) != 0)
        return file_failed(error);
    for (size_t f = 0; entry && f < entry->field_count; f++)
        if (!fetch_field(store->file, snapshot, error))
            return false;
    return true;
}

void nff_snapshot_store_free(nff_snapshot_store *store) {
    if (!store)
        return;
    if (store->file)
        fclose(store->file);
    free(store->labels);
    free(store);
}
