#include "base/archive.h"

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { NAME_SIZE = 512 };

#define FORMAT_NAME(text, format)                                                                  \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vsnprintf(text, NAME_SIZE, format, arguments);                                             \
        va_end(arguments);                                                                         \
    } while (0)

size_t nff_type_size(nff_type type) {
    return type == NFF_TEXT ? 1 : type == NFF_F32 ? sizeof(float) : sizeof(double);
}

void nff_archive_put(nff_archive *archive, nff_type type, const void *data, size_t count,
                     const char *name, ...) {
    char text[NAME_SIZE];
    FORMAT_NAME(text, name);
    nff_entry *entry = NFF_NEW(&archive->pool, nff_entry, 1);
    void *copy = nff_pool_alloc(&archive->pool, count + 1, nff_type_size(type));
    const char *kept_name = nff_pool_text(&archive->pool, text);
    if (!entry || !copy || !kept_name)
        return;
    if (count > 0)
        memcpy(copy, data, count * nff_type_size(type));
    *entry = (nff_entry){kept_name, type, count, copy, NULL};
    *(archive->last ? &archive->last->next : &archive->first) = entry;
    archive->last = entry;
}

void nff_archive_put_real(nff_archive *archive, const char *name, double value) {
    nff_archive_put(archive, NFF_F64, &value, 1, "%s", name);
}

void nff_archive_put_count(nff_archive *archive, const char *name, size_t value) {
    nff_archive_put(archive, NFF_U64, &(uint64_t){value}, 1, "%s", name);
}

void nff_archive_put_text(nff_archive *archive, const char *name, const char *text) {
    nff_archive_put(archive, NFF_TEXT, text, strlen(text), "%s", name);
}

const nff_entry *nff_archive_find(const nff_archive *archive, nff_type type, const char *name,
                                  ...) {
    char text[NAME_SIZE];
    FORMAT_NAME(text, name);
    for (const nff_entry *entry = archive->first; entry; entry = entry->next)
        if (entry->type == type && strcmp(entry->name, text) == 0)
            return entry;
    return NULL;
}

static bool is_finite(const nff_entry *entry) {
    for (size_t i = 0; i < entry->count; i++)
        if ((entry->type == NFF_F64 && !isfinite(((const double *)entry->data)[i])) ||
            (entry->type == NFF_F32 && !isfinite(((const float *)entry->data)[i])))
            return false;
    return true;
}

const void *nff_archive_get(const nff_archive *archive, nff_type type, size_t count,
                            nff_error *error, const char *name, ...) {
    char text[NAME_SIZE];
    FORMAT_NAME(text, name);
    const nff_entry *entry = nff_archive_find(archive, type, "%s", text);
    if (!entry)
        nff_error_set(error, NFF_FAILURE, "entry %s is missing", text);
    else if (entry->count != count)
        nff_error_set(error, NFF_FAILURE, "entry %s has %zu numbers, not %zu", text, entry->count,
                      count);
    else if (!is_finite(entry))
        nff_error_set(error, NFF_FAILURE, "entry %s is not finite", text);
    else
        return entry->data;
    return NULL;
}

bool nff_archive_get_real(const nff_archive *archive, const char *name, double *value,
                          nff_error *error) {
    const double *stored = nff_archive_get(archive, NFF_F64, 1, error, "%s", name);
    if (stored)
        *value = *stored;
    return stored != NULL;
}

bool nff_archive_get_count(const nff_archive *archive, const char *name, size_t least, size_t most,
                           size_t *value, nff_error *error) {
    const uint64_t *stored = nff_archive_get(archive, NFF_U64, 1, error, "%s", name);
    if (!stored)
        return false;
    if (*stored < least || *stored > most)
        return nff_fail(error, "entry %s is outside its limits, %zu to %zu", name, least, most);
    *value = (size_t)*stored;
    return true;
}

const char *nff_archive_get_text(const nff_archive *archive, const char *name, nff_error *error) {
    const nff_entry *entry = nff_archive_find(archive, NFF_TEXT, "%s", name);
    if (!entry)
        nff_error_set(error, NFF_FAILURE, "entry %s is missing", name);
    return entry ? entry->data : NULL;
}

void nff_archive_free(nff_archive *archive) {
    nff_pool_free(&archive->pool);
    *archive = (nff_archive){0};
}
