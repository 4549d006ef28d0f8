/* Writes a table back as it was typed, with its gaps filled. */
#ifndef NFF_ANSWER_RETYPE_H
#define NFF_ANSWER_RETYPE_H

#include "answer/gaps.h"
#include "io/file/output.h"

/* `estimate` says which goes in the gaps. With the median, a long table gains filled,low,high.
 * `dates` is the order that the user gave, if any. The caller commits the output. */
bool nff_retype(const nff_transcript *transcript, const nff_gaps *gaps, size_t estimate,
                nff_date_order dates, nff_output *output, nff_error *error);

#endif
