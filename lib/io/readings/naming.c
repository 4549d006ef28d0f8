#include "io/readings/naming.h"

#include "base/spelling.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    nff_columns *columns;
    const nff_column_list *site;
    nff_naming *naming;
    nff_sureness least_sure;
    nff_column_list usual; /* the columns with usual names */
} search;

/* Whether nearly all the column's cells read as times after this prefix. */
static bool reads_as_time(const nff_columns *columns, size_t column, const char *prefix,
                          bool dated) {
    size_t filled = 0, times = 0;
    for (size_t row = 0; row < nff_table_preview_size(columns->table) && filled - times < 100;
         row++) {
        const char *cell = nff_table_preview(columns->table, row, column);
        char text[NFF_MAX_NAME + 1];
        double seconds = 0;
        nff_spelling spelling;
        snprintf(text, sizeof text, "%s%s", prefix, cell);
        filled += *cell != '\0';
        times += *cell && nff_parse_time(text, NFF_ANY_ORDER, &seconds) &&
                 nff_spell_out(text, &spelling) && (spelling.date_count > 0) == dated;
    }
    return times > 0 && times >= filled - filled / 5;
}

static bool is_usual(const nff_columns *columns, size_t column) {
    const nff_meaning meaning = columns->meanings[column];
    return (meaning.role == NFF_ROLE_SNAPSHOT && meaning.sureness != NFF_LIKELY_NAME) ||
           nff_is_listed("day", nff_table_heading(columns->table, column));
}

static bool has_colon(const nff_columns *columns, size_t column) {
    for (size_t row = 0; row < nff_table_preview_size(columns->table); row++)
        if (strchr(nff_table_preview(columns->table, row, column), ':'))
            return true;
    return false;
}

static void take(search *s, size_t column, nff_role role) {
    if (column == NFF_NO_COLUMN || s->naming->columns.count == NFF_MAX_FIELDS)
        return;
    s->naming->roles[s->naming->columns.count] = role;
    nff_take_column(s->columns, column, &s->naming->columns);
}

static bool rows_agree(const nff_table *table, size_t a, size_t b, const nff_column_list *list) {
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(nff_table_preview(table, a, list->items[i]),
                   nff_table_preview(table, b, list->items[i])) != 0)
            return false;
    return true;
}

/* Whether two of the first rows have one site and agree in `alike`, but differ in this column. */
static bool parts_rows(const search *s, const nff_column_list *alike, size_t column) {
    const nff_table *table = s->columns->table;
    for (size_t a = 0; a < nff_table_preview_size(table); a++)
        for (size_t b = 0; b < a; b++)
            if (rows_agree(table, a, b, s->site) && rows_agree(table, a, b, alike) &&
                !rows_agree(table, a, b, &(nff_column_list){1, {column}}))
                return true;
    return false;
}

static bool sites_repeat(const search *s) {
    for (size_t a = 0; a < nff_table_preview_size(s->columns->table); a++)
        for (size_t b = 0; b < a; b++)
            if (rows_agree(s->columns->table, a, b, s->site))
                return true;
    return false;
}

/* As the day that a station was built is. */
static bool is_of_site(const search *s, size_t column) {
    return nff_column_profile(s->columns, column).changes > 0 && sites_repeat(s) &&
           !parts_rows(s, &(nff_column_list){0}, column);
}

/* 0 unless it holds dates. A usual name counts most, then UTC, then any word for a time.
 * The dates of paperwork count least. */
static int date_merit(const search *s, size_t column) {
    const nff_columns *columns = s->columns;
    const nff_role role = columns->meanings[column].role;
    const bool named = role == NFF_ROLE_SNAPSHOT || role == NFF_ROLE_DAY || role == NFF_ROLE_MONTH;
    if (columns->taken[column] ||
        (s->least_sure != NFF_LIKELY_NAME && !is_usual(columns, column)) ||
        !reads_as_time(columns, column, "", true) || (!named && nff_is_numeric(columns, column)))
        return 0;
    if (is_usual(columns, column))
        return 5 + has_colon(columns, column);
    if (s->usual.count > 0 && is_of_site(s, column))
        return 0;
    const char *heading = nff_table_heading(columns->table, column);
    if (nff_has_words("*change*,*modified*,*updated*,*created*,*retrieved*,*analysis*,*result*",
                      heading))
        return 1;
    return 2 + named + nff_has_words("*utc*,*gmt*", heading);
}

