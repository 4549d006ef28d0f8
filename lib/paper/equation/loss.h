/* The equation's part of the loss, in the user's units, for either kind of test function. */
#ifndef NFF_PAPER_EQUATION_LOSS_H
#define NFF_PAPER_EQUATION_LOSS_H

#include "paper/step.h"

/* `formulas` has an entry for each chunk, and outlives the loss. */
typedef struct {
    /* Reserves its sites in `groups`. The caller checks the pool. */
    void *(*open)(const nff_model *model, const nff_formulas *formulas, nff_paper_sites *groups,
                  nff_pool *pool);

    /* Draws a step's points. Fails where a formula of the position is not finite. */
    bool (*place)(void *loss, uint64_t key, nff_error *error);

    /* One chunk's share of the terms. It sets the gradients by its own sites and by the flows. */
    nff_paper_loss (*chunk)(void *loss, size_t chunk, nff_rng *rng);
} nff_equation_loss;

extern const nff_equation_loss nff_box_loss, nff_energy_loss;

#endif
