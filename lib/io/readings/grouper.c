#include "io/readings/grouper.h"

#include "base/pool.h"
#include "io/file/cell.h"
#include "io/file/sorter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { BATCH_READINGS = 256, MEMORY_BUDGET = 1 << 21, MOST_READINGS = 2 * NFF_MAX_SITES };

/* Readings from consecutive rows of one snapshot. Its name follows them. */
typedef struct {
    double rank; /* the name's value or time, or else infinity; later, its place in the order */
    uint64_t draw, serial;
    uint32_t count;
    uint32_t is_instant; /* the rank alone tells the snapshot */
    nff_reading readings[];
} batch;

enum { LARGEST_BATCH = sizeof(batch) + BATCH_READINGS * sizeof(nff_reading) + NFF_MAX_NAME + 1 };

struct nff_grouper {
    nff_sorter *sorter;
    batch *batch; /* with room for any batch */
    char name[NFF_MAX_NAME + 1];
    nff_time_evidence times;
    nff_date_order likely, order;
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
    const int order = a->rank != b->rank               ? COMPARE(a->rank, b->rank)
                      : a->is_instant || b->is_instant ? COMPARE(a->is_instant, b->is_instant)
                                                       : strcmp(name_of(a), name_of(b));
    return order ? order : COMPARE(a->draw, b->draw);
}

static int by_label(const void *left, const void *right) {
    const batch *a = *(const void *const *)left, *b = *(const void *const *)right;
    const int order = compare_labels(a, b);
    return order ? order : COMPARE(a->serial, b->serial);
}

/* Such names, 2024-03 and longer, sort by time as text. */
static bool is_iso_date(const char *name) {
    static const char digits[] = "0123456789";
    return strspn(name, digits) == 4 && (name[4] == '-' || name[4] == '/') &&
           strspn(name + 5, digits) == 2;
}

