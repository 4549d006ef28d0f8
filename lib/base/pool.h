/* Allocations that share one lifetime. Ask for several, check once, and free them together. */
#ifndef NFF_BASE_POOL_H
#define NFF_BASE_POOL_H

#include "base/error.h"

#include <stddef.h>

/* Starts as {0}. */
typedef struct {
    struct nff_pool_block *newest;
    bool failed;
} nff_pool;

/* Zeroed and 64-byte aligned; a count of 0 is fine. NULL marks the pool as failed. */
void *nff_pool_alloc(nff_pool *pool, size_t count, size_t size);
#define NFF_NEW(pool, type, count) ((type *)nff_pool_alloc(pool, count, sizeof(type)))

void *nff_pool_copy(nff_pool *pool, const void *source, size_t count, size_t size);
char *nff_pool_text(nff_pool *pool, const char *text);

/* False, with the cause, if any allocation failed. */
static inline bool nff_pool_ok(const nff_pool *pool, nff_error *error) {
    return !pool->failed || nff_out_of_memory(error);
}

/* The pool may lie inside one of its own blocks. Otherwise it is empty and usable afterwards. */
void nff_pool_free(nff_pool *pool);

/* For arrays that grow on the heap: returns room for at least `needed` items, or NULL with
 * `items` untouched. */
void *nff_grow(void *items, size_t *capacity, size_t needed, size_t size);

static inline size_t nff_min(size_t a, size_t b) {
    return a < b ? a : b;
}

static inline size_t nff_max(size_t a, size_t b) {
    return a > b ? a : b;
}

#define NFF_LENGTH(array) (sizeof(array) / sizeof((array)[0]))

#endif
