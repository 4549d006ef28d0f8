#include "base/spelling.h"

#include "base/pool.h"

#include <string.h>
#include <strings.h>

static const char digits[] = "0123456789";

const char *const nff_month_names[12] = {"January",   "February", "March",    "April",
                                         "May",       "June",     "July",     "August",
                                         "September", "October",  "November", "December"};

static size_t letter_count(const char *text) {
    size_t count = 0;
    while ((text[count] | 0x20) >= 'a' && (text[count] | 0x20) <= 'z')
        count++;
    return count;
}

static nff_span take_digits(const char **next, size_t length) {
    nff_span span = {*next, length, 0, false};
    for (size_t i = 0; i < length; i++)
        span.value = 10 * span.value + (*(*next)++ - '0');
    return span;
}

static bool take_number(const char **next, size_t least, size_t most, nff_span *span) {
    const size_t length = strspn(*next, digits);
    if (length < least || length > most)
        return false;
    *span = take_digits(next, length);
    return true;
}

/* One of `names`, or its first three letters or more. Its value counts from 1. */
static bool take_name(const char **next, const char *const *names, int count, nff_span *span) {
    const size_t length = letter_count(*next);
    for (int i = 0; length >= 3 && i < count; i++)
        if (strncasecmp(*next, names[i], length) == 0) {
            *span = (nff_span){*next, length, i + 1, true};
            *next += length;
            return true;
        }
    return false;
}

static void skip_weekday(const char **next) {
    static const char *const days[] = {"Monday", "Tuesday",  "Wednesday", "Thursday",
                                       "Friday", "Saturday", "Sunday"};
    nff_span unused;
    if (take_name(next, days, 7, &unused))
        *next += strspn(*next, "., ");
}

/* YYYYMMDD, perhaps run together with a time. Other long numbers seldom lie in these years. */
static bool take_compact_date(const char **next, nff_spelling *s) {
    s->date[0] = take_digits(next, 4);
    s->date[1] = take_digits(next, 2);
    s->date[2] = take_digits(next, 2);
    s->date_count = 3;
    return s->date[0].value >= 1800 && s->date[0].value < 2200;
}

static bool take_date(const char **next, nff_spelling *s) {
    skip_weekday(next);
    if (strspn(*next, digits) >= 8)
        return take_compact_date(next, s);
    bool named = false;
    for (const char *at = *next; s->date_count < 3;) {
        nff_span *part = &s->date[s->date_count];
        if (!take_number(&at, 1, 4, part) && (named || !take_name(&at, nff_month_names, 12, part)))
            break;
        named |= part->is_word;
        *next = at;
        if (s->date_count++ == 0)
            s->separator = *at;
        const bool spaced = named || (s->date[0].length == 4 && s->separator == ' ') ||
                            letter_count(at + strspn(at, ". ")) > 0;
        const size_t gap = strspn(at, spaced ? "-/., " : "-/._");
        if (gap > 2 || (gap > 0 && !spaced && *at != s->separator))
            break;
        at += gap;
    }
    return s->date_count >= 2;
}

static void take_fraction(const char **next, nff_spelling *s) {
    if ((**next != '.' && **next != ',') || strspn(*next + 1, digits) == 0)
        return;
    double unit = 1;
    for (++*next; **next >= '0' && **next <= '9'; ++*next)
        s->fraction += (**next - '0') * (unit /= 10);
}

/* H, H:MM or H:MM:SS, or run together as HMM, HHMM or HHMMSS. */
static bool take_clock(const char **next, nff_spelling *s) {
    const size_t run = strspn(*next, digits);
    if (run == 0 || run > 6)
        return false;
    s->hour = take_digits(next, 2 - run % 2);
    nff_span *const later[] = {&s->minute, &s->second};
    for (size_t i = 0; i < 2; i++)
        if (run > 2 * i + 2) {
            *later[i] = take_digits(next, 2);
        } else if (**next == ':') {
            ++*next;
            if (!take_number(next, 1, 2, later[i]))
                return false;
        }
    if (s->second.start)
        take_fraction(next, s);
    const char *word = *next + strspn(*next, " ");
    if (strncasecmp(word, "AM", 2) == 0 || strncasecmp(word, "PM", 2) == 0) {
        s->half = (nff_span){word, 2, (*word | 0x20) == 'p' ? 12 : 0, true};
        *next = word + 2;
    }
    return true;
}

/* CST and BST also name zones in Asia. Within one record that only shifts every time alike. */
static void take_zone_name(const char **next, nff_spelling *s) {
    static const struct {
        const char *name;
        int hours;
    } zones[] = {{"Z", 0},     {"UTC", 0},   {"GMT", 0},   {"WET", 0},  {"WEST", 1}, {"BST", 1},
                 {"CET", 1},   {"CEST", 2},  {"EET", 2},   {"EEST", 3}, {"JST", 9},  {"AEST", 10},
                 {"AEDT", 11}, {"NZST", 12}, {"NZDT", 13}, {"AST", -4}, {"ADT", -3}, {"EST", -5},
                 {"EDT", -4},  {"CST", -6},  {"CDT", -5},  {"MST", -7}, {"MDT", -6}, {"PST", -8},
                 {"PDT", -7},  {"AKST", -9}, {"AKDT", -8}, {"HST", -10}};
    const size_t length = letter_count(*next);
    for (size_t i = 0; length > 0 && i < NFF_LENGTH(zones); i++)
        if (strlen(zones[i].name) == length && strncasecmp(*next, zones[i].name, length) == 0) {
            s->offset = 3600 * zones[i].hours;
            *next += length;
            return;
        }
}

static bool take_zone(const char **next, nff_spelling *s) {
    *next += strspn(*next, " ");
    take_zone_name(next, s);
    if (**next != '+' && **next != '-')
        return true;
    const int sign = *(*next)++ == '-' ? -1 : 1;
    nff_spelling ahead = {0};
    if (!take_clock(next, &ahead))
        return false;
    s->offset = sign * (3600 * ahead.hour.value + 60 * ahead.minute.value);
    return ahead.hour.value <= 14 && ahead.minute.value < 60;
}

bool nff_spell_out(const char *text, nff_spelling *s) {
    *s = (nff_spelling){0};
    const size_t run = strspn(text, digits);
    const bool dated = run > 2 || text[run] != ':';
    if (dated && !take_date(&text, s))
        return false;
    if (!*text)
        return true;
    text += strspn(text, "T_, ");
    return (!dated || s->date_count == 3) && take_clock(&text, s) && take_zone(&text, s) && !*text;
}
