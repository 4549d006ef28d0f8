/* The monotone flow in bulk, from reference values to the field's. */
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
    double slope[NFF_MOST_NODES + 1]; /* dg/dy in each piece */
    double least, most;               /* y is clipped to these */
} nff_monotone;

typedef struct {
    /* In place. `derivatives`, unless NULL, gets dy/dt, which is 0 where y is clipped. */
    void (*to_values)(const nff_monotone *map, double *values, double *derivatives, size_t count);
} nff_monotone_bulk_kernels;

NFF_DECLARE_KERNELS(nff_monotone_bulk)

#endif
