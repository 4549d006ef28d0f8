/* The work of gen-gp: snapshots of a mapped Gaussian process. */
#ifndef NFF_SYNTH_GENERATE_H
#define NFF_SYNTH_GENERATE_H

#include "cli/options.h"
#include "io/reader.h"
#include "io/stream/writer.h"
#include "synth/covariance.h"

typedef struct {
    const char *field;
    nff_correlation correlation;
    double mean, sigma;
    const char *map; /* a formula in g, s and the position, or NULL */
    const char *at;  /* a file of sites, or NULL */
    nff_box domain;  /* with neither these nor `at`, the input's sites or a default grid */
    nff_shape grid;
    size_t count; /* of snapshots, without an input */
    nff_shard shard;
    uint64_t seed;
} nff_recipe;

/* Adds the field to each snapshot of `input`, or to new snapshots if that is NULL. */
bool nff_generate(const nff_recipe *recipe, nff_reader *input, nff_writer *output,
                  nff_error *error);

#endif
