/* The published model against the solver. */
#ifndef NFF_PAPER_EQUATION_REVIEW_H
#define NFF_PAPER_EQUATION_REVIEW_H

#include "paper/state.h"

/* Lays the equation on the usual grid. Fails, by name, for what the weak form cannot take.
 * `volumes` starts as {0}, and may be closed even then. */
bool nff_paper_lay_equation(const nff_model *model, nff_volumes *volumes, nff_error *error);

/* Warns if the trained u is far from the solver's for the same k and f. */
bool nff_paper_review(const nff_model *model, nff_error *error);

#endif