static size_t find_date(const search *s) {
    size_t best = NFF_NO_COLUMN;
    int best_merit = 0;
    for (size_t c = 0; c < s->columns->count; c++) {
        const int merit = date_merit(s, c);
        if (merit > best_merit) {
            s->naming->rival = NFF_NO_COLUMN;
            best = c;
            best_merit = merit;
        } else if (merit > 0 && merit == best_merit) {
            s->naming->rival = c;
        }
    }
    return best;
}

/* The first free column in this role whose cells go on from `prefix` to make a time, looking on
 * from the last column taken. */
static size_t find_sequel(const search *s, nff_role role, const char *prefix) {
    const nff_columns *columns = s->columns;
    const nff_column_list *before = &s->naming->columns;
    for (size_t i = 0; i < columns->count; i++) {
        const size_t c = (before->items[before->count - 1] + i) % columns->count;
        if (!columns->taken[c] && columns->meanings[c].role == role &&
            reads_as_time(columns, c, prefix, true))
            return c;
    }
    return NFF_NO_COLUMN;
}

/* Stations visited at odd times of one day still make one snapshot, if the date has a usual name.
 */
static void take_time_of_day(search *s, bool only_if_needed) {
    size_t clock = find_sequel(s, NFF_ROLE_SNAPSHOT, "2000-01-01 ");
    if (clock == NFF_NO_COLUMN)
        clock = find_sequel(s, NFF_ROLE_HOUR, "2000-01-01 ");
    if (clock == NFF_NO_COLUMN || (only_if_needed && !is_usual(s->columns, clock) &&
                                   !parts_rows(s, &s->naming->columns, clock)))
        return;
    take(s, clock, NFF_ROLE_HOUR);
    s->naming->is_calendar = true;
    if (s->columns->meanings[clock].role == NFF_ROLE_HOUR && !has_colon(s->columns, clock)) {
        size_t minute = find_sequel(s, NFF_ROLE_MINUTE, "2000-01-01 00:");
        if (minute == NFF_NO_COLUMN &&
            nff_is_listed("mm", nff_table_heading(s->columns->table, clock + 1)) &&
            !s->columns->taken[clock + 1])
            minute = clock + 1;
        take(s, minute, NFF_ROLE_MINUTE);
        if (minute != NFF_NO_COLUMN)
            take(s, find_sequel(s, NFF_ROLE_SECOND, "2000-01-01 00:00:"), NFF_ROLE_SECOND);
    }
    take(s, find_sequel(s, NFF_ROLE_ZONE, "2000-01-01 00:00 "), NFF_ROLE_ZONE);
}

static size_t find_part(const search *s, nff_role role) {
    const nff_column_list found = nff_find_role(s->columns, role, NFF_LIKELY_NAME);
    return found.count > 0 && !nff_column_profile(s->columns, found.items[0]).has_decimals
               ? found.items[0]
               : NFF_NO_COLUMN;
}

/* A year with a month, a day of the year, or both a month and a day. */
static bool take_calendar(search *s) {
    const nff_table *table = s->columns->table;
    const size_t year = find_part(s, NFF_ROLE_YEAR), month = find_part(s, NFF_ROLE_MONTH),
                 day = find_part(s, NFF_ROLE_DAY);
    if (year == NFF_NO_COLUMN || (month == NFF_NO_COLUMN && day == NFF_NO_COLUMN) ||
        (day == NFF_NO_COLUMN && find_part(s, NFF_ROLE_PERIOD) != NFF_NO_COLUMN) ||
        !nff_is_numeric(s->columns, year) ||
        (day != NFF_NO_COLUMN && !nff_is_numeric(s->columns, day)) ||
        (strlen(nff_table_preview(table, 0, year)) < 4 &&
         !nff_is_listed("yy", nff_table_heading(table, year))))
        return false;
    take(s, year, NFF_ROLE_YEAR);
    if (!nff_has_words("doy,*year,dayofyear,julian day,jday,yday", nff_table_heading(table, day)))
        take(s, month, NFF_ROLE_MONTH);
    take(s, day, NFF_ROLE_DAY);
    s->naming->is_calendar = true;
    if (day != NFF_NO_COLUMN)
        take_time_of_day(s, false);
    return true;
}

/* Beside a usual column, another is needed if it tells rows apart, or is the month of a day. Alone,
 * it must group rows, which a survey's "tag" or "mm" does not. */
static bool is_needed(const search *s, size_t column, nff_role role) {
    if (column == NFF_NO_COLUMN || is_usual(s->columns, column))
        return column != NFF_NO_COLUMN;
    if (s->usual.count > 0)
        return parts_rows(s, &s->usual, column) ||
               (role == NFF_ROLE_MONTH &&
                s->columns->meanings[s->usual.items[0]].role == NFF_ROLE_DAY);
    return role == NFF_ROLE_SNAPSHOT || sites_repeat(s) ||
           2 * nff_column_profile(s->columns, column).changes <
               nff_table_preview_size(s->columns->table);
}

