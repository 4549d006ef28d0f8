/* Users' formulas, by muparser. Operators and functions give what C's do, ^ is the power, a<x<b is
 * a chain, and `pi` and `e` are defined. */
#ifndef NFF_NUMERIC_EXPRESSION_H
#define NFF_NUMERIC_EXPRESSION_H

#include "base/sites.h"
#include "numeric/formula.h"

/* One thread at a time. */
typedef struct nff_expression nff_expression;

/* A bad formula is a misuse, and its message lists the variables. */
nff_expression *nff_expression_new(const char *text, const char *const *variables, size_t count,
                                   nff_error *error);

/* `values` are in the order of the variables. The result may be NaN or infinite. */
double nff_expression_value(nff_expression *expression, const double *values);

/* A variable's value in row i is values[i × stride]. */
typedef struct {
    const double *values;
    size_t stride;
} nff_column;

/* The same for `count` rows, with a column per variable. `results` may be one of the columns. */
void nff_expression_values(nff_expression *expression, const nff_column *columns, size_t count,
                           double *results);

void nff_expression_free(nff_expression *expression);

/* A formula in as many of x, y and z as there are dimensions. */
nff_expression *nff_expression_of_position(const char *text, size_t dim, nff_error *error);

/* Such a formula at count × dim coordinates. Fails, naming the place, where it is not finite. */
bool nff_expression_at(const char *text, const double *coords, size_t count, size_t dim,
                       double *values, nff_error *error);

#endif
