/* What a table lacks: cells that are empty, and rows that are not there. */
#ifndef NFF_ANSWER_GAPS_H
#define NFF_ANSWER_GAPS_H

#include "answer/timeline.h"

enum { NFF_MEDIAN, NFF_LOW, NFF_HIGH, NFF_ESTIMATES };

typedef struct {
    size_t moment;
    size_t cell; /* of the transcript: the gap itself, or its like in the row that an added one
                    copies */
    bool is_added;
    double estimates[NFF_ESTIMATES]; /* NaN until it is filled */
} nff_gap;

typedef struct {
    size_t place; /* 2 l + 1 to go after line l, and 2 l to go before it */
    size_t moment;
    size_t like; /* a line of the same station */
    size_t first_gap;
} nff_added_row;

typedef struct {
    nff_timeline timeline;
    size_t gap_count, added_count;
    nff_gap *gaps;        /* the typed ones first, in the table's order */
    nff_added_row *added; /* by place */
    bool *varies; /* per column: between the rows of a station, so added rows leave it empty */
    nff_pool pool;
} nff_gaps;

/* The caller frees `pool`, even after a failure. `source` is for warnings. */
bool nff_find_gaps(const nff_transcript *transcript, bool numbers_are_times, const char *source,
                   nff_gaps *gaps, nff_error *error);

#endif
