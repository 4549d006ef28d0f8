/* ξ given a snapshot's readings: steps 1 to 3 of the inference in Algorithms 1 and 3. */
#ifndef NFF_PAPER_GIVEN_H
#define NFF_PAPER_GIVEN_H

#include "paper/state.h"

typedef struct nff_paper_given nff_paper_given;

/* For up to `batch` draws at a time. Copies the readings into `pool`. A vector must be given whole,
 * since its flow maps all the components together. */
nff_paper_given *nff_paper_given_new(const nff_model *model, const nff_given *readings,
                                     size_t batch, nff_pool *pool, nff_error *error);

/* Fills `xi`, count × modes. Each draw pairs the scalar readings with fresh auxiliary noise. */
void nff_paper_given_draw(nff_paper_given *given, nff_rng *rng, size_t count, float *xi);

/* Where a field was read at one of `sites`, puts the reading into each of `count` rows of values.
 */
void nff_paper_given_restore(const nff_paper_given *given, size_t field, const nff_sites *sites,
                             size_t count, double *values);

#endif