/* Whatever parts there are, such as a year and a season, and a clock or a column such as "time_s".
 */
static void take_labels(search *s) {
    for (nff_role role = NFF_ROLE_YEAR; role <= NFF_ROLE_HOUR; role++)
        if (is_needed(s, find_part(s, role), role))
            take(s, find_part(s, role), role);
    for (size_t c = 0; c < s->columns->count; c++) {
        const char *heading = nff_table_heading(s->columns->table, c);
        const bool first = s->naming->columns.count == 0;
        if (!s->columns->taken[c] && s->columns->meanings[c].role == NFF_ROLE_SNAPSHOT &&
            (reads_as_time(s->columns, c, "", false) ||
             (first &&
              nff_has_words("time*,timestamp*,date*,*date,utc*,*unix*,elapsed*", heading))) &&
            is_needed(s, c, NFF_ROLE_SNAPSHOT)) {
            take(s, c, first ? NFF_ROLE_SNAPSHOT : NFF_ROLE_HOUR);
            return;
        }
    }
}

/* A usual name stands by itself, unless it heads only a part: a day, or a time of day. */
static bool stands_alone(const search *s, size_t column, size_t date) {
    const nff_columns *columns = s->columns;
    if (columns->meanings[column].role == NFF_ROLE_DAY || reads_as_time(columns, column, "", false))
        return false;
    const bool has_day = date != NFF_NO_COLUMN ? nff_column_profile(columns, date).changes > 0 ||
                                                     is_usual(columns, date)
                                               : find_part(s, NFF_ROLE_DAY) != NFF_NO_COLUMN &&
                                                     find_part(s, NFF_ROLE_YEAR) != NFF_NO_COLUMN;
    return !has_day || !reads_as_time(columns, column, "2000-01-01 ", true);
}

static bool find(search *s, nff_error *error) {
    nff_columns *columns = s->columns;
    nff_column_list usual = nff_find_role(columns, NFF_ROLE_SNAPSHOT, NFF_OUR_NAME);
    const bool ours = usual.count > 0;
    for (size_t c = 0; !ours && c < columns->count && usual.count < NFF_MAX_FIELDS; c++)
        if (!columns->taken[c] && is_usual(columns, c))
            usual.items[usual.count++] = c;
    s->usual = usual;
    if (usual.count > 0)
        s->least_sure = NFF_LIKELY_NAME;
    const size_t date = ours ? NFF_NO_COLUMN : find_date(s);
    if (usual.count == 1 && usual.items[0] != date &&
        (ours || stands_alone(s, usual.items[0], date))) {
        s->naming->rival = NFF_NO_COLUMN;
        take(s, usual.items[0], NFF_ROLE_SNAPSHOT);
    } else if (date != NFF_NO_COLUMN) {
        take(s, date, NFF_ROLE_SNAPSHOT);
        if (!has_colon(columns, date))
            take_time_of_day(s, is_usual(columns, date));
    } else if (s->least_sure == NFF_LIKELY_NAME && (ours || !take_calendar(s))) {
        if (usual.count > 1)
            return nff_ask(columns, "more than one column could be", "snapshot",
                           nff_remedy_of(columns->table, "snapshot", &usual), error);
        take_labels(s);
        if (usual.count == 1 && !columns->taken[usual.items[0]])
            take(s, usual.items[0], NFF_ROLE_SNAPSHOT);
    }
    return true;
}

bool nff_find_naming(nff_columns *columns, const nff_column_list *site, bool cautious,
                     nff_naming *naming, nff_error *error) {
    search s = {columns, site, naming, NFF_LIKELY_NAME, {0}};
    naming->rival = NFF_NO_COLUMN;
    for (size_t i = 0; i < naming->columns.count; i++) {
        const size_t column = naming->columns.items[i];
        const nff_role role = columns->meanings[column].role;
        naming->roles[i] = reads_as_time(columns, column, "", true)         ? NFF_ROLE_SNAPSHOT
                           : role >= NFF_ROLE_YEAR && role <= NFF_ROLE_ZONE ? role
                           : i > 0                                          ? NFF_ROLE_HOUR
                                                                            : NFF_ROLE_SNAPSHOT;
    }
    if (cautious && !sites_repeat(&s))
        s.least_sure = NFF_USUAL_NAME;
    return naming->columns.count > 0 || find(&s, error);
}
