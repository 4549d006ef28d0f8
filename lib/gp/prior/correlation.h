/* The Matérn correlations of order 1/2, 3/2 and 5/2, and their limit exp(−d²/2). */
#ifndef NFF_GP_PRIOR_CORRELATION_H
#define NFF_GP_PRIOR_CORRELATION_H

#include "simd/matern.h"

#include <math.h>

/* Equation (3), where `square` is (distance / length)². */
static inline double nff_correlate(nff_smoothness smoothness, double square) {
    if (smoothness == NFF_ANALYTIC)
        return square < 400 ? exp(-square / 2) : 0;
    const double r = sqrt((2 * smoothness + 1) * square), decay = r < 200 ? exp(-r) : 0;
    return decay * (smoothness == NFF_ROUGH         ? 1
                    : smoothness == NFF_ONCE_SMOOTH ? 1 + r
                                                    : 1 + r + r * r / 3);
}

#endif
