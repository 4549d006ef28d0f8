/* From files of snapshots or of partial results to summaries. Conditional draws have a summary for
 * each snapshot that they were given; anything else has one in all. */
#ifndef NFF_STATS_GATHER_H
#define NFF_STATS_GATHER_H

#include "cli/options.h"
#include "io/file/output.h"
#include "io/reader.h"
#include "stats/summary.h"

typedef struct {
    size_t path_count; /* none: standard input */
    char *const *paths;
    nff_texts fields;  /* none: all */
    const char *where; /* or NULL */
    const char *of;    /* a formula to summarise in place of the fields, or NULL */
    nff_detail detail;
} nff_query;

/* The summary is settled, has a field, and is freed afterwards. */
typedef bool nff_summary_sink(void *context, nff_summary *summary, nff_error *error);

/* Passes on one summary at a time, once the input has ended. Fails if there are no readings. */
bool nff_gather(const nff_query *query, nff_summary_sink *sink, void *context, nff_error *error);

/* Holds the summaries of one open file, in place of the query's paths. */
bool nff_gather_file(const nff_query *query, nff_reader *reader, nff_summaries *summaries,
                     nff_error *error);

/* Writes the summaries as partial results. The caller commits the output. */
bool nff_gather_partial(const nff_query *query, nff_output *output, nff_error *error);

#endif
