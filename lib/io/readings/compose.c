/* The second half of naming.h: a snapshot's name from a row's cells. */
#include "io/readings/naming.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool read_part(const char *cell, nff_role role, int *value) {
    char *end = NULL, text[32];
    double number = strtod(cell, &end), seconds = 0;
    if (end != cell && !*end) {
        *value = number >= 0 && number <= 9999 ? (int)number : 0;
        return *value == number;
    }
    snprintf(text, sizeof text, "%.20s 2000", cell);
    if (role != NFF_ROLE_MONTH || !nff_parse_time(text, NFF_ANY_ORDER, &seconds))
        return false;
    *value = nff_date_at(seconds).month;
    return true;
}

/* The text that a part adds to an ISO time. `previous` is the role before it. */
static bool spell_part(const char *cell, nff_role role, nff_role previous, bool is_last, int *year,
                       char text[NFF_MAX_NAME + 1]) {
    int value = 0;
    const bool whole =
        role != NFF_ROLE_SNAPSHOT && role != NFF_ROLE_ZONE && read_part(cell, role, &value);
    if (role == NFF_ROLE_YEAR) {
        *year = value + (value >= 100 ? 0 : value < 69 ? 2000 : 1900);
        sprintf(text, "%04d", *year);
    } else if (role == NFF_ROLE_DAY && previous == NFF_ROLE_YEAR) {
        const nff_date date = nff_date_at(nff_date_seconds((nff_date){*year, 1, value, 0}));
        sprintf(text, "-%02d-%02d", date.month, date.day);
        return whole && date.year == *year;
    } else if (role == NFF_ROLE_MONTH || role == NFF_ROLE_DAY) {
        sprintf(text, "-%02d", value);
    } else if (whole && role == NFF_ROLE_HOUR) {
        sprintf(text,
                is_last && strlen(cell) <= 2 ? " %02d:00"
                : strlen(cell) <= 2          ? " %02d"
                                             : " %04d",
                value);
    } else if (whole) {
        sprintf(text, ":%02d", value);
    } else {
        snprintf(text, NFF_MAX_NAME + 1, "%s%s",
                 role == NFF_ROLE_SNAPSHOT ? ""
                 : role == NFF_ROLE_SECOND ? ":"
                                           : " ",
                 cell);
        return role != NFF_ROLE_MINUTE;
    }
    return whole;
}

/* With the order known, a date that depends on it is given its ISO form. */
static void make_plain(char name[NFF_MAX_NAME + 1], nff_date_order order) {
    double seconds = 0;
    nff_time_evidence evidence = {0};
    nff_times_note(&evidence, name);
    if (evidence.order_dependent && nff_parse_time(name, order, &seconds))
        nff_iso_time(nff_date_at(seconds), strchr(name, ':') != NULL, name);
}

bool nff_compose_name(const nff_naming *naming, const nff_table *table, const char *const *cells,
                      nff_date_order order, char name[NFF_MAX_NAME + 1], nff_error *error) {
    const size_t count = naming->columns.count;
    int year = 0;
    for (size_t i = 0, used = 0; i < count; i++) {
        const char *heading = nff_table_heading(table, naming->columns.items[i]), *part = cells[i];
        const nff_role role = naming->roles[i];
        char spelt[NFF_MAX_NAME + 1];
        if (!*part && naming->is_calendar && role >= NFF_ROLE_HOUR)
            break;
        if (!*part)
            return nff_fail(error, "the snapshot's name in column %s is missing", heading);
        if (used + strlen(part) + sizeof " 00:00" * (count > 1) > NFF_MAX_NAME)
            return nff_fail(error, "the snapshot's name is past the limit of %d bytes",
                            NFF_MAX_NAME);
        if (naming->is_calendar) {
            const bool is_last = i + 1 == count || naming->roles[i + 1] == NFF_ROLE_ZONE;
            if (!spell_part(part, role, naming->roles[i ? i - 1 : 0], is_last, &year, spelt))
                return nff_fail(error, "'%.40s' in column %s is not a part of a time", part,
                                heading);
            part = spelt;
        } else if (i > 0) {
            name[used++] = ' ';
        }
        memcpy(name + used, part, strlen(part) + 1);
        used += strlen(part);
    }
    if (order != NFF_ANY_ORDER)
        make_plain(name, order);
    return true;
}
