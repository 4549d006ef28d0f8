/* CF's times, such as "hours since 1900-01-01", as ISO names. */
#ifndef NFF_IO_NETCDF_TIME_UNITS_H
#define NFF_IO_NETCDF_TIME_UNITS_H

#include "base/error.h"
#include "base/times.h"

typedef struct {
    double seconds; /* in a unit; 0 for months and years */
    int months;     /* in a unit */
    int year_days;  /* 360, 365 or 366 in a climate model's calendar, and else 0 */
    nff_date origin;
} nff_time_units;

bool nff_parse_time_units(const char *units, const char *calendar, nff_time_units *parsed,
                          nff_error *error);

/* The date of a value, in its own calendar. */
nff_date nff_date_in_units(const nff_time_units *units, double value);

#endif
