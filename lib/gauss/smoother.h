/* The unknown nodes of a chain of regressions, given the others: equation (21). With U the matrix
 * that takes nodes to innovations, the unread ones have the precision UᵀU in their own columns,
 * which CHOLMOD factors. Censored ones are drawn by Gibbs sweeps, from a few chains that have
 * settled. */
#ifndef NFF_GAUSS_SMOOTHER_H
#define NFF_GAUSS_SMOOTHER_H

#include "gauss/orthant.h"
#include "gauss/regressions.h"

enum { NFF_CHAINS = 8, NFF_DRAW_GROUP = 16 };

typedef struct {
    const nff_regressions *regressions;
    size_t first[NFF_MOST_SOURCES]; /* the number of each source's first node */
    double variance;                /* a factor on that of its innovations */
} nff_slice;

/* The caller fills the first part, and the rest starts as {0}. */
typedef struct {
    size_t slice_count, node_count;
    nff_slice *slices;
    const int8_t *sides;  /* per node: an nff_side, or NFF_UNREAD */
    const double *limits; /* per node: its value, or its limit */
    double *chains;       /* NFF_CHAINS × node_count, which agree with those */

    double *innovations; /* of each chain, over their deviations; numbered as their nodes */
    double *pulls;       /* −Uᵀ times those, in the unread nodes; as far apart as the chains */
    size_t unread_count, unknown_count;
    uint32_t *unknown; /* the unread nodes, and then the censored ones */
    uint32_t *number;  /* each node's place among those */
    struct nff_sparse_factor *sparse;
    nff_pool pool;
} nff_smoother;

/* Call it first, and after any change to the first part. If the regressions' parents have changed,
 * forget the pattern before. */
bool nff_smoother_factor(nff_smoother *self, nff_error *error);
void nff_smoother_forget_pattern(nff_smoother *self);

/* Replaces each chain with a new draw. */
bool nff_smoother_advance(nff_smoother *self, uint64_t key, nff_error *error);

/* NFF_DRAW_GROUP × unknown_count values. Threads may share the smoother. */
bool nff_smoother_draw(const nff_smoother *self, nff_rng *rng, float *values, nff_error *error);

/* For each node, from the first chain: (UᵀU x)_i and (UᵀU)_ii, whose ratio is its value less its
 * mean given all others. */
void nff_smoother_leave_out(const nff_smoother *self, double *pulls, double *precisions);

static inline size_t nff_parent_number(const nff_slice *slice, uint32_t parent) {
    return slice->first[nff_parent_source(parent)] + nff_parent_node(parent);
}

void nff_smoother_free(nff_smoother *self);

#endif
