/* The rows of a long or wide table as labelled readings. */
#ifndef NFF_IO_READINGS_SCAN_H
#define NFF_IO_READINGS_SCAN_H

#include "io/readings/grouper.h"

/* What a table holds, and what the numbers in its readings stand for. Starts as {0}. */
typedef struct {
    size_t field_count;
    uint64_t reading_count; /* with the covariates' values */
    char fields[NFF_MAX_FIELDS][NFF_MAX_NAME + 1];
} nff_legend;

/* Reads the table to its end, and warns of the readings that are missing. */
bool nff_scan_readings(const nff_readings_source *source, const nff_table_layout *layout,
                       nff_grouper *grouper, nff_legend *legend, nff_error *error);

#endif
