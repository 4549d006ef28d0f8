#include "answer/timeline.h"

#include "base/report.h"
#include "base/spelling.h"
#include "io/file/cell.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DAY = 86400, ALWAYS_ADDED = 400 /* beyond that, a record may at most double */ };

static int by_name(const void *left, const void *right) {
    const nff_timeline_entry *a = left, *b = right;
    const int order = strcmp(a->name, b->name);
    return order ? order : (a->first_line > b->first_line) - (a->first_line < b->first_line);
}

static int by_time(const void *left, const void *right) {
    const nff_timeline_entry *a = left, *b = right;
    return a->time != b->time ? nff_compare_points(&a->time, &b->time, 1)
                              : (a->first_line > b->first_line) - (a->first_line < b->first_line);
}

/* Gives each row its time, or else the line at which its name first appears. */
static nff_time_kind date_rows(nff_timeline_entry *rows, size_t count, nff_date_order *order) {
    nff_time_evidence evidence = {0};
    qsort(rows, count, sizeof *rows, by_name);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || strcmp(rows[i - 1].name, rows[i].name) != 0)
            nff_times_note(&evidence, rows[i].name);
    const nff_time_kind kind = nff_times_settle(&evidence, order);
    for (size_t i = 0; i < count; i++) {
        rows[i].time =
            kind == NFF_NUMBERS ? strtod(rows[i].name, NULL) : (double)rows[i].first_line;
        if (i > 0 && strcmp(rows[i - 1].name, rows[i].name) == 0)
            rows[i].time = rows[i - 1].time;
        else if (kind == NFF_TIMES)
            nff_parse_time(rows[i].name, *order, &rows[i].time);
    }
    qsort(rows, count, sizeof *rows, by_time);
    return kind;
}

/* Leaves one moment for each time, and returns their number. */
static size_t merge_rows(nff_timeline_entry *rows, size_t count, size_t *of_line) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t line = rows[i].first_line;
        if (kept == 0 || rows[i].time != rows[kept - 1].time)
            rows[kept++] = rows[i];
        rows[kept - 1].last_line = line;
        of_line[line] = kept - 1;
    }
    return kept;
}

/* The scale on which a record may be even: its own, or months if it keeps to one day of each. */
typedef struct {
    bool by_months, at_month_ends;
    double step; /* 0 if it is not even */
} spacing;

static double to_scale(const spacing *s, double time) {
    const nff_date date = nff_date_at(s->at_month_ends ? time + DAY : time);
    return s->by_months ? 12.0 * date.year + date.month : time;
}

static double step_from(const spacing *s, double time, double steps) {
    const double shift = s->at_month_ends ? DAY : 0;
    nff_date date = nff_date_at(time + shift);
    date.month += s->by_months ? (int)(steps * s->step) : 0;
    return s->by_months ? nff_date_seconds(date) - shift : time + steps * s->step;
}

static bool keeps_to_one_day(const nff_timeline_entry *moments, size_t count, double shift) {
    const nff_date first = nff_date_at(moments->time + shift);
    for (size_t i = 1; i < count; i++) {
        const nff_date date = nff_date_at(moments[i].time + shift);
        if (date.day != first.day || date.second != first.second)
            return false;
    }
    return first.day <= (shift > 0 ? 1 : 28);
}

static double interval(const spacing *s, const nff_timeline_entry *later) {
    return to_scale(s, later->time) - to_scale(s, later[-1].time);
}

/* Even means that every interval is a whole number of the least, and at least half are just one. */
static spacing find_spacing(const nff_timeline_entry *moments, size_t count, bool are_times) {
    spacing s = {.at_month_ends = are_times && keeps_to_one_day(moments, count, DAY),
                 .step = INFINITY};
    s.by_months = s.at_month_ends || (are_times && keeps_to_one_day(moments, count, 0));
    for (size_t i = 1; i < count; i++)
        s.step = fmin(s.step, interval(&s, &moments[i]));
    size_t single = 0, whole = 0;
    for (size_t i = 1; i < count; i++) {
        const double steps = interval(&s, &moments[i]) / s.step;
        whole += fabs(steps - round(steps)) < 1e-3;
        single += steps < 1.5;
    }
    s.step = count > 2 && whole == count - 1 && 2 * single >= whole ? s.step : 0;
    return s;
}

