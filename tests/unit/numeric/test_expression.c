#include "../support/check.h"

#include "numeric/expression.h"

#include <math.h>
#include <string.h>

static double value_at(const char *text, double x, double y) {
    nff_error error;
    double value = NAN;
    if (!nff_expression_at(text, (const double[]){x, y}, 1, 2, &value, &error))
        fail_msg("%s", error.message);
    return value;
}

static void assert_refused(const char *text, nff_status status, const char *cause) {
    nff_error error = {0};
    double value = 0;
    assert_false(nff_expression_at(text, (const double[]){0, 1}, 1, 2, &value, &error));
    assert_int_equal(error.status, status);
    if (!strstr(error.message, cause))
        fail_msg("'%s' lacks '%s'", error.message, cause);
}

static void formulas_mean_what_they_do_on_paper(void **state) {
    (void)state;
    assert_near(value_at("log(e^x)", 3, 0), 3, 1e-15);
    assert_near(value_at("sin(pi*x/2) + y", 1, 2), 3, 1e-15);
    assert_near(value_at("-x^2", 3, 0), -9, 0);
    assert_near(value_at("2^x^y", 3, 2), 512, 0);
    assert_near(value_at("max(x, y) + floor(1.5e0) + pow(x, y)", 3, 2), 13, 0);
    assert_near(value_at("(x <= 3) + (x >= 3) + (x == 3) + (x != 3)", 3, 0), 3, 0);
    assert_near(value_at("x < 0 && y < 0 ? 1 : 2", -1, 1), 2, 0);
}

static void slips_are_refused(void **state) {
    (void)state;
    assert_refused("x = 0 ? 1 : 2", NFF_MISUSE, "'=='");
    assert_refused("0,5*x", NFF_MISUSE, "decimal mark");
    assert_refused("z", NFF_MISUSE, "variables: x, y");
    assert_refused("sin(x", NFF_MISUSE, "parenthesis");
    assert_refused(" ", NFF_MISUSE, "formula");
    assert_refused("1/x", NFF_FAILURE, "not finite at x = 0, y = 1");
    char text[2 * NFF_MAX_FORMULA] = {0};
    memset(text, '$', NFF_MAX_FORMULA);
    assert_refused(text, NFF_MISUSE, "variables");
    memset(text, '1', sizeof text - 1);
    assert_refused(text, NFF_MISUSE, "longer");
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(formulas_mean_what_they_do_on_paper),
                                       cmocka_unit_test(slips_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
