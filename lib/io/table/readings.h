/* The rows of a long or wide table as labelled readings. */
#ifndef NFF_IO_TABLE_READINGS_H
#define NFF_IO_TABLE_READINGS_H

#include "io/table/grouper.h"
#include "io/table/sensors.h"

typedef struct {
    const char *name; /* of the file */
    nff_table *table;
    const nff_choices *choices;
    const nff_sensors *sensors; /* NULL unless the table is wide */
    bool only_sites;            /* as for nff_reader_want_sites */
} nff_readings_source;

/* What a table holds, and what the numbers in its readings stand for. Starts as {0}. */
typedef struct {
    size_t dim, field_count;
    uint64_t reading_count;
    char fields[NFF_MAX_FIELDS][NFF_MAX_NAME + 1];
} nff_legend;

/* Reads the table to its end, and warns of the readings that are missing. */
bool nff_scan_readings(const nff_readings_source *source, nff_grouper *grouper, nff_legend *legend,
                       nff_error *error);

#endif