static bool add_moment(const nff_timeline *timeline, const nff_timeline_entry *before, double time,
                       nff_pool *pool, nff_timeline_entry *added) {
    char name[NFF_MAX_NAME + 1];
    if (!timeline->is_timed)
        snprintf(name, sizeof name, "%.15g", time);
    else if (!nff_format_time(time, before->name, timeline->order, name))
        nff_iso_time(nff_date_at(time), true, name);
    *added = (nff_timeline_entry){nff_pool_text(pool, name), time, before->first_line,
                                  before->last_line, true};
    return added->name != NULL;
}

/* The moments are in the table's direction, and `numbers` gets the new place of each. */
static bool add_missing(nff_timeline *timeline, const spacing *s, size_t total, nff_pool *pool,
                        size_t *numbers) {
    const nff_timeline_entry *old = timeline->moments;
    nff_timeline_entry *all = NFF_NEW(pool, nff_timeline_entry, total);
    size_t used = 0;
    for (size_t i = 0; all && i < timeline->count; i++) {
        const double steps = i > 0 && s->step > 0 ? round(interval(s, &old[i]) / s->step) : 0;
        for (size_t k = 1; k < (size_t)fabs(steps); k++)
            if (!add_moment(timeline, &old[i - 1],
                            step_from(s, old[i - 1].time, copysign((double)k, steps)), pool,
                            &all[used++]))
                return false;
        numbers[i] = used;
        all[used++] = old[i];
    }
    timeline->moments = all;
    timeline->count = used;
    return all != NULL;
}

static double count_missing(const nff_timeline *timeline, const spacing *s) {
    double missing = 0;
    for (size_t i = 1; s->step > 0 && i < timeline->count; i++)
        missing += round(interval(s, &timeline->moments[i]) / s->step) - 1;
    return missing;
}

/* Whether the rows more often step back in time than forward. */
static bool runs_backward(const nff_transcript *transcript, nff_timeline *timeline) {
    size_t back = 0, forward = 0, last = SIZE_MAX;
    for (size_t l = 0; l < transcript->line_count; l++) {
        if (transcript->lines[l].cell_count == 0)
            continue;
        back += last != SIZE_MAX && timeline->of_line[l] < last;
        forward += last != SIZE_MAX && timeline->of_line[l] > last;
        last = timeline->of_line[l];
    }
    timeline->is_interleaved = back + forward >= timeline->count;
    return back > forward;
}

bool nff_find_timeline(const nff_transcript *transcript, bool numbers_are_times, const char *source,
                       nff_pool *pool, nff_timeline *timeline, nff_error *error) {
    nff_timeline_entry *rows = NFF_NEW(pool, nff_timeline_entry, transcript->line_count);
    size_t *numbers = NFF_NEW(pool, size_t, transcript->line_count), count = 0;
    *timeline =
        (nff_timeline){.moments = rows, .of_line = NFF_NEW(pool, size_t, transcript->line_count)};
    if (!nff_pool_ok(pool, error))
        return false;
    for (size_t l = 0; l < transcript->line_count; l++)
        if (transcript->lines[l].cell_count > 0)
            rows[count++] = (nff_timeline_entry){
                .name = nff_typed(transcript, transcript->lines[l].name), .first_line = l};
    const nff_time_kind kind = date_rows(rows, count, &timeline->order);
    timeline->is_timed = kind == NFF_TIMES;
    count = timeline->count = merge_rows(rows, count, timeline->of_line);
    spacing s = {0};
    if (timeline->is_timed ||
        (kind == NFF_NUMBERS && numbers_are_times && transcript->naming.columns.count == 1))
        s = find_spacing(rows, count, timeline->is_timed);
    const double missing = count_missing(timeline, &s);
    if (missing > (double)nff_max(count, ALWAYS_ADDED)) {
        nff_warn("%s: %.0f snapshots are missing between %s and %s, which is too many to add",
                 source, missing, rows->name, rows[count - 1].name);
        s.step = 0;
    }
    const bool backward = runs_backward(transcript, timeline);
    for (size_t i = 0; backward && i < count / 2; i++) {
        const nff_timeline_entry early = rows[i];
        rows[i] = rows[count - 1 - i];
        rows[count - 1 - i] = early;
    }
    if (!add_missing(timeline, &s, count + (s.step > 0 ? (size_t)missing : 0), pool, numbers))
        return nff_out_of_memory(error);
    for (size_t l = 0; l < transcript->line_count; l++)
        timeline->of_line[l] =
            numbers[backward ? count - 1 - timeline->of_line[l] : timeline->of_line[l]];
    return true;
}

