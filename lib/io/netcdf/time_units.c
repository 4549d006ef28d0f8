#include "io/netcdf/time_units.h"

#include "base/pool.h"
#include "io/table/headings.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DAY = 86400 };

static bool parse_unit(const char *word, nff_time_units *units) {
    static const struct {
        const char *names;
        double seconds;
        int months;
    } known[] = {{"nanoseconds,nanosecond,ns", 1e-9, 0},
                 {"microseconds,microsecond,us", 1e-6, 0},
                 {"milliseconds,millisecond,ms", 1e-3, 0},
                 {"seconds,second,secs,sec,s", 1, 0},
                 {"minutes,minute,mins,min", 60, 0},
                 {"hours,hour,hrs,hr,h", 3600, 0},
                 {"days,day,d", DAY, 0},
                 {"weeks,week", 7 * DAY, 0},
                 {"months,month", 0, 1},
                 {"years,year", 0, 12}};
    for (size_t i = 0; i < NFF_LENGTH(known); i++)
        if (nff_is_listed(known[i].names, word)) {
            units->seconds = known[i].seconds;
            units->months = known[i].months;
            return true;
        }
    return false;
}

/* The year may have any number of digits, as in 1-1-1 00:00:0.0. */
static bool parse_origin(const char *text, nff_date *origin) {
    int *const parts[] = {&origin->year, &origin->month, &origin->day};
    const long most[] = {9999, 12, 31};
    char clock[NFF_MAX_NAME + 1], *end = NULL;
    *origin = (nff_date){0, 1, 1, 0};
    for (size_t i = 0; i < 3 && (i == 0 || *text == '-'); i++, text = end) {
        const long part = strtol(text + (i > 0), &end, 10);
        if (end == text + (i > 0) || part < (i > 0) || part > most[i])
            return false;
        *parts[i] = (int)part;
    }
    snprintf(clock, sizeof clock, "1970-01-01%.100s", text);
    return nff_is_listed(",z, utc", text) || nff_parse_time(clock, NFF_ANY_ORDER, &origin->second);
}

bool nff_parse_time_units(const char *units, const char *calendar, nff_time_units *parsed,
                          nff_error *error) {
    const char *since = strstr(units, " since ");
    char word[32];
    snprintf(word, sizeof word, "%.*s", (int)strcspn(units, " "), units);
    *parsed = (nff_time_units){0};
    if (!since || !parse_unit(word, parsed) ||
        !parse_origin(since + strlen(" since "), &parsed->origin))
        return nff_fail(error, "the units of time '%.80s' are not understood", units);
    parsed->year_days = nff_is_listed("360_day", calendar)            ? 360
                        : nff_is_listed("noleap,365_day", calendar)   ? 365
                        : nff_is_listed("all_leap,366_day", calendar) ? 366
                                                                      : 0;
    const bool mixed = !*calendar || nff_is_listed("standard,gregorian", calendar);
    if (!mixed && !parsed->year_days && !nff_is_listed("proleptic_gregorian", calendar))
        return nff_fail(error, "the calendar '%.40s' is not understood", calendar);
    /* The standard calendar is the Julian before October 1582. */
    if (mixed && !parsed->months &&
        nff_date_seconds(parsed->origin) < nff_date_seconds((nff_date){1582, 10, 15, 0})) {
        const int year = parsed->origin.year - (parsed->origin.month < 3);
        parsed->origin.day += year / 100 - year / 400 - 2;
    }
    return true;
}

static int days_before(int month, int year_days) {
    static const int days[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334};
    return year_days == 360 ? 30 * (month - 1) : days[month - 1] + (year_days == 366 && month > 2);
}

/* In a calendar whose years are all alike. */
static nff_date add_in_model_years(nff_date date, double seconds, int year_days) {
    const double total = date.second + seconds, whole = floor(total / DAY);
    const double days = days_before(date.month, year_days) + date.day - 1 + whole;
    const double years = floor(days / year_days);
    const int day = (int)(days - years * year_days);
    int month = 12;
    while (days_before(month, year_days) > day)
        month--;
    return (nff_date){date.year + (int)years, month, day - days_before(month, year_days) + 1,
                      total - whole * DAY};
}

nff_date nff_date_in_units(const nff_time_units *units, double value) {
    nff_date date = units->origin;
    if (units->months) {
        const int months =
            date.month - 1 + (int)floor(fmax(fmin(value * units->months, 1e6), -1e6));
        date.year += (int)floor(months / 12.0);
        date.month = (months % 12 + 12) % 12 + 1;
        return date;
    }
    /* Fractions of a day or an hour are seldom exact. */
    const double resolution = units->seconds > 1 ? 1 : 1000;
    const double seconds =
        round(fmax(fmin(value * units->seconds, 1e13), -1e13) * resolution) / resolution;
    return units->year_days ? add_in_model_years(date, seconds, units->year_days)
                            : nff_date_at(nff_date_seconds(date) + seconds);
}
