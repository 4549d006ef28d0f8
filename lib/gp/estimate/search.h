/* The search for a model's structure. It starts from a stationary kernel, and tries one addition
 * after another, keeping those that also help on held-out snapshots. */
#ifndef NFF_GP_ESTIMATE_SEARCH_H
#define NFF_GP_ESTIMATE_SEARCH_H

#include "gp/estimate/optimiser.h"
#include "gp/pde/linearise.h"

enum { NFF_MOST_STEPS = 40 };

typedef struct {
    double training; /* log posterior */
    double held_out; /* log-likelihood */
    double marginal; /* log-likelihood per training reading, each taken alone */
} nff_score;

static inline double nff_total_score(const nff_score *score) {
    return score->training + score->held_out;
}

typedef struct {
    nff_gp_model *model; /* its candidate is the best so far */
    nff_observations *observations;
    nff_lineariser *lineariser; /* NULL unless u has readings */
    bool raised_u_noise;        /* because most snapshots did not settle */
    nff_batches training, held_out, all;
    nff_optimiser optimiser;
    nff_candidate trial;
    nff_score best;
    /* What a checkpoint keeps, with the candidate and the linearisation */
    size_t step;    /* the next */
    size_t changes; /* trials accepted so far */
    uint64_t changes_after[NFF_MOST_STEPS];
    nff_pool pool;
} nff_search;

/* `self` starts as {0}. */
bool nff_search_open(nff_search *self, nff_gp_model *model, nff_observations *observations,
                     nff_lineariser *lineariser, nff_error *error);
void nff_search_close(nff_search *self);

/* Goes on from where a search of nearly the same readings had come to, if the anchors are the same.
 */
bool nff_search_inherit(nff_search *self, const nff_gp_model *earlier, size_t step, size_t changes,
                        nff_error *error);

/* Trains the candidate in focus. Roughly is enough where its priors are yet to be chosen. */
typedef enum { NFF_ROUGHLY, NFF_FULLY } nff_training;
bool nff_search_train(nff_search *self, nff_training training, nff_error *error);

/* Scores the best candidate, after a change to it or to the linearisation. */
bool nff_search_rescore(nff_search *self, nff_error *error);

/* Makes the trial a copy of the best candidate. */
nff_candidate *nff_search_propose(nff_search *self);

/* Focuses on the trial and trains it. */
bool nff_search_train_trial(nff_search *self, nff_error *error);

/* Whether a richer trial, trained roughly, is already plainly worse than the best. */
bool nff_search_is_hopeless(nff_search *self, bool *hopeless, nff_error *error);

typedef enum { NFF_RICHER, NFF_OTHER, NFF_SIMPLER } nff_trial_kind;

/* Keeps the trained trial or not. The richer of two candidates must be better on the held-out
 * snapshots, and better by `price` on all of them. */
bool nff_search_judge(nff_search *self, nff_trial_kind kind, double price, bool *accepted,
                      nff_error *error);

/* Linearises the solver at the best candidate and trains it on `batches`, until the two agree or
 * the rounds run out. */
bool nff_search_settle(nff_search *self, const nff_batches *batches, size_t rounds,
                       nff_error *error);

#endif
