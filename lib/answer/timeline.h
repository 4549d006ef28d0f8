/* A table's snapshots in order, with those that an evenly spaced record lacks. */
#ifndef NFF_ANSWER_TIMELINE_H
#define NFF_ANSWER_TIMELINE_H

#include "io/readings/transcript.h"

typedef struct {
    const char *name;
    double time; /* or without times, the number of its first line */
    /* Lines of the transcript. A snapshot that was added has those of the one before it. */
    size_t first_line, last_line;
    bool is_added;
} nff_timeline_entry;

typedef struct {
    size_t count;
    nff_timeline_entry *moments; /* backward, if the table starts with the latest */
    size_t *of_line;             /* for each line that has cells, its moment */
    bool is_timed;               /* by times, not numbers */
    bool is_interleaved;         /* the rows of a snapshot lie apart */
    nff_date_order order;
} nff_timeline;

/* With `numbers_are_times`, missing numbers are added as missing days are. `source` is for
 * warnings. */
bool nff_find_timeline(const nff_transcript *transcript, bool numbers_are_times, const char *source,
                       nff_pool *pool, nff_timeline *timeline, nff_error *error);

/* The cell of the naming's column number `part` for an added moment, spelt as `example` is, which
 * is that cell of its first line. `dates` is the order that the user gave, if any. */
void nff_spell_moment(const nff_transcript *transcript, const nff_timeline *timeline,
                      const nff_timeline_entry *moment, size_t part, const char *example,
                      nff_date_order dates, char cell[NFF_MAX_NAME + 1]);

#endif
