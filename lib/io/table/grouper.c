#include "io/table/grouper.h"

#include "base/pool.h"
#include "io/file/cell.h"
#include "io/file/sorter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { BATCH_READINGS = 256, MEMORY_BUDGET = 1 << 21, MOST_READINGS = 2 * NFF_MAX_SITES };

/* Readings from consecutive rows of one snapshot. Its name follows them. */
typedef struct {
    double number; /* the name's value, or infinity */
    uint64_t draw;
    uint64_t serial, first_serial; /* of this batch, and of its snapshot's first */
    uint32_t count;
    uint32_t continues; /* the batch before it was of the same snapshot */
    nff_reading readings[];
} batch;

struct nff_grouper {
    nff_sorter *sorter;
    batch *batch; /* with room for any batch */
    char name[NFF_MAX_NAME + 1];
    bool unsortable, interleaved;
    nff_reading *readings;
    size_t capacity;
};

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

static const char *name_of(const batch *b) {
    return (const char *)(b->readings + b->count);
}

static size_t size_of(const batch *b) {
    return sizeof *b + b->count * sizeof(nff_reading) + strlen(name_of(b)) + 1;
}

static int compare_labels(const batch *a, const batch *b) {
    const int order =
        a->number != b->number ? COMPARE(a->number, b->number) : strcmp(name_of(a), name_of(b));
    return order ? order : COMPARE(a->draw, b->draw);
}

static int by_label(const void *left, const void *right) {
    const batch *a = *(const void *const *)left, *b = *(const void *const *)right;
    const int order = compare_labels(a, b);
    return order ? order : COMPARE(a->serial, b->serial);
}

static int by_appearance(const void *left, const void *right) {
    const batch *a = *(const void *const *)left, *b = *(const void *const *)right;
    const int order = COMPARE(a->first_serial, b->first_serial);
    return order ? order : COMPARE(a->serial, b->serial);
}

/* Such names, 2024-03 and longer, sort by time as text. */
static bool is_iso_date(const char *name) {
    static const char digits[] = "0123456789";
    return strspn(name, digits) == 4 && (name[4] == '-' || name[4] == '/') &&
           strspn(name + 5, digits) == 2;
}

nff_grouper *nff_grouper_new(nff_error *error) {
    nff_grouper *grouper = calloc(1, sizeof *grouper);
    if (grouper)
        grouper->batch =
            calloc(1, sizeof(batch) + BATCH_READINGS * sizeof(nff_reading) + NFF_MAX_NAME + 1);
    if ((grouper && grouper->batch) || nff_out_of_memory(error)) {
        grouper->sorter = nff_sorter_new(by_label, MEMORY_BUDGET, error);
        if (grouper->sorter)
            return grouper;
    }
    nff_grouper_free(grouper);
    return NULL;
}

static bool store_batch(nff_grouper *grouper, nff_error *error) {
    batch *b = grouper->batch;
    memcpy(b->readings + b->count, grouper->name, strlen(grouper->name) + 1);
    return b->count == 0 || nff_sorter_add(grouper->sorter, b, size_of(b), error);
}

bool nff_grouper_add(nff_grouper *grouper, const char *name, uint64_t draw,
                     const nff_reading *reading, nff_error *error) {
    batch *b = grouper->batch;
    const bool same = b->count > 0 && b->draw == draw && strcmp(grouper->name, name) == 0;
    if (!same || b->count == BATCH_READINGS) {
        if (!store_batch(grouper, error))
            return false;
        *b = (batch){.draw = draw, .serial = b->serial + 1, .continues = same};
        memcpy(grouper->name, name, strlen(name) + 1);
        if (!nff_parse_real(name, '.', &b->number)) {
            b->number = INFINITY;
            grouper->unsortable |= !is_iso_date(name);
        }
    }
    b->readings[b->count++] = *reading;
    return true;
}

/* Goes through the batches by label, marking each with its snapshot's first, and copies them to
 * `target` if there is one. `ordered` tells whether snapshots also first appear in this order. */
static bool survey(nff_grouper *grouper, nff_sorter *target, bool *ordered, nff_error *error) {
    batch *last = grouper->batch;
    uint64_t first_serial = 0;
    bool ok = nff_sorter_rewind(grouper->sorter, error);
    *ordered = true;
    for (const batch *b; ok && (b = nff_sorter_current(grouper->sorter));) {
        if (first_serial > 0 && compare_labels(last, b) == 0) {
            grouper->interleaved |= !b->continues;
        } else {
            *ordered &= b->serial > first_serial;
            first_serial = b->serial;
        }
        memcpy(last, b, size_of(b));
        last->first_serial = first_serial;
        ok = (!target || nff_sorter_add(target, last, size_of(last), error)) &&
             nff_sorter_advance(grouper->sorter, error);
    }
    return ok;
}

bool nff_grouper_finish(nff_grouper *grouper, bool may_sort, nff_error *error) {
    bool ordered = false;
    if (!store_batch(grouper, error) || !survey(grouper, NULL, &ordered, error))
        return false;
    if (!ordered && !(may_sort && grouper->interleaved && !grouper->unsortable)) {
        nff_sorter *second = nff_sorter_new(by_appearance, MEMORY_BUDGET, error);
        const bool ok = second && survey(grouper, second, &ordered, error);
        nff_sorter_free(grouper->sorter);
        grouper->sorter = second;
        if (!ok)
            return false;
    }
    return nff_sorter_rewind(grouper->sorter, error);
}

bool nff_grouper_next(nff_grouper *grouper, nff_group *group, nff_error *error) {
    group->count = 0;
    group->interleaved = grouper->interleaved;
    for (const batch *b; (b = nff_sorter_current(grouper->sorter));) {
        if (group->count > 0 && (b->draw != group->draw || strcmp(name_of(b), group->name) != 0))
            break;
        memcpy(group->name, name_of(b), strlen(name_of(b)) + 1);
        group->draw = b->draw;
        if (group->count + b->count > MOST_READINGS)
            return nff_fail(error, "snapshot %s is past the limit of %d readings in a table",
                            group->name, MOST_READINGS);
        group->readings = nff_grow(grouper->readings, &grouper->capacity, group->count + b->count,
                                   sizeof(nff_reading));
        if (!group->readings)
            return nff_out_of_memory(error);
        grouper->readings = group->readings;
        for (size_t i = 0; i < b->count; i++, group->count++) {
            group->readings[group->count] = b->readings[i];
            group->readings[group->count].position = (uint32_t)group->count;
        }
        if (!nff_sorter_advance(grouper->sorter, error))
            return false;
    }
    return true;
}

void nff_grouper_free(nff_grouper *grouper) {
    if (!grouper)
        return;
    nff_sorter_free(grouper->sorter);
    free(grouper->batch);
    free(grouper->readings);
    free(grouper);
}
