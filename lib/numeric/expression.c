#include "numeric/expression.h"

#include "base/pool.h"

#include <math.h>
#include <muParserDLL.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct nff_expression {
    muParserHandle_t parser;
    nff_lifted_formula formula;
    double pi, e;
    size_t count;
    double variables[];
};

/* Unlike muparser's, these three pass on a NaN. */
static double sign(double x) {
    return isnan(x) ? x : (x > 0) - (x < 0);
}

static double least(const double *values, int count) {
    double result = count > 0 ? values[0] : NAN;
    for (int i = 1; i < count; i++)
        result = values[i] < result || isnan(values[i]) ? values[i] : result;
    return result;
}

static double greatest(const double *values, int count) {
    double result = count > 0 ? values[0] : NAN;
    for (int i = 1; i < count; i++)
        result = values[i] > result || isnan(values[i]) ? values[i] : result;
    return result;
}

/* Those that muparser lacks, or computes otherwise than C. */
static void define_functions(muParserHandle_t parser) {
    static const struct {
        const char *name;
        muFun1_t function;
    } functions[] = {{"log", log},     {"log2", log2},   {"floor", floor}, {"ceil", ceil},
                     {"rint", rint},   {"abs", fabs},    {"sign", sign},   {"erf", erf},
                     {"asinh", asinh}, {"acosh", acosh}, {"atanh", atanh}};
    for (size_t i = 0; i < NFF_LENGTH(functions); i++)
        mupDefineFun1(parser, functions[i].name, functions[i].function, false);
    mupDefineFun2(parser, "pow", pow, false);
    mupDefineMultFun(parser, "min", least, false);
    mupDefineMultFun(parser, "max", greatest, false);
}

/* A variable named pi or e takes the constant's place. */
static void define_variables(nff_expression *expression, const char *const *variables,
                             size_t count) {
    muParserHandle_t parser = expression->parser;
    expression->pi = M_PI;
    expression->e = M_E;
    mupClearConst(parser);
    mupDefineVar(parser, "pi", &expression->pi);
    mupDefineVar(parser, "e", &expression->e);
    for (size_t i = 0; i < count; i++)
        mupDefineVar(parser, variables[i], &expression->variables[i]);
}

static void define_numbers(nff_expression *expression) {
    mupDefineNameChars(expression->parser,
                       "#0123456789_abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ");
    for (size_t i = 0; i < expression->formula.count; i++) {
        char name[32];
        snprintf(name, sizeof name, "#%zu", i);
        mupDefineVar(expression->parser, name, &expression->formula.numbers[i]);
    }
}

static bool explain(const char *cause, const char *const *variables, size_t count,
                    nff_error *error) {
    char names[256] = "none";
    for (size_t i = 0, used = 0; i < count && used < sizeof names; i++)
        used += (size_t)snprintf(names + used, sizeof names - used, "%s%s", i ? ", " : "",
                                 variables[i]);
    const size_t length = strlen(cause);
    const size_t shown = length - (length > 0 && cause[length - 1] == '.');
    return nff_misuse(error, "%.*s (variables: %s)", (int)nff_min(shown, 200), cause, names);
}

static bool parse(nff_expression *expression, const char *text, const char *const *variables,
                  size_t count, nff_error *error) {
    mupSetExpr(expression->parser, text);
    int results = 0;
    bool failed = mupError(expression->parser);
    if (!failed) {
        mupEvalMulti(expression->parser, &results);
        failed = mupError(expression->parser);
    }
    if (failed)
        return explain(mupGetErrorMsg(expression->parser), variables, count, error);
    return results == 1 ||
           nff_misuse(error, "',' only separates a function's arguments; the decimal mark is '.'");
}

static bool compile(nff_expression *expression, const char *text, const char *const *variables,
                    nff_error *error) {
    const size_t count = expression->count;
    char plain[NFF_MAX_FORMULA + 1];
    if (strchr(text, '"'))
        return nff_misuse(error, "a formula holds no quoted text");
    define_functions(expression->parser);
    define_variables(expression, variables, count);
    /* The text is first parsed as typed, so that a message points into it. */
    if (!nff_formula_unchain(text, plain, error) ||
        !parse(expression, text, variables, count, error))
        return false;
    nff_formula_lift_numbers(plain, &expression->formula);
    define_numbers(expression);
    return parse(expression, expression->formula.text, variables, count, error);
}

nff_expression *nff_expression_new(const char *text, const char *const *variables, size_t count,
                                   nff_error *error) {
    nff_expression *expression = calloc(1, sizeof *expression + count * sizeof(double));
    if (expression) {
        expression->count = count;
        expression->parser = mupCreate(muBASETYPE_FLOAT);
    }
    if (!expression || !expression->parser)
        (void)nff_out_of_memory(error);
    else if (compile(expression, text, variables, error))
        return expression;
    else
        nff_error_prefix(error, "formula '%.200s'", text);
    nff_expression_free(expression);
    return NULL;
}

double nff_expression_value(nff_expression *expression, const double *values) {
    memcpy(expression->variables, values, expression->count * sizeof *values);
    return mupEval(expression->parser);
}

void nff_expression_values(nff_expression *expression, const nff_column *columns, size_t count,
                           double *results) {
    for (size_t i = 0; i < count; i++) {
        for (size_t v = 0; v < expression->count; v++)
            expression->variables[v] = columns[v].values[i * columns[v].stride];
        results[i] = mupEval(expression->parser);
    }
}

void nff_expression_free(nff_expression *expression) {
    if (expression && expression->parser)
        mupRelease(expression->parser);
    free(expression);
}

nff_expression *nff_expression_of_position(const char *text, size_t dim, nff_error *error) {
    static const char *const axes[NFF_MAX_DIM] = {"x", "y", "z"};
    return nff_expression_new(text, axes, nff_min(dim, NFF_MAX_DIM), error);
}

bool nff_expression_at(const char *text, const double *coords, size_t count, size_t dim,
                       double *values, nff_error *error) {
    nff_expression *expression = nff_expression_of_position(text, dim, error);
    bool ok = expression != NULL;
    for (size_t i = 0; ok && i < count; i++) {
        char place[NFF_POINT_TEXT];
        values[i] = nff_expression_value(expression, coords + i * dim);
        ok = isfinite(values[i]) || nff_fail(error, "formula '%.200s' is not finite at %s", text,
                                             nff_point_text(coords + i * dim, dim, place));
    }
    nff_expression_free(expression);
    return ok;
}
