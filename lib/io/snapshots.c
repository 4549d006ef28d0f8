#include "io/snapshots.h"

#include "base/pool.h"

#include <stdlib.h>

nff_snapshot *nff_snapshots_add(nff_snapshots *list, const char *name, nff_error *error) {
    nff_snapshot *items = nff_grow(list->items, &list->capacity, list->count + 1, sizeof *items);
    if (!items) {
        (void)nff_out_of_memory(error);
        return NULL;
    }
    list->items = items;
    nff_snapshot *snapshot = &items[list->count++];
    *snapshot = (nff_snapshot){0};
    return nff_snapshot_reset(snapshot, name, 0, error) ? snapshot : NULL;
}

bool nff_snapshots_read(nff_snapshots *list, nff_reader *reader, nff_error *error) {
    nff_snapshot next = {0};
    bool ok = true, found = false;
    while (ok && (ok = nff_reader_next(reader, &next, &found, error)) && found) {
        if (next.field_count == 0)
            continue;
        nff_snapshot *copy = nff_snapshots_add(list, next.name, error);
        ok = copy && nff_snapshot_copy(copy, &next, error);
        if (ok && copy->draw > 0)
            ok = nff_fail(error, "%s: holds conditional draws, not readings", list->name);
        if (ok && copy->fields->sites->dim != list->items->fields->sites->dim)
            ok = nff_fail(error, "%s: snapshot %s differs in dimension from the first", list->name,
                          copy->name);
    }
    nff_snapshot_free(&next);
    return ok && (list->count > 0 || nff_fail(error, "%s: there are no readings", list->name));
}

static bool give(void *context, nff_snapshot *snapshot, bool *found, nff_error *error) {
    nff_cursor *cursor = context;
    *found = cursor->next < cursor->list->count;
    return !*found || nff_snapshot_copy(snapshot, &cursor->list->items[cursor->next++], error);
}

nff_reader *nff_snapshots_reader(nff_cursor *cursor, const nff_choices *choices, nff_error *error) {
    nff_reader *reader = nff_reader_from(cursor->list->name, give, cursor, error);
    if (reader) {
        nff_reader_choose(reader, choices);
        nff_reader_allow_censored(reader);
    }
    return reader;
}

void nff_snapshots_free(nff_snapshots *list) {
    for (size_t i = 0; i < list->count; i++)
        nff_snapshot_free(&list->items[i]);
    free(list->items);
    *list = (nff_snapshots){.name = list->name};
}
