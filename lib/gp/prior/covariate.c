#include "gp/prior/covariate.h"

#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

enum { LAST = NFF_COVARIATE_KNOTS - 1 };

/* In deviations. Beyond this an effect stops growing, so that draws stay finite. */
static const double farthest = 100;

nff_covariate nff_covariate_of(double *values, size_t count) {
    gsl_sort(values, 1, count);
    nff_covariate self = {.centre = gsl_stats_mean(values, 1, count)};
    if (values[count - 1] > values[0])
        self.deviation = gsl_stats_sd_m(values, 1, count, self.centre);
    if (!isfinite(self.centre + self.deviation))
        self.centre = self.deviation = 0;
    for (size_t k = 0; k <= LAST; k++)
        self.knot[k] = values[k * (count - 1) / LAST];
    return self;
}

/* A value that several knots share lies in the middle of them. */
static double share_below(const nff_covariate *self, double value) {
    double pieces = 0;
    for (size_t k = 0; k < LAST; k++) {
        const double low = self->knot[k], high = self->knot[k + 1];
        pieces += high > low     ? fmax(0, fmin((value - low) / (high - low), 1))
                  : value == low ? 0.5
                                 : value > low;
    }
    return pieces / LAST;
}

void nff_covariate_terms(const nff_covariate *self, double value,
                         double terms[NFF_COVARIATE_TERMS]) {
    const bool varies = self->deviation > 0;
    const double angle = M_PI * share_below(self, value);
    terms[0] =
        varies ? fmax(-farthest, fmin((value - self->centre) / self->deviation, farthest)) : 0;
    for (size_t k = 1; k < NFF_COVARIATE_TERMS; k++)
        terms[k] = varies ? sin((double)k * angle) / (double)k : 0;
}
