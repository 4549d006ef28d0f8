#include "numeric/expression.h"

#include "base/pool.h"

#include <math.h>
#include <muParserDLL.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct nff_expression {
    muParserHandle_t parser;
    size_t count;
    double variables[];
};

/* muparser would take `x = 0` for an assignment, whose value is 0. */
static bool assigns(const char *text) {
    for (const char *at = text; *at; at++) {
        if (strchr("<>!=", *at) && at[1] == '=')
            at++;
        else if (*at == '=')
            return true;
    }
    return false;
}

static bool is_listed(const char *name, const char *const *names, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (strcmp(name, names[i]) == 0)
            return true;
    return false;
}

static void define_names(nff_expression *expression, const char *const *variables) {
    static const struct {
        const char *name;
        muFun1_t function;
    } functions[] = {{"log", log}, {"floor", floor}, {"ceil", ceil}, {"erf", erf}};
    muParserHandle_t parser = expression->parser;
    for (size_t i = 0; i < NFF_LENGTH(functions); i++)
        mupDefineFun1(parser, functions[i].name, functions[i].function, true);
    mupDefineFun2(parser, "pow", pow, true);
    mupClearConst(parser);
    if (!is_listed("pi", variables, expression->count))
        mupDefineConst(parser, "pi", M_PI);
    if (!is_listed("e", variables, expression->count))
        mupDefineConst(parser, "e", M_E);
    for (size_t i = 0; i < expression->count; i++)
        mupDefineVar(parser, variables[i], &expression->variables[i]);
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

static bool compile(nff_expression *expression, const char *text, const char *const *variables,
                    nff_error *error) {
    if (strlen(text) > NFF_MAX_FORMULA)
        return nff_misuse(error, "longer than %d bytes", NFF_MAX_FORMULA);
    if (assigns(text))
        return nff_misuse(error, "'=' is not an operator; compare with '=='");
    if (strchr(text, '"'))
        return nff_misuse(error, "a formula holds no quoted text");
    const size_t count = expression->count;
    define_names(expression, variables);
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
