/* nff-fill: a table back with its gaps filled. */
#ifndef NFF_ANSWER_FILL_H
#define NFF_ANSWER_FILL_H

#include "answer/gaps.h"
#include "answer/predict.h"

/* Fits the table unless `model` is given. Writes one table for each estimate that has an output,
 * which the caller commits. */
bool nff_fill(const nff_question *question, const nff_model *model,
              nff_output *const outputs[NFF_ESTIMATES], nff_error *error);

#endif
