/* L_data: minus the mean over a batch of log N(z | μ, Σ) + Σ log |det ∂F_KZ/∂k|, in standard units.
 * A scalar field is paired with fresh noise v, and adds log N(ζ) − log N(v) for each reading
 * (appendix B); the second of these makes the sum a lower bound on the log-likelihood. */
#ifndef NFF_PAPER_LIKELIHOOD_H
#define NFF_PAPER_LIKELIHOOD_H

#include "paper/step.h"

typedef struct nff_paper_likelihood nff_paper_likelihood;

/* Fails if a vector lacks a component somewhere. `sites` has an entry per group. */
nff_paper_likelihood *nff_paper_likelihood_new(const nff_model *model, const nff_dataset *data,
                                               nff_paper_sites *sites, nff_pool *pool,
                                               nff_error *error);

/* The most distinct sites that a batch can have in a group. */
size_t nff_paper_likelihood_most_sites(const nff_paper_likelihood *likelihood, size_t group);

/* The parts of a step, in order: list the batch's sites; read the terms there; work out one chunk's
 * share of the loss and its gradients; and add up the chunks' gradients by one term. */
void nff_paper_likelihood_place(nff_paper_likelihood *likelihood, const nff_paper_batch *batch);
void nff_paper_likelihood_prepare(nff_paper_likelihood *likelihood);
nff_paper_loss nff_paper_likelihood_chunk(nff_paper_likelihood *likelihood, size_t chunk);
void nff_paper_likelihood_collect(const nff_paper_likelihood *likelihood, size_t group,
                                  nff_term term);

#endif
