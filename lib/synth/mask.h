/* The work of mask-sensors: what a gappy network of sensors would see of whole fields. */
#ifndef NFF_SYNTH_MASK_H
#define NFF_SYNTH_MASK_H

#include "cli/options.h"
#include "io/reader.h"
#include "io/stream/writer.h"

#define NFF_KEEP_HALF SIZE_MAX

typedef struct {
    bool senses;      /* otherwise fields are only dropped */
    nff_texts fields; /* none: all */
    nff_texts dropped;
    nff_shape sensors;
    const nff_sites *at; /* in place of `sensors`, or NULL */
    size_t keep;
    bool moving, together;
    double noise;
    uint64_t seed;
} nff_mask_settings;

/* The sensor readings that are not kept go to `rest`, unless that is NULL. */
bool nff_mask(const nff_mask_settings *network, nff_reader *input, nff_writer *output,
              nff_writer *rest, nff_error *error);

#endif
