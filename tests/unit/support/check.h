/* cmocka, and the assertions that numerical tests share. */
#ifndef NFF_TESTS_CHECK_H
#define NFF_TESTS_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* NaN fails. */
#define assert_near(got, want, tolerance) check_near(got, want, tolerance, __FILE__, __LINE__)
void check_near(double got, double want, double tolerance, const char *file, int line);

/* Compares `gradient` with central differences of `function` at `point`, to within
 * tolerance × (1 + |difference quotient|). `point` is restored. */
typedef double check_function(void *context, const double *point);
void check_gradient(check_function *function, void *context, double *point, const double *gradient,
                    size_t count, double step, double tolerance);

#endif
