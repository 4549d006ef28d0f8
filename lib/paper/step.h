/* One step of training (Algorithms 1 to 3). The networks are evaluated once per distinct site. The
 * likelihood and the physics then read those tables, a fixed number of chunks each, and leave
 * gradients by the tables and by the flows. Last, the networks take theirs back to the weights. */
#ifndef NFF_PAPER_STEP_H
#define NFF_PAPER_STEP_H

#include "paper/state.h"

enum { NFF_PAPER_CHUNKS = 4 };

/* A group's sites in this step: first those that the physics reserved, then the batch's sensors. */
typedef struct {
    size_t reserved, tangents;
    nff_site_table x;
    nff_expansion_table terms, by_terms;
    nff_mlp_tape tapes[NFF_TERMS];
    float *by_flow[2 * NFF_PAPER_CHUNKS]; /* per chunk of the likelihood, then of the physics */
} nff_paper_sites;

typedef struct nff_paper_step nff_paper_step;

/* Everything but a formula comes from `pool`. A step may be freed even after a failure. */
nff_paper_step *nff_paper_step_new(const nff_model *model, const nff_dataset *data, nff_pool *pool,
                                   nff_error *error);
void nff_paper_step_free(nff_paper_step *step);

typedef struct {
    const size_t *snapshots;
    size_t count; /* at most the batch size */
    uint64_t key; /* of all the step's random numbers */
} nff_paper_batch;

/* Gives the terms of the loss, which may be NaN, and the gradient of their weighted sum. With
 * `adam`, each network is updated while its gradient is still in the cache. */
bool nff_paper_step_run(nff_paper_step *step, const nff_paper_batch *batch, const nff_adam *adam,
                        nff_paper_loss *loss, float *gradient, nff_error *error);

static inline double nff_paper_total(const nff_paper *paper, nff_paper_loss loss) {
    const nff_paper_loss weight = paper->training.weight;
    return weight.data * loss.data + weight.equation * loss.equation +
           weight.boundary * loss.boundary;
}

#endif
