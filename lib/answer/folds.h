/* Deals a record's sites into the folds of a cross-validation. */
#ifndef NFF_ANSWER_FOLDS_H
#define NFF_ANSWER_FOLDS_H

#include "io/readings/transcript.h"
#include "numeric/site_index.h"

/* Starts as {0}. */
typedef struct {
    size_t count;
    nff_site_index sites; /* that have readings, in the table's order */
    const char **names;   /* per site: its station's, or empty */
    size_t *fold;         /* per site */
    nff_pool pool;
} nff_folds;

/* Sites with one name, or very close together, are one station and share a fold. Neighbouring
 * stations go to different folds, of which there are at most `most`. */
bool nff_deal_folds(const nff_transcript *transcript, size_t dim, size_t most, nff_folds *folds,
                    nff_error *error);

void nff_folds_free(nff_folds *folds);

#endif
