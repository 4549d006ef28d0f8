#include "gp/estimate/search.h"

#include "gp/estimate/outer_trend.h"
#include "gp/likelihood/terms.h"

#include <string.h>

enum {
    FOLDS = 5,                /* one block in this many is held out */
    MOST_SEARCH_WORK = 25000, /* in exact readings */
    CENSORED_WORK = 4,        /* what a censored reading costs beyond an exact one */
    SOLVED_PER_WORK = 1000,   /* points of the solver's mesh; the paper's 1-D problems stay whole */
    LEAST_SEARCH_SNAPSHOTS = 70,
};

/* For sensors that move, these are 100,000 readings in the last fit and 10,000 in training. They
 * were set for time, on the benchmark's shapes. */
static const nff_budget final_budget = {INFINITY, 600000}, training_budget = {60000, 60000},
                        held_out_budget = {15000, 15000};

/* A gain in log-likelihood of less than this per reading changes no draw noticeably. */
static const double least_gain_per_reading = 2e-4;

/* The log-likelihood per reading that a deviation wrong by a sixth would cost. */
static const double marginal_slack = 0.03;

/* An addition must gain this share as much per held-out reading as per training one. Modes that
 * were not there passed without it, in made-up rain. */
static const double least_carried_over = 0.125;

/* A trial that predicts worse by this much after rough training does not recover. */
static const double hopeless_loss = 2;

/* The search sees only this share of a large record. Linearising a snapshot takes a solve for each
 * reading of u, and some fifty more. */
static double search_share(const nff_search *self) {
    const nff_observations *observations = self->observations;
    const double mesh =
        self->lineariser ? (double)self->lineariser->equation->mesh_sites->count : 0;
    double work = (double)observations->reading_count;
    for (const nff_block *block = observations->blocks;
         block < observations->blocks + observations->block_count; block++)
        work += CENSORED_WORK * (double)nff_censored_count(block) +
                (block->solution ? mesh * (double)(block->solution->readings + 50) / SOLVED_PER_WORK
                                 : 0);
    return fmax(MOST_SEARCH_WORK / work,
                LEAST_SEARCH_SNAPSHOTS / (double)observations->block_count);
}

/* Records are ordered in time, so snapshots are held out in blocks. Their length is n^(1/3), as
 * in the block bootstrap. */
static bool split_snapshots(nff_search *self, nff_error *error) {
    const nff_observations *observations = self->observations;
    const size_t count = observations->block_count, block = (size_t)cbrt((double)count + 0.5);
    const double share = search_share(self);
    bool *all = NFF_NEW(&self->pool, bool, count), *training = NFF_NEW(&self->pool, bool, count),
         *held_out = NFF_NEW(&self->pool, bool, count);
    if (!nff_pool_ok(&self->pool, error))
        return false;
    nff_rng rng = nff_rng_stream(nff_key_text(0, "search"), 0);
    for (size_t s = 0; s < count; s++) {
        const bool used = nff_rng_uniform(&rng) < share;
        all[s] = true;
        held_out[s] = used && count >= FOLDS && s / block % FOLDS == FOLDS / 2;
        training[s] = used && !held_out[s];
    }
    const nff_grouping *grouping = &nff_usual_grouping;
    return nff_batches_make(&self->all, observations, all, final_budget, grouping, &self->pool,
                            error) &&
           nff_batches_make(&self->training, observations, training, training_budget, grouping,
                            &self->pool, error) &&
           nff_batches_make(&self->held_out, observations, held_out, held_out_budget, grouping,
                            &self->pool, error);
}

bool nff_search_open(nff_search *self, nff_gp_model *model, nff_observations *observations,
                     nff_lineariser *lineariser, nff_error *error) {
    self->model = model;
    self->observations = observations;
    self->lineariser = lineariser;
    self->trial.theta = NFF_NEW(&model->pool, double,
                                model->layout.parameter_count); /* it may become the model's */
    return nff_pool_ok(&model->pool, error) && split_snapshots(self, error) &&
           nff_optimiser_open(&self->optimiser, model, observations,
                              nff_max(self->all.most_points, nff_max(self->training.most_points,
                                                                     self->held_out.most_points)),
                              error);
}

void nff_search_close(nff_search *self) {
    nff_optimiser_close(&self->optimiser);
    nff_pool_free(&self->pool);
}

static bool have_same_anchors(const nff_layout *a, const nff_layout *b) {
    bool same = a->parameter_count == b->parameter_count;
    for (size_t f = 0; same && f < a->field_count; f++)
        for (nff_surface_kind kind = 0; kind < NFF_SURFACE_KINDS; kind++)
            same =
                same && a->field[f].anchors[kind].count == b->field[f].anchors[kind].count &&
                (kind != NFF_MEAN || nff_compare_points(a->field[f].anchors[kind].places,
                                                        b->field[f].anchors[kind].places,
                                                        3 * a->field[f].anchors[kind].count) == 0);
    return same;
}

