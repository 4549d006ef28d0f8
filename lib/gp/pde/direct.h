/* The nodes given a snapshot's *direct* readings, which are those of the random fields: (S2). */
#ifndef NFF_GP_PDE_DIRECT_H
#define NFF_GP_PDE_DIRECT_H

#include "gauss/dense.h"

#include <cblas.h>

/* rows (size × width) becomes W rows, where WᵀW is the inverse of a factored covariance. From the
 * covariance between readings and nodes this makes E, such that the readings explain EᵀE of the
 * nodes' own. */
static inline void nff_whiten_rows(const nff_cholesky *readings, size_t width, double *rows) {
    if (readings->size > 0)
        cblas_dtrmm(CblasRowMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit,
                    (int)readings->size, (int)width, 1, readings->whiten, (int)readings->stride,
                    rows, (int)width);
}

/* (S2): mean (nodes) += Eᵀ W r, for the readings' residuals r in their `vector`. */
static inline void nff_add_explained_mean(nff_cholesky *readings, size_t nodes,
                                          const double *explained, double *mean) {
    if (readings->size == 0)
        return;
    nff_cholesky_solve(readings);
    cblas_dgemv(CblasRowMajor, CblasTrans, (int)readings->size, (int)nodes, 1, explained,
                (int)nodes, readings->white, 1, 1, mean, 1);
}

#endif
