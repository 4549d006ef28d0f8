#include "base/pool.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64 };

struct nff_pool_block {
    struct nff_pool_block *older;
};

void *nff_pool_alloc(nff_pool *pool, size_t count, size_t size) {
    const size_t overhead = sizeof(struct nff_pool_block) + ALIGNMENT;
    const bool fits = size == 0 || count <= (PTRDIFF_MAX - overhead) / size;
    /* calloc leaves large blocks untouched until they are used. */
    struct nff_pool_block *block = fits ? calloc(1, count * size + overhead) : NULL;
    if (!block) {
        pool->failed = true;
        return NULL;
    }
    block->older = pool->newest;
    pool->newest = block;
    char *start = (char *)(block + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT);
}

void *nff_pool_copy(nff_pool *pool, const void *source, size_t count, size_t size) {
    void *copy = nff_pool_alloc(pool, count, size);
    if (copy && count > 0)
        memcpy(copy, source, count * size);
    return copy;
}

char *nff_pool_text(nff_pool *pool, const char *text) {
    return nff_pool_copy(pool, text, strlen(text) + 1, 1);
}

void nff_pool_free(nff_pool *pool) {
    struct nff_pool_block *block = pool->newest;
    *pool = (nff_pool){0};
    while (block) {
        struct nff_pool_block *older = block->older;
        free(block);
        block = older;
    }
}

void *nff_grow(void *items, size_t *capacity, size_t needed, size_t size) {
    if (items && needed <= *capacity)
        return items;
    const size_t wanted = nff_max(nff_max(needed, 4), *capacity + *capacity / 2);
    void *grown = wanted <= PTRDIFF_MAX / size ? realloc(items, wanted * size) : NULL;
    if (grown)
        *capacity = wanted;
    return grown;
}
