#include "stats/spool.h"

#include "io/file/file.h"
#include "stats/partial.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

typedef struct nff_spooled {
    const char *name;
    off_t offset;
    off_t first; /* the offset of the snapshot's first part, once all are known */
} part;

/* Precedes each entry of a part's archive. */
typedef struct {
    char name[32];
    size_t count;
    nff_type type;
    int last;
} heading;

static bool blame_file(nff_error *error) {
    return nff_fail(error, "a scratch file in TMPDIR: %s", strerror(errno));
}

static bool write_entries(FILE *file, const nff_archive *archive) {
    for (const nff_entry *entry = archive->first; entry; entry = entry->next) {
        heading h = {.count = entry->count, .type = entry->type, .last = !entry->next};
        snprintf(h.name, sizeof h.name, "%s", entry->name);
        if (fwrite(&h, sizeof h, 1, file) != 1 ||
            fwrite(entry->data, nff_type_size(h.type), h.count, file) != h.count)
            return false;
    }
    return true;
}

static bool read_entries(FILE *file, nff_archive *archive) {
    bool ok = true;
    for (heading h = {0}; ok && !h.last;) {
        void *data = NULL;
        ok = fread(&h, sizeof h, 1, file) == 1 &&
             (data = calloc(h.count + 1, nff_type_size(h.type))) != NULL &&
             fread(data, nff_type_size(h.type), h.count, file) == h.count;
        if (ok)
            nff_archive_put(archive, h.type, data, h.count, "%s", h.name);
        free(data);
    }
    return ok;
}

bool nff_spool_put(nff_spool *spool, const nff_summary *summary, nff_error *error) {
    if (!spool->file)
        spool->file = nff_scratch_file(error);
    if (!spool->file)
        return false;
    part *parts = nff_grow(spool->parts, &spool->capacity, spool->count + 1, sizeof *parts);
    if (!parts)
        return nff_out_of_memory(error);
    spool->parts = parts;
    parts[spool->count++] =
        (part){nff_pool_text(&spool->names, summary->name), ftello(spool->file), 0};
    nff_archive archive = {0};
    const bool ok = nff_pool_ok(&spool->names, error) &&
                    nff_partial_save(summary, &archive, error) &&
                    (write_entries(spool->file, &archive) || blame_file(error));
    nff_archive_free(&archive);
    return ok;
}

static int compare_parts(const void *left, const void *right) {
    const part *a = left, *b = right;
    if (a->first != b->first)
        return a->first < b->first ? -1 : 1;
    const int order = strcmp(a->name, b->name);
    return order ? order : (a->offset > b->offset) - (a->offset < b->offset);
}

static void bring_parts_together(part *parts, size_t count) {
    qsort(parts, count, sizeof *parts, compare_parts);
    for (size_t i = 0; i < count; i++) {
        const bool continues = i > 0 && strcmp(parts[i].name, parts[i - 1].name) == 0;
        parts[i].first = continues ? parts[i - 1].first : parts[i].offset;
    }
    qsort(parts, count, sizeof *parts, compare_parts);
}

static nff_summary *take_part(nff_spool *spool, nff_detail detail, nff_error *error) {
    nff_archive archive = {0};
    const bool ok = (fseeko(spool->file, spool->parts[spool->taken++].offset, SEEK_SET) == 0 &&
                     read_entries(spool->file, &archive)) ||
                    blame_file(error);
    nff_summary *summary =
        ok && nff_pool_ok(&archive.pool, error) ? nff_partial_load(&archive, detail, error) : NULL;
    nff_archive_free(&archive);
    return summary;
}

nff_summary *nff_spool_take(nff_spool *spool, nff_detail detail, nff_error *error) {
    if (spool->taken == 0)
        bring_parts_together(spool->parts, spool->count);
    const off_t first = spool->parts[spool->taken].first;
    nff_summary *whole = take_part(spool, detail, error);
    bool ok = whole != NULL;
    while (ok && spool->taken < spool->count && spool->parts[spool->taken].first == first) {
        nff_summary *more = take_part(spool, detail, error);
        ok = more != NULL;
        for (size_t f = 0; ok && f < more->field_count; f++)
            ok = nff_summary_merge(whole, more->fields[f], error);
        nff_summary_free(more);
    }
    if (!ok)
        nff_summary_free(whole);
    return ok ? whole : NULL;
}

void nff_spool_free(nff_spool *spool) {
    if (spool->file)
        fclose(spool->file);
    nff_pool_free(&spool->names);
    free(spool->parts);
}