/* Under an offset the knots are at quantiles of the values within it. */
static bool follow_offset(nff_search *self, const nff_gp_model *earlier, size_t field,
                          nff_error *error) {
    nff_knots *knots = &self->model->fitted.knots[field];
    bool placed = false;
    self->model->outer[field] = earlier->outer[field];
    if (!nff_optimiser_focus(&self->optimiser, &self->model->fitted, &self->training, error) ||
        !nff_replace_knots(&self->optimiser, field, &placed, error))
        return false;
    *knots = placed ? *knots : earlier->fitted.knots[field];
    return true;
}

bool nff_search_inherit(nff_search *self, const nff_gp_model *earlier, size_t step, size_t changes,
                        nff_error *error) {
    const nff_layout *layout = &self->model->layout;
    nff_candidate *fitted = &self->model->fitted;
    if (!have_same_anchors(layout, &earlier->layout))
        return true;
    double bends[NFF_MAX_FIELDS]; /* which suit the new knots */
    for (size_t f = 0; f < layout->field_count; f++)
        bends[f] = fitted->theta[layout->field[f].slots + NFF_BEND];
    memcpy(fitted->theta, earlier->fitted.theta, layout->parameter_count * sizeof(double));
    fitted->structure = earlier->fitted.structure;
    for (size_t f = 0; f < layout->field_count; f++)
        if (!fitted->structure.field[f].bent)
            fitted->theta[layout->field[f].slots + NFF_BEND] = bends[f];
    self->step = step;
    self->changes = changes;
    self->observations->u_floor = NFF_U_NOISE_FLOOR;
    for (size_t f = 0; f < layout->field_count; f++)
        if (nff_is_shifted(&fitted->structure, f) && !follow_offset(self, earlier, f, error))
            return false;
    return nff_search_settle(self, &self->training, self->lineariser ? 2 : 1, error) &&
           nff_search_rescore(self, error);
}

/* How near the maximum a fit must come: well within the price of an addition. */
static double tolerance_for(const nff_batches *batches) {
    return 0.15 * (1 + least_gain_per_reading * (double)batches->reading_count);
}

bool nff_search_train(nff_search *self, nff_training training, nff_error *error) {
    nff_optimiser *optimiser = &self->optimiser;
    return nff_optimise(
        optimiser, (training == NFF_ROUGHLY ? 10 : 1) * tolerance_for(optimiser->batches),
        optimiser->candidate == &self->trial ? self->best.training : -INFINITY, error);
}

/* A rare regime in which no snapshot lies lets the other's shift act as a free mean, and would put
 * its share of the draws far from all readings. The likelihood is then higher without it. */
static bool has_empty_regime(nff_search *self, bool *empty, nff_error *error) {
    nff_likelihood *likelihood = &self->optimiser.likelihood;
    nff_regime *regimes = likelihood->at.reference.regime;
    const size_t rare = regimes[1].log_chance < regimes[0].log_chance;
    double without = 0;
    regimes[rare].log_chance = -INFINITY;
    regimes[1 - rare].log_chance = 0;
    const bool ok = nff_log_likelihood(likelihood, &self->training, &without, NULL, error);
    *empty = without > self->optimiser.log_likelihood;
    return ok && nff_likelihood_set(likelihood, self->optimiser.candidate, error);
}

static bool score_focused(nff_search *self, nff_score *score, nff_error *error) {
    nff_likelihood *likelihood = &self->optimiser.likelihood;
    bool empty = false;
    if (!nff_log_posterior(&self->optimiser, &score->training, NULL, error) ||
        !nff_log_likelihood(likelihood, &self->held_out, &score->held_out, NULL, error) ||
        !nff_marginal_likelihood(likelihood, &self->training, &score->marginal, error) ||
        (self->optimiser.candidate->structure.regimes && !has_empty_regime(self, &empty, error)))
        return false;
    score->marginal = empty ? -INFINITY : score->marginal;
    return true;
}

bool nff_search_rescore(nff_search *self, nff_error *error) {
    return nff_optimiser_focus(&self->optimiser, &self->model->fitted, &self->training, error) &&
           score_focused(self, &self->best, error);
}

