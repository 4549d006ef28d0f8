/* The monotone flow in bulk, between reference values and the field's. */
#ifndef NFF_SIMD_MONOTONE_H
#define NFF_SIMD_MONOTONE_H

#include "simd/dispatch.h"

#include <stddef.h>

enum { NFF_MOST_NODES = 19 };

/* A map y(t) whose derivative g = dy/dt is linear in y between nodes, so that each piece is a
 * shifted exponential. Piece p lies between nodes p − 1 and p; the first and last are the tails. */
typedef struct {
    size_t count;
    double t[NFF_MOST_NODES], y[NFF_MOST_NODES], g[NFF_MOST_NODES], log_g[NFF_MOST_NODES];
    double slope[NFF_MOST_NODES + 1];     /* dg/dy in each piece */
    double next_rate[NFF_MOST_NODES + 1]; /* g at its end over its width, for gradients; or 0 */
    double least, most;                   /* y is clipped to these */
} nff_monotone;

/* One value on its way to the reference, with what the way back needs. */
typedef struct {
    size_t piece;
    double t, log_slope; /* log dt/dy */
    double slope;        /* dt/dy */
    double advance, advance_by_next, next_share;
} nff_monotone_step;

/* The node from which a piece is measured. */
static inline size_t nff_node_of(size_t piece) {
    return piece > 0 ? piece - 1 : 0;
}

typedef struct {
    /* Fills the rest of each value's step, whose piece is set. */
    void (*to_reference)(const nff_monotone *map, const double *values, size_t count,
                         nff_monotone_step *steps);

    /* In place. `derivatives`, unless NULL, gets dy/dt, which is 0 where y is clipped. */
    void (*to_values)(const nff_monotone *map, double *values, double *derivatives, size_t count);
} nff_monotone_bulk_kernels;

NFF_DECLARE_KERNELS(nff_monotone_bulk)

#endif
