/* A field of short range on an even lattice, drawn as a corner of a periodic field (circulant
 * embedding). */
#ifndef NFF_SYNTH_CIRCULANT_H
#define NFF_SYNTH_CIRCULANT_H

#include "synth/lattice.h"

typedef struct nff_circulant nff_circulant;

/* The covariance is a function of distance that vanishes beyond `range`. */
typedef double nff_radial(const void *context, double distance);
nff_circulant *nff_circulant_new(const nff_lattice *lattice, nff_radial *covariance,
                                 const void *context, double range, nff_error *error);

/* The nodes of the torus: the normal variates that a field takes, and the doubles of scratch. */
size_t nff_circulant_size(const nff_circulant *circulant);

/* Sets the field at the lattice's nodes, and overwrites `noise`. False if memory ran out. */
bool nff_circulant_colour(const nff_circulant *circulant, double *noise, double *scratch,
                          double *field);

void nff_circulant_free(nff_circulant *circulant);

#endif
