/* The text of a formula, rewritten where muparser would not read it as mathematics does. */
#ifndef NFF_NUMERIC_FORMULA_H
#define NFF_NUMERIC_FORMULA_H

#include "base/error.h"

#include <stddef.h>

/* Bytes. muparser quotes a formula in a buffer of 2048. */
enum { NFF_MAX_FORMULA = 1900 };

/* Copies `text` with each chain such as a<x<b written out as a<x&&x<b. A chain that turns round,
 * or that mixes == or != with others, is a misuse. */
bool nff_formula_unchain(const char *text, char plain[NFF_MAX_FORMULA + 1], nff_error *error);

/* The same, as (a<x)<b. That is what a chain means in a stored model, so none is stored. */
bool nff_formula_group_left(const char *text, char plain[NFF_MAX_FORMULA + 1], nff_error *error);

/* A formula whose numbers are the variables #0, #1 and so on. muparser's C interface cannot turn
 * off its optimiser, which takes 0.5 && 1 for false and multiplies out 0.1*(x - 3). Without
 * constants it has nothing to work on. */
typedef struct {
    char text[(NFF_MAX_FORMULA / 2 + 1) * sizeof "#999"];
    size_t count;
    double numbers[NFF_MAX_FORMULA / 2 + 1];
} nff_lifted_formula;

/* `text` must be a formula that muparser accepts. */
void nff_formula_lift_numbers(const char *text, nff_lifted_formula *lifted);

#endif
