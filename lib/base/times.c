#include "base/times.h"

#include "base/spelling.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { DAY = 86400, CENTURY_PIVOT = 69 /* as in POSIX: 69 is 1969, and 68 is 2068 */ };

/* Which of a spelling's parts is which. `day` is NULL for a month. */
typedef struct {
    const nff_span *year, *month, *day;
} date_parts;

double nff_date_seconds(nff_date date) {
    /* With years that start in March, the leap day comes last. Whole cycles of 400 years keep the
     * divisions from negative numbers. */
    enum { CYCLES = 100000, CYCLE_DAYS = 146097, DAYS_TO_1970 = 719469 };
    const int64_t months = 12 * (date.year + INT64_C(400) * CYCLES) + date.month - 3,
                  year = months / 12;
    const int64_t days =
        365 * year + year / 4 - year / 100 + year / 400 + (153 * (months % 12) + 2) / 5 + date.day;
    return (double)(days - DAYS_TO_1970 - (int64_t)CYCLES * CYCLE_DAYS) * DAY + date.second;
}

nff_date nff_date_at(double seconds) {
    const double midnight = floor(fmin(fmax(seconds, -1e14), 1e14) / DAY) * DAY;
    struct tm parts = {0};
    gmtime_r(&(time_t){(time_t)midnight}, &parts);
    return (nff_date){parts.tm_year + 1900, parts.tm_mon + 1, parts.tm_mday, seconds - midnight};
}

static bool is_year(const nff_span *span) {
    return !span->is_word && span->length == 4;
}

static bool depends_on_order(const nff_spelling *s) {
    return s->date_count == 3 && !is_year(&s->date[0]) && !s->date[0].is_word &&
           !s->date[1].is_word;
}

static bool arrange(const nff_spelling *s, nff_date_order order, date_parts *parts) {
    const nff_span *a = &s->date[0], *b = &s->date[1], *c = &s->date[2];
    if (s->date_count == 2) {
        *parts = is_year(a) ? (date_parts){a, b, NULL} : (date_parts){b, a, NULL};
        return is_year(parts->year) && s->separator != '.';
    }
    if (!depends_on_order(s))
        order = is_year(a) ? NFF_YEAR_FIRST : a->is_word ? NFF_MONTH_FIRST : NFF_DAY_FIRST;
    else if (s->separator == '.' && order == NFF_MONTH_FIRST)
        return false; /* nobody writes that with points */
    *parts = order == NFF_YEAR_FIRST    ? (date_parts){a, b, c}
             : order == NFF_MONTH_FIRST ? (date_parts){c, a, b}
                                        : (date_parts){c, b, a};
    return !parts->year->is_word && parts->year->length % 2 == 0 && !parts->day->is_word &&
           parts->day->length <= 2;
}

static bool read_clock(const nff_spelling *s, double *second) {
    if (s->half.start && (s->hour.value < 1 || s->hour.value > 12))
        return false;
    const int hour = s->half.start ? s->hour.value % 12 + s->half.value : s->hour.value;
    *second = 3600.0 * hour + 60 * s->minute.value + s->second.value + s->fraction;
    return s->minute.value < 60 && s->second.value <= 60 && *second <= DAY;
}

static bool read_spelling(const nff_spelling *s, nff_date_order order, double *seconds) {
    nff_date date = {1970, 1, 1, 0};
    date_parts parts;
    if (s->date_count > 0) {
        if (!arrange(s, order, &parts))
            return false;
        date =
            (nff_date){parts.year->value, parts.month->value, parts.day ? parts.day->value : 1, 0};
        if (parts.year->length == 2)
            date.year += date.year < CENTURY_PIVOT ? 2000 : 1900;
    }
    const double next_month = nff_date_seconds((nff_date){date.year, date.month + 1, 1, 0});
    if (date.month < 1 || date.month > 12 || date.day < 1 || nff_date_seconds(date) >= next_month ||
        !read_clock(s, &date.second))
        return false;
    *seconds = nff_date_seconds(date) - s->offset;
    return true;
}

bool nff_parse_time(const char *name, nff_date_order order, double *seconds) {
    nff_spelling s;
    if (!nff_spell_out(name, &s))
        return false;
    return order != NFF_ANY_ORDER ? read_spelling(&s, order, seconds)
                                  : read_spelling(&s, NFF_DAY_FIRST, seconds) ||
                                        read_spelling(&s, NFF_MONTH_FIRST, seconds) ||
                                        read_spelling(&s, NFF_YEAR_FIRST, seconds);
}

static bool parse_number(const char *name, double *value) {
    char *end = NULL;
    if (!*name || name[strspn(name, "0123456789+-.eE")])
        return false;
    *value = strtod(name, &end);
    return !*end && isfinite(*value);
}

void nff_times_note(nff_time_evidence *evidence, const char *name) {
    double value = 0;
    nff_spelling s;
    evidence->count++;
    evidence->numbers += parse_number(name, &value);
    if (!nff_spell_out(name, &s))
        return;
    evidence->undated += s.date_count == 0;
    evidence->order_dependent += depends_on_order(&s);
    /* 05/05/2024 is the same day either way. */
    evidence->order_matters |=
        depends_on_order(&s) && (s.date[0].value != s.date[1].value || !is_year(&s.date[2]));
    bool valid = false;
    for (nff_date_order order = NFF_DAY_FIRST; order <= NFF_YEAR_FIRST; order++) {
        if (order == NFF_DAY_FIRST || depends_on_order(&s))
            valid = read_spelling(&s, order, &value);
        if (!valid)
            continue;
        const bool first = evidence->read_as[order].valid++ == 0;
        evidence->read_as[order].first =
            first ? value : fmin(evidence->read_as[order].first, value);
        evidence->read_as[order].last = first ? value : fmax(evidence->read_as[order].last, value);
    }
}

