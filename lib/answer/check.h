/* nff-check: cross-validation that leaves out whole stations. */
#ifndef NFF_ANSWER_CHECK_H
#define NFF_ANSWER_CHECK_H

#include "answer/predict.h"

/* Fits the record afresh for each of up to `folds` folds. The caller commits the output. */
bool nff_check(const nff_question *question, size_t folds, nff_output *output, nff_error *error);

#endif