static int offset_of(const char *text) {
    nff_spelling spelling;
    return nff_spell_out(text, &spelling) ? spelling.offset : 0;
}

/* A number such as a month, or a clock that is run together as HHMM. */
static int value_of_part(nff_role role, const char *example, nff_date date, bool has_month) {
    const int second = (int)date.second;
    const double midnight = nff_date_seconds((nff_date){date.year, date.month, date.day, 0});
    switch (role) {
    case NFF_ROLE_YEAR:
        return strlen(example) <= 2 ? date.year % 100 : date.year;
    case NFF_ROLE_MONTH:
        return date.month;
    case NFF_ROLE_DAY:
        return has_month
                   ? date.day
                   : (int)((midnight - nff_date_seconds((nff_date){date.year, 1, 0, 0})) / DAY);
    case NFF_ROLE_HOUR:
        return strlen(example) <= 2 ? second / 3600 : second / 3600 * 100 + second / 60 % 60;
    default:
        return role == NFF_ROLE_MINUTE ? second / 60 % 60 : second % 60;
    }
}

void nff_spell_moment(const nff_transcript *transcript, const nff_timeline *timeline,
                      const nff_timeline_entry *moment, size_t part, const char *example,
                      nff_date_order dates, char cell[NFF_MAX_NAME + 1]) {
    const nff_naming *naming = &transcript->naming;
    const nff_role role = naming->roles[part];
    const nff_date_order order = dates != NFF_ANY_ORDER ? dates : timeline->order;
    const bool alone = naming->columns.count == 1;
    const double local = moment->time + offset_of(moment->name),
                 midnight = floor(local / DAY) * DAY;
    const nff_date date = nff_date_at(local);
    if (role == NFF_ROLE_ZONE || (!*example && !alone)) {
        snprintf(cell, NFF_MAX_NAME + 1, "%s", example);
    } else if (alone || role == NFF_ROLE_SNAPSHOT) {
        if (!timeline->is_timed ||
            !nff_format_time(alone ? moment->time : midnight, example, order, cell))
            snprintf(cell, NFF_MAX_NAME + 1, "%s", moment->name);
    } else if (nff_is_number(example)) {
        snprintf(cell, NFF_MAX_NAME + 1, "%0*d",
                 *example == '0' ? (int)nff_min(strlen(example), 4) : 1,
                 value_of_part(role, example, date,
                               part > 0 && naming->roles[part - 1] == NFF_ROLE_MONTH));
    } else if (role == NFF_ROLE_MONTH) {
        snprintf(cell, NFF_MAX_NAME + 1, "%.*s", strlen(example) == 3 ? 3 : 9,
                 nff_month_names[date.month - 1]);
    } else if (!nff_format_time(date.second - offset_of(example), example, order, cell)) {
        snprintf(cell, NFF_MAX_NAME + 1, "%02d:%02d", (int)date.second / 3600,
                 (int)date.second / 60 % 60);
    }
}
