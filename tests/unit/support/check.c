#include "check.h"

#include <math.h>

void check_near(double got, double want, double tolerance, const char *file, int line) {
    if (!(fabs(got - want) <= tolerance)) {
        print_error("%.17g is not within %g of %.17g\n", got, tolerance, want);
        _fail(file, line);
    }
}

void check_gradient(check_function *function, void *context, double *point, const double *gradient,
                    size_t count, double step, double tolerance) {
    for (size_t i = 0; i < count; i++) {
        const double centre = point[i];
        point[i] = centre + step;
        const double above = function(context, point);
        point[i] = centre - step;
        const double below = function(context, point);
        point[i] = centre;
        const double slope = (above - below) / (2 * step);
        if (!(fabs(gradient[i] - slope) <= tolerance * (1 + fabs(slope))))
            fail_msg("derivative %zu of %zu is %.10g; differences give %.10g", i, count,
                     gradient[i], slope);
    }
}
