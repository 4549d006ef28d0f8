/* Standard normal variates in bulk: nff_normal()->doubles(&rng, values, count). A call takes 32
 * words from `rng` whatever the count, and a longer array begins as a shorter one would.
 * Instruction sets agree up to rounding. */
#ifndef NFF_SIMD_NORMAL_H
#define NFF_SIMD_NORMAL_H

#include "numeric/random.h"
#include "simd/dispatch.h"

typedef struct {
    void (*floats)(nff_rng *rng, float *values, size_t count);   /* reach ±6.6 */
    void (*doubles)(nff_rng *rng, double *values, size_t count); /* reach ±8.5 */
} nff_normal_kernels;

NFF_DECLARE_KERNELS(nff_normal)

#endif
