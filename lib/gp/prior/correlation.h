/* The Matérn correlations of order 1/2, 3/2 and 5/2, and their limit exp(−d²/2). */
#ifndef NFF_GP_PRIOR_CORRELATION_H
#define NFF_GP_PRIOR_CORRELATION_H

#include <math.h>

/* Models store these numbers. */
typedef enum { NFF_ROUGH, NFF_ONCE_SMOOTH, NFF_TWICE_SMOOTH, NFF_ANALYTIC } nff_smoothness;

typedef struct {
    double value, by_log_length;
} nff_correlation;

/* `square` is (distance / length)². */
static inline nff_correlation nff_correlate(nff_smoothness smoothness, double square) {
    if (smoothness == NFF_ANALYTIC) {
        const double value = square < 400 ? exp(-square / 2) : 0;
        return (nff_correlation){value, square * value};
    }
    const double r = sqrt((2 * smoothness + 1) * square), decay = r < 200 ? exp(-r) : 0;
    if (smoothness == NFF_ROUGH)
        return (nff_correlation){decay, r * decay};
    if (smoothness == NFF_ONCE_SMOOTH)
        return (nff_correlation){(1 + r) * decay, r * r * decay};
    return (nff_correlation){(1 + r + r * r / 3) * decay, r * r * (1 + r) / 3 * decay};
}

#endif
