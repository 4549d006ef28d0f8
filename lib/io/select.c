#include "io/select.h"

#include "base/times.h"

#include <stdio.h>
#include <string.h>

/* A bound without a clock takes in all of its day, or of its month. */
static double end_of(const char *bound, double seconds) {
    nff_date date = nff_date_at(seconds);
    if (strchr(bound, ':'))
        return seconds;
    *(strlen(bound) == sizeof "YYYY-MM" - 1 ? &date.month : &date.day) += 1;
    return nff_date_seconds(date) - 1e-3;
}

static bool is_within(const char *range, const char *name) {
    char from[NFF_MAX_NAME + 1];
    const char *dots = strstr(range, ".."), *to = dots ? dots + 2 : range;
    snprintf(from, sizeof from, "%.*s", (int)(dots ? (size_t)(dots - range) : strlen(range)),
             range);
    double at[3];
    nff_date_order order = NFF_ANY_ORDER;
    const nff_time_kind kind = nff_parse_times(
        (const char *[]){*from ? from : name, name, *to ? to : name}, 3, &order, at);
    return (kind == NFF_TIMES || kind == NFF_NUMBERS) && at[0] <= at[1] &&
           at[1] <= (kind == NFF_TIMES && *to ? end_of(to, at[2]) : at[2]);
}

bool nff_is_selected(nff_snapshot_selection *selection, const char *name) {
    bool selected = selection->names.count == 0;
    for (size_t i = 0; i < selection->names.count; i++)
        if (strcmp(selection->names.items[i], name) == 0 ||
            is_within(selection->names.items[i], name))
            selected = selection->met[i] = true;
    return selected;
}

bool nff_check_selected(const nff_snapshot_selection *selection, nff_error *error) {
    for (size_t i = 0; i < selection->names.count; i++)
        if (!selection->met[i])
            return nff_fail(error, "--select %s: there is no such snapshot",
                            selection->names.items[i]);
    return true;
}
