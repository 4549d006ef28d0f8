/* The tables of spectra: eigenvalues and eigenvectors of the sample covariance matrix. */
#ifndef NFF_STATS_SPECTRUM_H
#define NFF_STATS_SPECTRUM_H

#include "stats/gather.h"

/* The query must ask for products. `modes` may be NULL. */
bool nff_spectra(const nff_query *query, size_t top, nff_output *output, nff_output *modes,
                 nff_error *error);

#endif