nff_grouper *nff_grouper_new(nff_date_order likely, nff_error *error) {
    nff_grouper *grouper = calloc(1, sizeof *grouper);
    if (grouper)
        grouper->batch = calloc(1, LARGEST_BATCH);
    if ((grouper && grouper->batch) || nff_out_of_memory(error)) {
        grouper->likely = likely;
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

/* A date that depends on the order of day and month stays text while that is open. */
static void rank_name(nff_grouper *grouper, const char *name, batch *b) {
    const size_t dependent = grouper->times.order_dependent;
    nff_times_note(&grouper->times, name);
    if (nff_parse_real(name, '.', &b->rank))
        return;
    grouper->unsortable |= !is_iso_date(name);
    b->is_instant =
        (grouper->times.order_dependent == dependent || grouper->likely != NFF_ANY_ORDER) &&
        nff_parse_time(name, grouper->likely, &b->rank);
    b->rank = b->is_instant ? b->rank : INFINITY;
}

bool nff_grouper_add(nff_grouper *grouper, const char *name, uint64_t draw,
                     const nff_reading *reading, nff_error *error) {
    batch *b = grouper->batch;
    const bool named_alike = b->count > 0 && strcmp(grouper->name, name) == 0;
    if (!named_alike || b->draw != draw || b->count == BATCH_READINGS) {
        if (!store_batch(grouper, error))
            return false;
        *b = (batch){b->rank, draw, b->serial + 1, 0, named_alike && b->is_instant};
        if (!named_alike) {
            memcpy(grouper->name, name, strlen(name) + 1);
            rank_name(grouper, name, b);
        }
    }
    b->readings[b->count++] = *reading;
    return true;
}

/* Goes through the batches by label. `ordered` tells whether snapshots first appear in that order.
 */
static bool survey(nff_grouper *grouper, bool *ordered, nff_error *error) {
    batch *last = grouper->batch;
    uint64_t first_serial = 0;
    bool ok = nff_sorter_rewind(grouper->sorter, error);
    *ordered = true;
    for (const batch *b; ok && (b = nff_sorter_current(grouper->sorter));) {
        if (first_serial > 0 && compare_labels(last, b) == 0) {
            grouper->interleaved |= b->serial != last->serial + 1;
        } else {
            *ordered &= b->serial > first_serial;
            first_serial = b->serial;
        }
        memcpy(last, b, size_of(b));
        ok = nff_sorter_advance(grouper->sorter, error);
    }
    return ok;
}

typedef enum { BY_APPEARANCE, BY_TEXT, BY_TIME } ordering;

/* Sorts the batches afresh. `first` is scratch for the first batch of a snapshot. */
static bool copy_ranked(nff_grouper *grouper, ordering by, batch *first, nff_sorter *target,
                        nff_error *error) {
    batch *copy = grouper->batch;
    bool ok = nff_sorter_rewind(grouper->sorter, error);
    for (const batch *b; ok && (b = nff_sorter_current(grouper->sorter));) {
        if (first->count == 0 || compare_labels(first, b) != 0)
            memcpy(first, b, size_of(b));
        memcpy(copy, b, size_of(b));
        memcpy(copy->readings + copy->count, name_of(first), strlen(name_of(first)) + 1);
        copy->is_instant =
            by == BY_TIME && nff_parse_time(name_of(first), grouper->order, &copy->rank);
        if (by != BY_TIME)
            copy->rank = by == BY_APPEARANCE       ? (double)first->serial
                         : is_iso_date(name_of(b)) ? INFINITY
                                                   : b->rank;
        ok = nff_sorter_add(target, copy, size_of(copy), error) &&
             nff_sorter_advance(grouper->sorter, error);
    }
    return ok;
}

static bool reorder(nff_grouper *grouper, ordering by, nff_error *error) {
    batch *first = calloc(1, LARGEST_BATCH);
    nff_sorter *second =
        first || nff_out_of_memory(error) ? nff_sorter_new(by_label, MEMORY_BUDGET, error) : NULL;
    const bool ok = second && copy_ranked(grouper, by, first, second, error);
    nff_sorter_free(grouper->sorter);
    grouper->sorter = second;
    free(first);
    return ok;
}

/* Whether batches that are in order with the day first are out of it with the month first. */
static bool orders_differ(nff_grouper *grouper, bool *differ, nff_error *error) {
    double last = -INFINITY, seconds = 0;
    bool ok = nff_sorter_rewind(grouper->sorter, error);
    for (const batch *b; ok && (b = nff_sorter_current(grouper->sorter)); last = seconds) {
        *differ |= nff_parse_time(name_of(b), NFF_MONTH_FIRST, &seconds) && seconds < last;
        ok = nff_sorter_advance(grouper->sorter, error);
    }
    return ok;
}

bool nff_grouper_finish(nff_grouper *grouper, bool may_sort, bool *ambiguous, nff_error *error) {
    bool ordered = false;
    bool ok = store_batch(grouper, error) && survey(grouper, &ordered, error);
    const nff_time_kind kind = nff_times_settle(&grouper->times, &grouper->order);
    const bool are_times = kind == NFF_TIMES || kind == NFF_AMBIGUOUS_TIMES;
    *ambiguous = false;
    if (!may_sort || !grouper->interleaved || (grouper->unsortable && !are_times))
        ok = ok && (ordered || reorder(grouper, BY_APPEARANCE, error));
    else if (kind == NFF_NOT_TIMES)
        ok = ok && reorder(grouper, BY_TEXT, error);
    else if (grouper->times.order_dependent > 0 &&
             (grouper->likely == NFF_ANY_ORDER || grouper->order != grouper->likely))
        ok = ok && reorder(grouper, BY_TIME, error) &&
             (kind == NFF_TIMES || orders_differ(grouper, ambiguous, error));
    return ok && nff_sorter_rewind(grouper->sorter, error);
}

bool nff_grouper_next(nff_grouper *grouper, nff_group *group, nff_error *error) {
    batch *first = grouper->batch;
    group->count = 0;
    group->interleaved = grouper->interleaved;
    for (const batch *b; (b = nff_sorter_current(grouper->sorter));) {
        if (group->count == 0) {
            memcpy(first, b, size_of(b));
            memcpy(group->name, name_of(b), strlen(name_of(b)) + 1);
            group->draw = b->draw;
        } else if (compare_labels(first, b) != 0) {
            break;
        }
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
