/* Fisher's information, from closed forms: equation (13). */
#ifndef NFF_GP_INFORMATION_INFORMATION_H
#define NFF_GP_INFORMATION_INFORMATION_H

#include "gp/likelihood/likelihood.h"

/* Terms that share no network are sampled. A sketch serves to precondition. But a few terms with
 * close sensors may hold most of the information, and a surface's evidence is far too high without
 * them. */
typedef enum { NFF_NO_INFORMATION, NFF_SKETCHED, NFF_THOROUGH } nff_effort;

/* Each is a count × count matrix over the parameters that `index` lists, at the likelihood's
 * candidate. `effort` is raised if no term was left out. */

bool nff_information(nff_likelihood *likelihood, const nff_batches *batches, const size_t *index,
                     size_t count, nff_effort *effort, double *matrix, nff_error *error);

/* For the parameters of the last mode, which must be 0. With α = Σ⁻¹r and J the gradient of σ times
 * that mode's loading, `expected` is Jᵀ E[Σ ααᵀ] J, and `excess` what the readings add to it. */
bool nff_mode_information(nff_likelihood *likelihood, const nff_batches *batches,
                          const size_t *index, size_t count, double *expected, double *excess,
                          nff_error *error);

#endif