static bool train_best(nff_search *self, const nff_batches *batches, double *gain,
                       nff_error *error) {
    double before = 0, after = 0;
    if (!nff_optimiser_focus(&self->optimiser, &self->model->fitted, batches, error) ||
        !nff_log_posterior(&self->optimiser, &before, NULL, error) ||
        !nff_search_train(self, NFF_FULLY, error) ||
        !nff_log_posterior(&self->optimiser, &after, NULL, error))
        return false;
    *gain = after - before;
    return isfinite(after) || nff_fail(error, "the fit diverged: the likelihood is not finite");
}

static void copy_candidate(nff_candidate *target, const nff_candidate *source, size_t count) {
    double *theta = memcpy(target->theta, source->theta, count * sizeof(double));
    *target = *source;
    target->theta = theta;
}

nff_candidate *nff_search_propose(nff_search *self) {
    copy_candidate(&self->trial, &self->model->fitted, self->model->layout.parameter_count);
    return &self->trial;
}

bool nff_search_train_trial(nff_search *self, nff_error *error) {
    return nff_optimiser_focus(&self->optimiser, &self->trial, &self->training, error) &&
           nff_search_train(self, NFF_FULLY, error);
}

static void swap_candidates(nff_search *self) {
    const nff_candidate fitted = self->model->fitted;
    self->model->fitted = self->trial;
    self->trial = fitted;
}

/* Where sensors are dense, their noise can outvote the field itself. An addition that suits the
 * noise but spoils the distribution at each site is no gain. */
static bool spoils_marginals(const nff_search *self, const nff_score *rich,
                             const nff_score *plain) {
    return rich->marginal <
           plain->marginal - marginal_slack - 3 / (double)self->observations->block_count;
}

bool nff_search_is_hopeless(nff_search *self, bool *hopeless, nff_error *error) {
    nff_score trial;
    if (!score_focused(self, &trial, error))
        return false;
    *hopeless =
        spoils_marginals(self, &trial, &self->best) ||
        (self->held_out.member_count > 0 && trial.held_out < self->best.held_out - hopeless_loss);
    return true;
}

static bool is_worth(const nff_search *self, const nff_score *rich, const nff_score *plain,
                     double price) {
    if (spoils_marginals(self, rich, plain))
        return false;
    const double held_out = rich->held_out - plain->held_out;
    const double gain = nff_total_score(rich) - nff_total_score(plain);
    const double expected = fmax(rich->training - plain->training, 0) *
                            (double)self->held_out.reading_count /
                            (double)self->training.reading_count;
    price = fmax(price, least_gain_per_reading * (double)self->training.reading_count);
    return self->held_out.member_count > 0
               ? held_out > least_carried_over * expected && gain > price
               : gain > 2 * price;
}

bool nff_search_judge(nff_search *self, nff_trial_kind kind, double price, bool *accepted,
                      nff_error *error) {
    nff_score trial;
    const nff_score *best = &self->best;
    if (!score_focused(self, &trial, error))
        return false;
    *accepted = isfinite(nff_total_score(&trial)) &&
                (kind == NFF_RICHER    ? is_worth(self, &trial, best, price)
                 : kind == NFF_SIMPLER ? !is_worth(self, best, &trial, price)
                                       : nff_total_score(&trial) > nff_total_score(best) + price);
    if (!*accepted)
        return true;
    const nff_score before = self->best;
    swap_candidates(self);
    self->best = trial;
    if (self->lineariser) {
        /* The gain must hold when the solver is linearised anew. It means nothing if snapshots that
         * settled before no longer do, beyond one in a hundred. */
        const size_t most_failed =
            self->model->failed_snapshots +
            (self->training.snapshot_count + self->held_out.snapshot_count) / 100;
        if (!nff_search_settle(self, &self->training, 2, error) || !nff_search_rescore(self, error))
            return false;
        *accepted = self->model->failed_snapshots <= most_failed &&
                    nff_total_score(&self->best) >
                        nff_total_score(&before) - (kind == NFF_SIMPLER ? 2 * price : 0);
    }
    self->changes += *accepted;
    if (*accepted)
        return true;
    swap_candidates(self);
    return nff_search_settle(self, &self->training, 2, error) && nff_search_rescore(self, error);
}

static bool linearise(nff_search *self, const nff_batches *batches, nff_error *error) {
    return nff_linearise(self->lineariser, &self->optimiser.likelihood, &self->model->fitted,
                         batches, &self->model->failed_snapshots, error);
}

bool nff_search_settle(nff_search *self, const nff_batches *batches, size_t rounds,
                       nff_error *error) {
    double gain = INFINITY;
    for (size_t round = 0; round < rounds && gain > 3 * tolerance_for(batches); round++) {
        if (self->lineariser &&
            !(linearise(self, batches, error) &&
              (batches == &self->all || linearise(self, &self->held_out, error))))
            return false;
        if (!train_best(self, batches, &gain, error))
            return false;
    }
    return true;
}
