/* Prints the core's peak rate in single precision, in operations a second, for the instruction set
 * that this is compiled for: multiply-adds on registers, in enough chains to hide their latency. */
#include "base/report.h"
#include "simd/vector.h"

#include <stdio.h>

enum { CHAINS = 12, STEPS = 500000, TRIALS = 200 };

/* Volatile, so that the compiler can neither fold the loop nor drop it. */
static volatile float factor = 0.5F, result;

static double time_chains(void) {
    const vf half = vf_splat(factor);
    vf chains[CHAINS];
    NFF_UNROLL
    for (int c = 0; c < CHAINS; c++)
        chains[c] = vf_splat(factor + (float)c);
    const double start = nff_now();
    for (int step = 0; step < STEPS; step++) {
        NFF_UNROLL
        for (int c = 0; c < CHAINS; c++)
            chains[c] = chains[c] * half + half;
    }
    NFF_UNROLL
    for (int c = 0; c < CHAINS; c++)
        result = vf_sum(chains[c]);
    return nff_now() - start;
}

int main(void) {
    double least = INFINITY;
    for (int trial = 0; trial < TRIALS; trial++)
        least = fmin(least, time_chains());
    return printf("%.4g\n", 2.0 * VF_LANES * CHAINS * STEPS / least) < 0;
}
