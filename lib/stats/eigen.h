/* The largest eigenvalues of a symmetric matrix. */
#ifndef NFF_STATS_EIGEN_H
#define NFF_STATS_EIGEN_H

#include "base/error.h"

#include <stddef.h>

/* `matrix` is size × size, given by its entries [i][j] with j ≤ i, and is destroyed. The `top`
 * values descend, and the rows of `vectors`, top × size, are their unit eigenvectors. */
bool nff_top_eigenpairs(double *matrix, size_t size, size_t top, double *values, double *vectors,
                        nff_error *error);

#endif
