/* Running sums for each field, kept across summaries. */
#ifndef NFF_STATS_TOTALS_H
#define NFF_STATS_TOTALS_H

#include "base/error.h"
#include "base/limits.h"

#include <stdio.h>
#include <string.h>

/* Starts as {0}. Fields stay in the order they were first asked for. */
typedef struct {
    size_t count;
    char names[NFF_MAX_FIELDS][NFF_MAX_NAME + 1];
    double sums[NFF_MAX_FIELDS][4];
} nff_totals;

static inline double *nff_totals_of(nff_totals *totals, const char *field, nff_error *error) {
    for (size_t f = 0; f < totals->count; f++)
        if (strcmp(totals->names[f], field) == 0)
            return totals->sums[f];
    if (totals->count == NFF_MAX_FIELDS) {
        (void)nff_fail(error, "more than %d fields", NFF_MAX_FIELDS);
        return NULL;
    }
    snprintf(totals->names[totals->count], sizeof totals->names[0], "%s", field);
    return totals->sums[totals->count++];
}

#endif
