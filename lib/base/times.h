/* Snapshots' names as times. The spellings are listed in nff-cat(1). The code is ours because
 * strptime needs the format told, and what 01/05/2024 means is known only from the whole column. */
#ifndef NFF_BASE_TIMES_H
#define NFF_BASE_TIMES_H

#include "base/limits.h"

#include <stdbool.h>
#include <stddef.h>

typedef enum {
    NFF_NOT_TIMES,
    NFF_TIMES,           /* seconds since 1970, in UTC unless an offset says otherwise */
    NFF_NUMBERS,         /* plain numbers, which may or may not be times */
    NFF_AMBIGUOUS_TIMES, /* dates that could have the day or the month first */
} nff_time_kind;

/* How to read a date that does not start with a year of four digits. Models store the values. */
typedef enum { NFF_ANY_ORDER, NFF_DAY_FIRST, NFF_MONTH_FIRST, NFF_YEAR_FIRST } nff_date_order;

/* Reads a column of names, and fills `seconds` for NFF_TIMES and NFF_NUMBERS. `order` comes in as
 * the order to use if the names allow several, and goes out as the one that they needed, if any. */
nff_time_kind nff_parse_times(const char *const *names, size_t count, nff_date_order *order,
                              double *seconds);

/* The same in two steps, for a column that is not in memory. Starts as {0}. */
typedef struct {
    size_t count, numbers, undated, order_dependent;
    bool order_matters; /* some name is another time in another order */
    struct {
        size_t valid;
        double first, last;
    } read_as[NFF_YEAR_FIRST + 1];
} nff_time_evidence;

void nff_times_note(nff_time_evidence *evidence, const char *name);
nff_time_kind nff_times_settle(const nff_time_evidence *evidence, nff_date_order *order);

/* One date or time. NFF_ANY_ORDER takes the first order in which it is valid. */
bool nff_parse_time(const char *name, nff_date_order order, double *seconds);

/* Spells a time as `example` is spelt, in its zone. False if that would not read back as it. */
bool nff_format_time(double seconds, const char *example, nff_date_order order,
                     char name[NFF_MAX_NAME + 1]);

/* The Gregorian calendar. Months and days count from 1, and may run past their ends. */
typedef struct {
    int year, month, day;
    double second; /* of the day */
} nff_date;

double nff_date_seconds(nff_date date);
nff_date nff_date_at(double seconds);

/* YYYY-MM-DD, and if `with_clock` HH:MM, with any seconds. */
void nff_iso_time(nff_date date, bool with_clock, char name[NFF_MAX_NAME + 1]);

#endif
