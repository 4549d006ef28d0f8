/* The covariates at places that have no reading. */
#ifndef NFF_ANSWER_KNOWN_H
#define NFF_ANSWER_KNOWN_H

#include "io/readings/transcript.h"
#include "io/snapshots.h"
#include "numeric/site_index.h"

/* Starts as {0}. */
typedef struct {
    const nff_texts *names;
    nff_site_index sites;
    double *values; /* sites × names: NaN if never seen, and infinite if it changes */
    size_t capacity;
} nff_known;

/* Learns which covariates are fixed at each site. */
bool nff_known_learn(nff_known *known, const nff_texts *names, const nff_snapshots *record,
                     const nff_transcript *transcript, nff_error *error);

/* The covariate's value in the snapshot, which may be NULL, or else its fixed one, or else NaN. */
double nff_known_value(const nff_known *known, size_t covariate, const nff_snapshot *snapshot,
                       const double *point);

void nff_known_free(nff_known *known);

#endif
