/* What nff-fill and nff-check share: reading a record, fitting it, and drawing at chosen places. */
#ifndef NFF_ANSWER_PREDICT_H
#define NFF_ANSWER_PREDICT_H

#include "io/readings/transcript.h"
#include "io/snapshots.h"
#include "model/fit.h"
#include "stats/summary.h"

typedef struct {
    const char *path;
    nff_choices choices;
    nff_fit_request fit; /* of the default model; its seed also serves the draws */
    size_t draws;
} nff_question;

/* Rows of an option table, given the address of a question. */
// clang-format off
#define NFF_QUESTION_OPTIONS(question) \
    NFF_TABLE_OPTIONS(&(question)->choices), NFF_FIELD_OPTION(&(question)->choices), \
    NFF_COVARIATE_OPTION(&(question)->choices), \
    NFF_FIT_OPTIONS(&(question)->fit), \
    {"lonlat", .target = &(question)->fit.lonlat, \
     .help = "x and y are longitude and latitude. Headings that say so have the same effect."}, \
    {"count", "N", NFF_OPTION_COUNT, &(question)->draws, .letter = 'n', .fallback = "200", \
     .least = 20, .most = 1e6, .help = "Draws behind each estimate and its interval."}
// clang-format on

/* Reads the question's input. One that is no table is transcribed as nff-cat --csv would write it.
 */
bool nff_read_record(const nff_question *question, nff_snapshots *record,
                     nff_transcript *transcript, nff_error *error);

/* `model` starts as {0}, and is freed by the caller even after a failure. */
bool nff_fit_record(const nff_question *question, const nff_snapshots *record, nff_model *model,
                    nff_error *error);

/* Takes the draws for snapshot number `index` of `at`, with their sketches. */
typedef bool nff_prediction_sink(void *context, size_t index, const nff_summary *draws,
                                 nff_error *error);

/* Draws at the sites of `at`, given the whole of `given`. Both hold the model's fields and the
 * covariates. */
bool nff_predict(const nff_question *question, const nff_model *model, const nff_snapshots *given,
                 const nff_snapshots *at, nff_prediction_sink *sink, void *context,
                 nff_error *error);

#endif
