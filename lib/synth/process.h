/* A stationary Gaussian process of unit variance at fixed sites, as a linear map from independent
 * normal variates to fields. Every covariance is right to 10⁻⁹. */
#ifndef NFF_SYNTH_PROCESS_H
#define NFF_SYNTH_PROCESS_H

#include "base/sites.h"
#include "synth/covariance.h"

/* Unchanged by use, so threads may share one. */
typedef struct nff_process nff_process;

enum { NFF_MOST_BATCH = 16 };

typedef struct {
    size_t batch;   /* fields made at once */
    size_t noise;   /* normal variates per field */
    size_t scratch; /* doubles */
} nff_process_needs;

nff_process *nff_process_new(nff_correlation correlation, const nff_sites *sites, nff_error *error);
nff_process_needs nff_process_needs_of(const nff_process *process);

/* From `noise`, batch × noise, which it overwrites, to `fields`, batch × sites. */
bool nff_process_colour(const nff_process *process, double *noise, double *scratch, double *fields,
                        nff_error *error);

void nff_process_free(nff_process *process);

#endif
