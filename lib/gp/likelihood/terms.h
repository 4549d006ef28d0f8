/* The terms of the log-likelihood, in runs that may share a table of covariances. */
#ifndef NFF_GP_LIKELIHOOD_TERMS_H
#define NFF_GP_LIKELIHOOD_TERMS_H

#include "gp/likelihood/batches.h"

/* `count` blocks whose densities are added, and after them `given` whose densities are taken off.
 */
typedef struct {
    const nff_block **blocks;
    size_t count, given;
    size_t group; /* of Vecchia's approximation, or 0 */
} nff_term_run;

/* Starts as {0}. The caller frees `runs`. */
typedef struct {
    nff_term_run whole; /* the snapshots that need no approximation */
    nff_term_run *runs; /* one for each group of Vecchia's approximation */
    size_t run_count, room;
} nff_terms;

/* The arguments are those of nff_batches_make. */
bool nff_terms_make(nff_terms *self, const nff_observations *observations, const bool *chosen,
                    nff_budget budget, const nff_grouping *grouping, nff_pool *pool,
                    nff_error *error);

size_t nff_censored_count(const nff_block *block);

/* Lists the distinct points of some blocks. `mark` has an entry per point, zero before and after.
 */
size_t nff_distinct_points(const nff_block *const *blocks, size_t count, uint32_t *mark,
                           uint32_t *points);

#endif
