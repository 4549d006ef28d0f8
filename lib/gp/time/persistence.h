/* The time scales of the covariance's parts, by a composite likelihood over small blocks of sites
 * and times: equation (19). */
#ifndef NFF_GP_TIME_PERSISTENCE_H
#define NFF_GP_TIME_PERSISTENCE_H

#include "gp/time/series.h"

/* Each part's log variance, log fast time scale in steps, log odds of its slow share, and log ratio
 * of its time scales. */
enum { NFF_LOG_VARIANCE, NFF_LOG_FAST, NFF_SLOW_ODDS, NFF_LOG_SLOWER, NFF_PART_PARAMETERS };
enum {
    NFF_TIME_PARAMETERS = NFF_TIME_PARTS * NFF_PART_PARAMETERS,
    NFF_BLOCK_TIMES = 5,
    NFF_BLOCK_SITES = 9
};

typedef struct {
    size_t count;
    nff_source sources[NFF_BLOCK_TIMES];
    uint32_t nodes[NFF_BLOCK_TIMES * NFF_BLOCK_SITES];
    double values[NFF_BLOCK_TIMES * NFF_BLOCK_SITES];
    double *parts; /* from nff_tabulate_parts */
} nff_time_block;

/* With 0, 1 or 2 time scales each. */
void nff_time_parts_of(const double *parameters, size_t scales, double step, nff_time_part *parts);

/* Its Gaussian log density, or NaN. The gradient in the parameters is written to `gradient`.
 * `covariance` has room for the block, and `scratch` for one of its matrices. */
double nff_time_block_density(const nff_time_block *block, const double *parameters, size_t scales,
                              double step, nff_cholesky *covariance, double *scratch,
                              double *gradient);

/* Sets the dynamics' parts from the series' first chain: with as many time scales as predict
 * held-out stretches better. Their variances are free only if cycles have taken some. */
bool nff_fit_persistence(const nff_series *series, nff_dynamics *dynamics, nff_error *error);

#endif