/* How long the record is if read in this order: infinite if it cannot be. */
static double duration(const nff_time_evidence *evidence, nff_date_order order) {
    return order != NFF_ANY_ORDER && evidence->read_as[order].valid == evidence->count
               ? evidence->read_as[order].last - evidence->read_as[order].first
               : INFINITY;
}

nff_time_kind nff_times_settle(const nff_time_evidence *evidence, nff_date_order *order) {
    const double day = duration(evidence, NFF_DAY_FIRST);
    const double month = duration(evidence, NFF_MONTH_FIRST);
    const double year = duration(evidence, NFF_YEAR_FIRST);
    if (evidence->count == 0 || (evidence->undated > 0 && evidence->undated < evidence->count))
        return NFF_NOT_TIMES;
    if (isinf(day) && isinf(month) && isinf(year))
        return evidence->numbers == evidence->count ? NFF_NUMBERS : NFF_NOT_TIMES;
    if (!evidence->order_matters || isfinite(duration(evidence, *order)))
        return NFF_TIMES;
    /* A year of two digits is at the end that changes least. */
    if (year < fmin(day, month))
        *order = NFF_YEAR_FIRST;
    else if (isfinite(day) && isfinite(month))
        return NFF_AMBIGUOUS_TIMES;
    else
        *order = isfinite(day) ? NFF_DAY_FIRST : NFF_MONTH_FIRST;
    return NFF_TIMES;
}

nff_time_kind nff_parse_times(const char *const *names, size_t count, nff_date_order *order,
                              double *seconds) {
    nff_time_evidence evidence = {0};
    for (size_t i = 0; i < count; i++)
        nff_times_note(&evidence, names[i]);
    const nff_time_kind kind = nff_times_settle(&evidence, order);
    for (size_t i = 0; i < count; i++)
        if (kind == NFF_NUMBERS)
            parse_number(names[i], &seconds[i]);
        else if (kind == NFF_TIMES)
            nff_parse_time(names[i], evidence.order_matters ? *order : NFF_ANY_ORDER, &seconds[i]);
    return kind;
}

void nff_iso_time(nff_date date, bool with_clock, char name[NFF_MAX_NAME + 1]) {
    const int minute = (int)(date.second / 60);
    const double second = fmin(round((date.second - 60 * minute) * 1000) / 1000, 59.999);
    int used = sprintf(name, "%04d-%02d-%02d", date.year, date.month, date.day);
    if (with_clock)
        used += sprintf(name + used, " %02d:%02d", minute / 60, minute % 60);
    if (with_clock && second > 0)
        sprintf(name + used, second == floor(second) ? ":%02.0f" : ":%06.3f", second);
}

/* Gives each part of `s` the value that it has at this time. */
static bool set_parts(nff_spelling *s, nff_date_order order, double seconds) {
    const nff_date date = nff_date_at(seconds + s->offset);
    const int second = (int)date.second, hour = second / 3600;
    date_parts parts;
    if (s->date_count > 0 && !arrange(s, order, &parts))
        return false;
    for (nff_span *part = s->date; part < s->date + s->date_count; part++)
        part->value = part == parts.year    ? date.year % (part->length == 2 ? 100 : 10000)
                      : part == parts.month ? date.month
                                            : date.day;
    s->hour.value = s->half.start ? (hour + 11) % 12 + 1 : hour;
    s->half.value = hour / 12 * 12;
    s->minute.value = second / 60 % 60;
    s->second.value = second % 60;
    return true;
}

/* A date that lacks a leading zero anywhere is taken to use none. */
static int print_part(const nff_spelling *s, const nff_span *part, char *text, size_t room) {
    const bool in_date = part == &s->date[0] || part == &s->date[1] || part == &s->date[2];
    const bool unpadded =
        s->date[0].length == 1 || s->date[1].length == 1 || s->date[2].length == 1;
    if (part == &s->half)
        return snprintf(text, room, "%s", part->value ? "PM" : "AM");
    if (part->is_word)
        return snprintf(text, room, "%.*s", part->length == 3 ? 3 : 9,
                        nff_month_names[part->value - 1]);
    const bool is_plain_hour =
        part == &s->hour && *part->start != '0' && part->start[part->length] == ':';
    const bool ends_date = part == &s->date[2] && !is_year(&s->date[0]);
    return snprintf(text, room, "%0*d",
                    unpadded && (in_date ? !ends_date : is_plain_hour) ? 1 : (int)part->length,
                    part->value);
}

bool nff_format_time(double seconds, const char *example, nff_date_order order,
                     char name[NFF_MAX_NAME + 1]) {
    enum { MOST_GROWTH = 32 };
    nff_spelling s;
    if (strlen(example) > NFF_MAX_NAME - MOST_GROWTH || !nff_spell_out(example, &s) ||
        !set_parts(&s, order, seconds))
        return false;
    const nff_span *const parts[] = {&s.date[0], &s.date[1], &s.date[2], &s.hour,
                                     &s.minute,  &s.second,  &s.half};
    size_t used = 0;
    for (size_t i = 0; i < sizeof parts / sizeof(const nff_span *); i++) {
        if (!parts[i]->start)
            continue;
        while (example < parts[i]->start)
            name[used++] = *example++;
        used += (size_t)print_part(&s, parts[i], name + used, NFF_MAX_NAME + 1 - used);
        example += parts[i]->length;
    }
    snprintf(name + used, NFF_MAX_NAME + 1 - used, "%s", example);
    double read_back = 0;
    return nff_parse_time(name, order, &read_back) && fabs(read_back - seconds) < 1e-3;
}
