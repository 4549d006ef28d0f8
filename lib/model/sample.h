/* The sampler's front end: decides where to draw, and writes the draws of any family in order. */
#ifndef NFF_MODEL_SAMPLE_H
#define NFF_MODEL_SAMPLE_H

#include "io/reader.h"
#include "io/stream/writer.h"
#include "model/family.h"

typedef struct {
    size_t count; /* draws in all, or for each snapshot of `given` or `at` */
    uint64_t seed;
    nff_shard shard;
    nff_box domain;
    nff_shape grid;
    nff_region region; /* no site outside it is drawn */
    nff_texts fields;  /* none: all */
    bool smooth, keep_all;
    nff_output *set_aside;  /* or NULL; the caller commits it */
    nff_reader *at, *given; /* either may be NULL */
} nff_sample_request;

bool nff_sample(const nff_model *model, const nff_sample_request *request, nff_writer *writer,
                nff_error *error);

#endif
