/* The part of the flow that varies with x: s = r − c (√(1 + r²) − 1), a hyperbola with straight
 * tails. It takes a standardised value r, skewed to the right if c > 0, to a symmetric one. */
#ifndef NFF_GP_FLOW_SKEW_H
#define NFF_GP_FLOW_SKEW_H

#include <math.h>

#define NFF_MOST_SKEW 0.9

static inline double nff_skew_of(double parameter) {
    return NFF_MOST_SKEW * tanh(parameter);
}

typedef struct {
    double value, slope, curvature;      /* s, and its derivatives in r */
    double value_by_skew, slope_by_skew; /* with respect to the parameter */
} nff_skew_step;

static inline nff_skew_step nff_skew_forward(double r, double c) {
    const double root = sqrt(1 + r * r), by_parameter = NFF_MOST_SKEW - c * c / NFF_MOST_SKEW;
    return (nff_skew_step){r - c * (root - 1), 1 - c * r / root, -c / (root * root * root),
                           (1 - root) * by_parameter, -r / root * by_parameter};
}

static inline double nff_skew_inverse(double s, double c) {
    const double w = s - c, flatness = 1 - c * c;
    return (w + c * sqrt(w * w + flatness)) / flatness;
}

#endif
