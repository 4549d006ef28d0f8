/* Named arrays in memory: what a model, a checkpoint or a partial result is stored as. */
#ifndef NFF_BASE_ARCHIVE_H
#define NFF_BASE_ARCHIVE_H

#include "base/pool.h"

typedef enum { NFF_F64, NFF_F32, NFF_U64, NFF_TEXT } nff_type;

typedef struct nff_entry {
    const char *name;
    nff_type type;
    size_t count; /* numbers, or bytes of text before its NUL */
    const void *data;
    struct nff_entry *next;
} nff_entry;

/* Starts as {0}. Entries stay in the order they were put. */
typedef struct {
    nff_pool pool;
    nff_entry *first, *last;
    unsigned version; /* to write: 2 if a reader of format version 1 would misread it, else 0 */
} nff_archive;

size_t nff_type_size(nff_type type);

/* Each copies its data under a name made like printf's. A failed allocation stays in `pool`,
 * and is reported when the archive is written. */
void nff_archive_put(nff_archive *archive, nff_type type, const void *data, size_t count,
                     const char *name, ...) NFF_PRINTF(5, 6);
void nff_archive_put_real(nff_archive *archive, const char *name, double value);
void nff_archive_put_count(nff_archive *archive, const char *name, size_t value);
void nff_archive_put_text(nff_archive *archive, const char *name, const char *text);

/* NULL if there is no such entry of that type. */
const nff_entry *nff_archive_find(const nff_archive *archive, nff_type type, const char *name, ...)
    NFF_PRINTF(3, 4);

/* The entry's data, which the archive owns; NULL unless it has exactly `count` finite numbers. */
const void *nff_archive_get(const nff_archive *archive, nff_type type, size_t count,
                            nff_error *error, const char *name, ...) NFF_PRINTF(5, 6);
bool nff_archive_get_real(const nff_archive *archive, const char *name, double *value,
                          nff_error *error);
bool nff_archive_get_count(const nff_archive *archive, const char *name, size_t least, size_t most,
                           size_t *value, nff_error *error);
const char *nff_archive_get_text(const nff_archive *archive, const char *name, nff_error *error);

void nff_archive_free(nff_archive *archive);

#endif
