/* A transcript for snapshots that never were a table. */
#ifndef NFF_ANSWER_TRANSCRIBE_H
#define NFF_ANSWER_TRANSCRIBE_H

#include "io/readings/transcript.h"
#include "io/snapshots.h"

/* The columns are snapshot,field,x[,y,z],value. Covariates are left out. */
bool nff_transcribe_snapshots(const nff_snapshots *record, const nff_choices *choices,
                              nff_transcript *transcript, nff_error *error);

#endif
