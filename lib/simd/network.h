/* Potentials in a grounded network of resistors, by multifrontal Cholesky factorisation.
 *
 * Eliminating node p joins its neighbours by c(i, j) += c(i, p) c(j, p) / d(p), where d(p) is the
 * sum of p's conductances, ground included. Taking the diagonal d from that sum, as Grassmann,
 * Taksar and Heyman do, means that nothing is ever subtracted, whatever the contrast. */
#ifndef NFF_SIMD_NETWORK_H
#define NFF_SIMD_NETWORK_H

#include "simd/dispatch.h"

#include <stddef.h>
#include <stdint.h>

/* panel[position] += values[source] */
typedef struct {
    uint32_t position, source;
} nff_link;

/* A dense step of the elimination. Its rows are `pivots` nodes that it eliminates, `border` nodes
 * that they touch, the ground, and the load. Its matrix is kept by columns, below the diagonal:
 * the pivots' columns are its panel, and the border's are the update that its parent takes in. */
typedef struct nff_front {
    uint32_t pivots, border, link_count;
    const uint32_t *nodes; /* pivots + border */
    const uint32_t *into;  /* border + 2, increasing: the parent's row for each of the update's */
    const nff_link *links;
    const struct nff_front *children[2]; /* both or neither */
    size_t panel, update;                /* offsets in the factor and the scratch */
} nff_front;

/* Children come before their parent. Sizes count numbers per network. */
typedef struct {
    const nff_front *fronts;
    size_t front_count, factor_size, scratch_size;
} nff_elimination;

/* Factorises, and writes the potentials of the eliminated nodes. `values` holds the conductances
 * and loads that the links name. Arrays are aligned as a pool's are. */
typedef void nff_network_solver(const nff_elimination *plan, const double *values, double *factor,
                                double *scratch, double *potentials);

enum { NFF_NETWORK_LOADS = 16 };

typedef struct {
    nff_network_solver *solve;

    /* With the factor that `solve` left, replaces nodes × NFF_NETWORK_LOADS loads by potentials. */
    void (*solve_again)(const nff_elimination *plan, const double *factor, double *loads);
} nff_network_kernels;
NFF_DECLARE_KERNELS(nff_network)

/* Networks of one shape side by side: each number of each array becomes `lanes` numbers. */
typedef struct {
    size_t lanes;
    nff_network_solver *solve;
} nff_networks_kernels;
NFF_DECLARE_KERNELS(nff_networks)

#endif
