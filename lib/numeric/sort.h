/* Sorting by radix. GSL's heapsort took a tenth of the fit of a million readings. */
#ifndef NFF_NUMERIC_SORT_H
#define NFF_NUMERIC_SORT_H

#include "base/pool.h"

/* Into increasing order. `scratch` holds as many numbers. */
void nff_sort(double *values, size_t count, double *scratch);

/* The value with this share of `sorted` below it. */
static inline double nff_quantile(const double *sorted, size_t count, double share) {
    return sorted[nff_min((size_t)(share * (double)count), count - 1)];
}

#endif
