/* The product of coordinates, one list per axis, that holds a set of sites. */
#ifndef NFF_SYNTH_LATTICE_H
#define NFF_SYNTH_LATTICE_H

#include "base/pool.h"
#include "base/sites.h"

typedef struct {
    size_t dim, nodes; /* 0 nodes: the sites fill too little of their lattice */
    size_t count[NFF_MAX_DIM];
    const double *axis[NFF_MAX_DIM]; /* ascending */
    double step[NFF_MAX_DIM];        /* the mean spacing, or 0 along an axis of one node */
    bool even;                       /* every axis is evenly spaced */
    const size_t *node; /* of each site, the last axis fastest; NULL if site i is node i of all */
} nff_lattice;

bool nff_lattice_around(const nff_sites *sites, nff_pool *pool, nff_lattice *lattice,
                        nff_error *error);

#endif
