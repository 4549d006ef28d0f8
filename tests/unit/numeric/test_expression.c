#include "../support/check.h"

#include "base/pool.h"
#include "numeric/expression.h"

#include <math.h>
#include <stdio.h>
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

static void comparisons_chain(void **state) {
    (void)state;
    for (int step = -4; step <= 4; step++) {
        const double x = step / 4.0, y = 0.25;
        assert_near(value_at("-0.6<x<0.6", x, y), -0.6 < x && x < 0.6, 0);
        assert_near(value_at("1 > x >= y > 0", x, y), 1 > x && x >= y, 0);
        assert_near(value_at("x == y == 0.25", x, y), x == y, 0);
        assert_near(value_at("x<-0.9 || 0<=x+y<1 ? 5 : 0<x<2", x, y),
                    x < -0.9 || (0 <= x + y && x + y < 1) ? 5 : x > 0, 0);
        assert_near(value_at("0 < max(x<0, 0.3<x<0.6) <= 1", x, y), x < 0 || x == 0.5, 0);
        assert_near(value_at("(-0.6<x)<0.6", x, y), x <= -0.6, 0);
    }
    assert_refused("0 < x > 1", NFF_MISUSE, "&&");
    assert_refused("x < 0 == y < 0", NFF_MISUSE, "&&");
    assert_refused("x != y != 1", NFF_MISUSE, "&&");
    assert_refused("0<x<1 + w", NFF_MISUSE, "position 8");
}

static void a_stored_chain_groups_from_the_left(void **state) {
    (void)state;
    char plain[NFF_MAX_FORMULA + 1];
    nff_error error;
    assert_true(nff_formula_group_left("x>1 || 0<x<1==y ? max(1, 0<(x+1)<=2) : 3", plain, &error));
    assert_string_equal(plain, "x>1 ||(( 0<x)<1)==y ? max(1,( 0<(x+1))<=2) : 3");
}

/* Tries `pattern` with each of A and B as a variable and as a constant. */
static void assert_exact(const char *pattern, double a, double b, double want) {
    for (int constants = 0; constants < 4; constants++) {
        char text[256] = "", *out = text;
        for (const char *at = pattern; *at; at++) {
            if (*at != 'A' && *at != 'B')
                *out++ = *at;
            else if (constants & (*at == 'A' ? 1 : 2))
                out += sprintf(out, "(%.17g)", *at == 'A' ? a : b);
            else
                *out++ = *at == 'A' ? 'x' : 'y';
        }
        nff_error error;
        nff_expression *expression = nff_expression_of_position(text, 2, &error);
        if (!expression)
            fail_msg("%s", error.message);
        const double got = nff_expression_value(expression, (const double[]){a, b});
        nff_expression_free(expression);
        if (got != want && !(isnan(got) && isnan(want)))
            fail_msg("%s at (%g, %g) is %.17g, not %.17g", text, a, b, got, want);
    }
}

static void assert_operators_as_in_c(double a, double b) {
    const struct {
        const char *pattern;
        double value;
    } cases[] = {{"A+B", a + b},
                 {"A-B", a - b},
                 {"A*B", a * b},
                 {"A/B", a / b},
                 {"A^B", pow(a, b)},
                 {"A<B", a < b},
                 {"A<=B", a <= b},
                 {"A>B", a > b},
                 {"A>=B", a >= b},
                 {"A==B", a == b},
                 {"A!=B", a != b},
                 {"A&&B", a != 0 && b != 0},
                 {"A||B", a != 0 || b != 0},
                 {"A||B&&0", a != 0},
                 {"A?B:7", a != 0 ? b : 7},
                 {"A?1:B?2:3", a != 0 ? 1 : 2 + (b == 0)},
                 {"0.1*(A-B)", 0.1 * (a - b)},
                 {"3*A/10", 3 * a / 10},
                 {"A+1e16-1e16", a + 1e16 - 1e16},
                 {"A/-B*3", a / -b * 3},
                 {"2^-A*B", pow(2, -a) * b},
                 {"-A^2 - -B", -(a * a) + b},
                 {"pow(A,B)", pow(a, b)},
                 {"atan2(A,B)", atan2(a, b)},
                 {"min(A,B)", fmin(a, b)},
                 {"max(A,1,B)", fmax(1, fmax(a, b))},
                 {"min(B,sqrt(A))", a < 0 ? NAN : fmin(b, sqrt(a))},
                 {"max(B,sqrt(A))", a < 0 ? NAN : fmax(b, sqrt(a))},
                 {"min(sqrt(A),B)", a < 0 ? NAN : fmin(b, sqrt(a))},
                 {"sign(A)", a == 0 ? 0 : copysign(1, a)},
                 {"sign(sqrt(A))", a < 0 ? NAN : (double)(a > 0)}};
    for (size_t i = 0; i < NFF_LENGTH(cases); i++)
        assert_exact(cases[i].pattern, a, b, cases[i].value);
}

static void operators_and_functions_are_those_of_c(void **state) {
    (void)state;
    static const double values[] = {-2.5, -0.5, 0, 0.3, 0.5, 3, 0x1p29, 1e300};
    static const struct {
        const char *pattern;
        double (*function)(double);
    } functions[] = {{"exp(A)", exp},     {"log(A)", log},   {"log2(A)", log2}, {"log10(A)", log10},
                     {"sqrt(A)", sqrt},   {"abs(A)", fabs},  {"ceil(A)", ceil}, {"rint(A)", rint},
                     {"floor(A)", floor}, {"erf(A)", erf},   {"sin(A)", sin},   {"cos(A)", cos},
                     {"tan(A)", tan},     {"asin(A)", asin}, {"acos(A)", acos}, {"atan(A)", atan},
                     {"sinh(A)", sinh},   {"cosh(A)", cosh}, {"tanh(A)", tanh}};
    for (size_t i = 0; i < NFF_LENGTH(values); i++) {
        for (size_t f = 0; f < NFF_LENGTH(functions); f++)
            assert_exact(functions[f].pattern, values[i], 0, functions[f].function(values[i]));
        for (size_t j = i % 2; j < NFF_LENGTH(values); j += 2)
            assert_operators_as_in_c(values[i], values[j]);
    }
}

static void the_longest_formula_of_numbers_is_read(void **state) {
    (void)state;
    char text[NFF_MAX_FORMULA] = {0};
    for (size_t i = 0; i + 1 < sizeof text; i++)
        text[i] = i % 2 ? '+' : '1';
    assert_near(value_at(text, 0, 0), NFF_MAX_FORMULA / 2.0, 0);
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
                                       cmocka_unit_test(comparisons_chain),
                                       cmocka_unit_test(a_stored_chain_groups_from_the_left),
                                       cmocka_unit_test(operators_and_functions_are_those_of_c),
                                       cmocka_unit_test(the_longest_formula_of_numbers_is_read),
                                       cmocka_unit_test(slips_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
