#include "io/file/sorter.h"

#include "base/pool.h"
#include "io/file/file.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* FAN_IN runs of one level merge into one of the next, so few are ever open. */
enum { FAN_IN = 16, MOST_RUNS = FAN_IN * 16 };

/* In memory and in a run alike, a record follows its size in words. */
typedef uint64_t word;

typedef struct {
    FILE *file;
    size_t level, capacity;
    word *buffer;
    const word *head; /* in `buffer`, or NULL at the end of the run */
} run;

struct nff_sorter {
    nff_record_order *order;
    size_t budget, used, capacity; /* words */
    word *held;
    const word **sorted;
    size_t count, sorted_capacity, position;
    run runs[MOST_RUNS];
    size_t run_count;
    run *least;
};

static bool scratch_failure(nff_error *error) {
    return nff_fail(error, "temporary file: %s; set TMPDIR to a folder with more room",
                    strerror(errno));
}

static bool write_record(FILE *file, const word *record, nff_error *error) {
    const size_t words = (size_t)record[-1] + 1;
    return fwrite(record - 1, sizeof(word), words, file) == words || scratch_failure(error);
}

static bool read_head(run *r, nff_error *error) {
    word size = 0;
    r->head = NULL;
    if (fread(&size, sizeof size, 1, r->file) != 1)
        return !ferror(r->file) || scratch_failure(error);
    word *buffer = nff_grow(r->buffer, &r->capacity, (size_t)size + 1, sizeof *buffer);
    if (!buffer)
        return nff_out_of_memory(error);
    r->buffer = buffer;
    buffer[0] = size;
    r->head = buffer + 1;
    return fread(buffer + 1, sizeof(word), (size_t)size, r->file) == size || scratch_failure(error);
}

static void close_runs(nff_sorter *sorter, size_t first) {
    while (sorter->run_count > first) {
        run *r = &sorter->runs[--sorter->run_count];
        fclose(r->file);
        free(r->buffer);
    }
}

static void find_least(nff_sorter *sorter, size_t first) {
    sorter->least = NULL;
    for (run *r = sorter->runs + first; r < sorter->runs + sorter->run_count; r++)
        if (r->head && (!sorter->least || sorter->order(&r->head, &sorter->least->head) < 0))
            sorter->least = r;
}

static bool start_merging(nff_sorter *sorter, size_t first, nff_error *error) {
    for (run *r = sorter->runs + first; r < sorter->runs + sorter->run_count; r++)
        if (fseek(r->file, 0, SEEK_SET) == 0 ? !read_head(r, error) : !scratch_failure(error))
            return false;
    find_least(sorter, first);
    return true;
}

static bool merge_last_runs(nff_sorter *sorter, nff_error *error) {
    const size_t first = sorter->run_count - FAN_IN;
    const run merged = {.file = nff_scratch_file(error), .level = sorter->runs[first].level + 1};
    if (!merged.file)
        return false;
    bool ok = start_merging(sorter, first, error);
    for (; ok && sorter->least; find_least(sorter, first))
        ok = write_record(merged.file, sorter->least->head, error) &&
             read_head(sorter->least, error);
    close_runs(sorter, first);
    sorter->runs[sorter->run_count++] = merged;
    return ok;
}

static bool sort_held(nff_sorter *sorter, nff_error *error) {
    const word **sorted =
        nff_grow(sorter->sorted, &sorter->sorted_capacity, sorter->count, sizeof(const word *));
    if (!sorted)
        return nff_out_of_memory(error);
    sorter->sorted = sorted;
    for (size_t i = 0, at = 0; i < sorter->count; i++, at += (size_t)sorter->held[at] + 1)
        sorted[i] = sorter->held + at + 1;
    qsort(sorted, sorter->count, sizeof(const word *), sorter->order);
    return true;
}

static bool spill(nff_sorter *sorter, nff_error *error) {
    FILE *file = sort_held(sorter, error) ? nff_scratch_file(error) : NULL;
    if (!file)
        return false;
    run *runs = sorter->runs;
    runs[sorter->run_count++] = (run){.file = file};
    bool ok = true;
    for (size_t i = 0; ok && i < sorter->count; i++)
        ok = write_record(file, sorter->sorted[i], error);
    sorter->count = sorter->used = 0;
    while (ok && sorter->run_count >= FAN_IN &&
           runs[sorter->run_count - FAN_IN].level == runs[sorter->run_count - 1].level)
        ok = merge_last_runs(sorter, error);
    return ok;
}

nff_sorter *nff_sorter_new(nff_record_order *order, size_t budget, nff_error *error) {
    nff_sorter *sorter = calloc(1, sizeof *sorter);
    if (!sorter) {
        (void)nff_out_of_memory(error);
        return NULL;
    }
    sorter->order = order;
    sorter->budget = budget / sizeof(word);
    return sorter;
}

bool nff_sorter_add(nff_sorter *sorter, const void *record, size_t size, nff_error *error) {
    const size_t words = (size + sizeof(word) - 1) / sizeof(word);
    if (sorter->used > sorter->budget && !spill(sorter, error))
        return false;
    word *held = nff_grow(sorter->held, &sorter->capacity, sorter->used + words + 1, sizeof *held);
    if (!held)
        return nff_out_of_memory(error);
    sorter->held = held;
    held[sorter->used + words] = 0;
    held[sorter->used] = words;
    memcpy(held + sorter->used + 1, record, size);
    sorter->used += words + 1;
    sorter->count++;
    return true;
}

bool nff_sorter_rewind(nff_sorter *sorter, nff_error *error) {
    sorter->position = 0;
    if (sorter->run_count == 0)
        return sort_held(sorter, error);
    if (sorter->count > 0 && !spill(sorter, error))
        return false;
    free(sorter->held);
    sorter->held = NULL;
    return start_merging(sorter, 0, error);
}

const void *nff_sorter_current(const nff_sorter *sorter) {
    if (sorter->run_count > 0)
        return sorter->least ? sorter->least->head : NULL;
    return sorter->position < sorter->count ? sorter->sorted[sorter->position] : NULL;
}

bool nff_sorter_advance(nff_sorter *sorter, nff_error *error) {
    sorter->position++;
    if (sorter->least && !read_head(sorter->least, error))
        return false;
    find_least(sorter, 0);
    return true;
}

void nff_sorter_free(nff_sorter *sorter) {
    if (!sorter)
        return;
    close_runs(sorter, 0);
    free(sorter->held);
    free(sorter->sorted);
    free(sorter);
}
