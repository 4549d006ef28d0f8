/* OpenBLAS, in its pthread, OpenMP or serial build, made to work on the calling thread alone, to be
 * safe to call from several, and to fail when memory runs out. */
#ifndef NFF_BASE_BLAS_H
#define NFF_BASE_BLAS_H

#include <stddef.h>

/* Call before any thread starts. Returns how many of `threads` can call BLAS at once. */
size_t nff_blas_admit(size_t threads);

/* Call in each new thread. */
void nff_blas_join(void);

#endif
