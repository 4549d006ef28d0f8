#include "gp/estimate/proposals.h"

#include "gp/estimate/modes.h"
#include "gp/estimate/outer_trend.h"
#include "gp/estimate/shrinkage.h"

#include <string.h>

/* What an addition must gain, in log-likelihood. A mode is picked from many, so it pays more. */
static const double scalar_price = 4, surface_price = 4, mode_price = 9, smoothness_price = 2;

/* The log Bayes factor from which a surface is tried. */
static const double promising = 3;

/* Heavy tails with more degrees of freedom than this may have stood in for something else. */
static const double nearly_gaussian = 30;

/* With fewer snapshots than the first, neither their scales nor their modes can be told. With
 * fewer than the second, nor can a skew, a length or a trend outside the flow at each sensor. */
enum { FEW_SNAPSHOTS = 10, ENOUGH_SNAPSHOTS = 20, FEW_FIELDS = 3 };

/* Readings for a spline, and sensors for an anisotropy of their means. */
enum { LEAST_FOR_SPLINE = 200, LEAST_FOR_METRIC = 30 };

static size_t field_count(const nff_search *search) {
    return search->model->layout.field_count;
}

/* A few fields are tried one by one, and many all at once. */
static size_t group_size(const nff_search *search) {
    return field_count(search) > FEW_FIELDS ? field_count(search) : 1;
}

static double *slots_of(const nff_search *search, const nff_candidate *candidate, size_t field) {
    return candidate->theta + search->model->layout.field[field].slots;
}

static bool try_trial(nff_search *search, nff_trial_kind kind, double price, nff_error *error) {
    bool accepted = false;
    return nff_search_train_trial(search, error) &&
           nff_search_judge(search, kind, price, &accepted, error);
}

/* Changes one field of the trial, or returns false if the change does not apply to it. */
typedef bool field_change(nff_search *search, size_t field, int way);

/* Proposes a change to the group of fields that starts at `first`, and counts those it applies to.
 */
static size_t propose_for_group(nff_search *search, field_change *change, size_t first, int way) {
    size_t changed = 0;
    nff_search_propose(search);
    for (size_t f = first; f < first + group_size(search); f++)
        changed += change(search, f, way);
    return changed;
}

static bool try_each_group(nff_search *search, field_change *change, nff_trial_kind kind,
                           double price, nff_error *error) {
    for (size_t first = 0; first < field_count(search); first += group_size(search)) {
        const size_t changed = propose_for_group(search, change, first, 0);
        if (changed > 0 && !try_trial(search, kind, price * (double)changed, error))
            return false;
    }
    return true;
}

static bool shift_smoothness(nff_search *search, size_t field, int way) {
    nff_smoothness *smoothness = &search->trial.structure.field[field].smoothness;
    if (*smoothness == (way > 0 ? NFF_ANALYTIC : NFF_ROUGH))
        return false;
    *smoothness = (nff_smoothness)((int)*smoothness + way);
    /* A smoother kernel of the same length, with little noise, would start far too sure of itself.
     */
    double *slots = slots_of(search, &search->trial, field);
    for (size_t s = 0; s < 2; s++)
        slots[NFF_LOG_LENGTH + s] += way * log(0.75);
    if (way > 0)
        slots[NFF_LOG_NOISE] = fmax(slots[NFF_LOG_NOISE], slots[NFF_LOG_AMPLITUDE] + log(0.05));
    return true;
}

/* Goes on smoother, or else rougher, for as long as that helps. In doubt the rougher is safer,
 * since it claims less between the sensors. */
bool nff_try_smoothness(nff_search *search, nff_error *error) {
    for (size_t first = 0; first < field_count(search); first += group_size(search)) {
        const size_t start = search->changes;
        for (int way = 1; way >= -1 && search->changes == start; way -= 2)
            for (size_t expected = start;
                 search->changes == expected &&
                 propose_for_group(search, shift_smoothness, first, way) > 0;
                 expected++)
                if (!try_trial(search, NFF_OTHER, way * smoothness_price, error))
                    return false;
    }
    return true;
}

bool nff_try_coupling(nff_search *search, nff_error *error) {
    const size_t count = field_count(search);
    if (count == 1 || search->model->fitted.structure.coupled)
        return true;
    nff_search_propose(search)->structure.coupled = true;
    return try_trial(search, NFF_RICHER, scalar_price + (double)(count * (count - 1)) / 2, error);
}

static bool free_bend(nff_search *search, size_t field, int way) {
    (void)way;
    bool *bent = &search->trial.structure.field[field].bent;
    if (*bent || !search->model->has_readings[field])
        return false;
    *bent = true;
    return true;
}

bool nff_try_bend(nff_search *search, nff_error *error) {
    return try_each_group(search, free_bend, NFF_RICHER, scalar_price, error);
}

/* The linearised solver needs a Gaussian reference field. */
bool nff_try_heavy_tails(nff_search *search, nff_error *error) {
    if (search->model->fitted.structure.heavy_tails || search->lineariser ||
        search->observations->block_count < FEW_SNAPSHOTS)
        return true;
    nff_candidate *trial = nff_search_propose(search);
    trial->structure.heavy_tails = true;
    trial->theta[NFF_LOG_DOF] = log(20);
    return try_trial(search, NFF_RICHER, scalar_price, error);
}

static bool curve_effects(nff_search *search, size_t field, int way) {
    (void)way;
    return search->trial.structure.field[field].curved = search->model->layout.covariate_count > 0;
}

/* Held-out snapshots have the same stations, whose own means fit as well as any curve. So the gain
 * is in those means' prior, and no more is asked. Chance gains about 1.5 for each covariate. */
bool nff_try_curves(nff_search *search, nff_error *error) {
    const double price = 2 + 2 * (double)search->model->layout.covariate_count;
    return try_each_group(search, curve_effects, NFF_OTHER, price, error);
}

static bool split_scale(nff_search *search, size_t field, int way) {
    (void)way;
    double *slots = slots_of(search, &search->trial, field);
    search->trial.structure.field[field].two_scales = true;
    slots[NFF_LEVEL] = 0.3 * exp(slots[NFF_LOG_AMPLITUDE]);
    slots[NFF_LOG_LENGTH + 1] = slots[NFF_LOG_LENGTH] + log(2);
    slots[NFF_LOG_AMPLITUDE + 1] = slots[NFF_LOG_AMPLITUDE] + log(0.6);
    slots[NFF_LOG_LENGTH] += log(0.8);
    slots[NFF_LOG_AMPLITUDE] += log(0.7);
    return true;
}

bool nff_try_second_scale(nff_search *search, nff_error *error) {
    return try_each_group(search, split_scale, NFF_RICHER, scalar_price + 2, error);
}

static bool may_have_surface(const nff_search *search, size_t field, nff_surface_kind kind) {
    const nff_gp_model *model = search->model;
    if (model->layout.field[field].anchors[kind].count < (kind == NFF_SPLINE ? 3U : 2U))
        return false;
    if (kind == NFF_SPLINE)
        return model->has_readings[field] &&
               search->observations->reading_count >= LEAST_FOR_SPLINE;
    const size_t snapshots = search->observations->block_count;
    /* Beside an offset or a gain, a second one inside the flow would be all but the same. */
    if (kind == NFF_MEAN || kind == NFF_SCALE)
        return snapshots > 1 && nff_surface_copies(&model->fitted.structure, field,
                                                   kind == NFF_MEAN ? NFF_OFFSET : NFF_GAIN) == 0;
    return snapshots >= (kind == NFF_NOISE ? 2 : ENOUGH_SNAPSHOTS) &&
           !(kind == NFF_SKEW && search->lineariser);
}

/* Tunes the priors of the focused candidate's surfaces of one kind, or of all kinds, and removes
 * those whose evidence is below `least`. Those that `old` lacks are tuned afresh. One in use
 * stays if its evidence cannot be worked out. */
static bool tune_surfaces(nff_search *search, nff_surface_kind only, const nff_structure *old,
                          double least, nff_error *error) {
    nff_optimiser *optimiser = &search->optimiser;
    nff_candidate *candidate = optimiser->candidate;
    bool weak[NFF_MAX_FIELDS][NFF_SURFACE_KINDS] = {{false}};
    double value = 0;
    if (!nff_log_posterior(optimiser, &value, NULL, error))
        return false;
    for (size_t f = 0; f < field_count(search) && isfinite(value); f++)
        for (nff_surface_kind kind = 0; kind < NFF_SURFACE_KINDS; kind++) {
            const bool afresh = nff_surface_copies(old, f, kind) == 0;
            double gain = 0;
            if ((only != NFF_SURFACE_KINDS && kind != only) ||
                nff_surface_copies(&candidate->structure, f, kind) == 0)
                continue;
            if (!nff_tune_surface(optimiser, f, kind, afresh, &gain, error))
                return false;
            weak[f][kind] = kind != NFF_LOADING &&
                            (afresh ? gain < least : isfinite(gain) && gain < NFF_IDLE_EVIDENCE);
        }
    bool removed = false;
    for (size_t f = 0; f < field_count(search); f++)
        for (nff_surface_kind kind = 0; kind < NFF_SURFACE_KINDS; kind++)
            if (weak[f][kind]) {
                nff_surface_remove(candidate, &search->model->layout, f, kind);
                removed = true;
            }
    return !removed || nff_optimiser_focus(optimiser, candidate, optimiser->batches, error);
}

static bool tune_and_train(nff_search *search, nff_surface_kind only, const nff_structure *old,
                           nff_error *error) {
    return tune_surfaces(search, only, old, NFF_IDLE_EVIDENCE, error) &&
           nff_search_train(search, NFF_FULLY, error);
}

static bool has_new_surface(const nff_search *search, nff_surface_kind kind) {
    for (size_t f = 0; f < field_count(search); f++)
        if (nff_surface_copies(&search->trial.structure, f, kind) >
            nff_surface_copies(&search->model->fitted.structure, f, kind))
            return true;
    return false;
}

/* The gradient at a flat surface tells whether it is worth fitting. */
bool nff_try_surface(nff_search *search, nff_surface_kind kind, nff_error *error) {
    const nff_structure *old = &search->model->fitted.structure;
    nff_candidate *trial = nff_search_propose(search);
    for (size_t f = 0; f < field_count(search); f++)
        if (nff_surface_copies(old, f, kind) == 0 && may_have_surface(search, f, kind))
            nff_surface_start(&trial->structure, &search->model->layout, f, kind);
    if (!has_new_surface(search, kind))
        return true;
    if (!nff_optimiser_focus(&search->optimiser, trial, &search->training, error) ||
        !tune_surfaces(search, kind, old, promising, error))
        return false;
    bool hopeless = !has_new_surface(search, kind), accepted = false;
    if (!hopeless && !(nff_search_train(search, NFF_ROUGHLY, error) &&
                       nff_search_is_hopeless(search, &hopeless, error)))
        return false;
    return hopeless || (tune_and_train(search, kind, &trial->structure, error) &&
                        nff_search_judge(search, NFF_RICHER, surface_price, &accepted, error));
}

static bool move_outside(nff_search *search, size_t field, int way) {
    (void)way;
    if (search->observations->block_count < ENOUGH_SNAPSHOTS ||
        !nff_may_move_outside(search->model, &search->trial, field))
        return false;
    nff_move_outside(search->model, &search->trial, field);
    return true;
}

/* The knots are placed twice, since they must follow the offset as it is fitted. */
static bool train_outside(nff_search *search, size_t first, bool *placed, nff_error *error) {
    nff_optimiser *optimiser = &search->optimiser;
    for (int round = 0; round < 2 && *placed; round++) {
        if (!nff_optimiser_focus(optimiser, &search->trial, &search->training, error))
            return false;
        for (size_t f = first; f < first + group_size(search) && *placed; f++)
            if (nff_may_move_outside(search->model, &search->model->fitted, f) &&
                !nff_replace_knots(optimiser, f, placed, error))
                return false;
        if (*placed && !nff_search_train(search, NFF_ROUGHLY, error))
            return false;
    }
    return true;
}

bool nff_try_outside(nff_search *search, nff_error *error) {
    for (size_t first = 0; first < field_count(search); first += group_size(search)) {
        bool placed = propose_for_group(search, move_outside, first, 0) > 0, accepted = false;
        if (!train_outside(search, first, &placed, error) ||
            (placed &&
             (!tune_and_train(search, NFF_SURFACE_KINDS, &search->model->fitted.structure, error) ||
              !nff_search_judge(search, NFF_RICHER, mode_price, &accepted, error))))
            return false;
    }
    return true;
}

bool nff_try_gain_outside(nff_search *search, nff_error *error) {
    for (size_t f = 0; f < field_count(search); f++)
        if (nff_surface_copies(&search->model->fitted.structure, f, NFF_SCALE) > 0)
            return nff_try_outside(search, error);
    return true;
}

/* `go_on` says whether to go on: they were kept, and gained at least a quarter as much per
 * held-out snapshot as per training one. */
static bool try_modes(nff_search *search, size_t count, bool *go_on, nff_error *error) {
    const nff_structure *old = &search->model->fitted.structure;
    const nff_score before = search->best;
    count = nff_min(count, search->model->layout.most_modes - old->modes);
    *go_on = false;
    if (count == 0 || search->observations->block_count < FEW_SNAPSHOTS)
        return true;
    if (!nff_optimiser_focus(&search->optimiser, nff_search_propose(search), &search->training,
                             error) ||
        !nff_add_modes(&search->optimiser, count, error) ||
        !nff_search_train(search, NFF_ROUGHLY, error) ||
        !tune_and_train(search, NFF_LOADING, old, error) ||
        !nff_search_judge(search, NFF_RICHER, mode_price * (double)count, go_on, error))
        return false;
    const double carried_over =
        (search->best.held_out - before.held_out) * (double)search->training.reading_count;
    const double fitted =
        (search->best.training - before.training) * (double)search->held_out.reading_count;
    *go_on = *go_on && 4 * carried_over > fitted;
    return true;
}

bool nff_try_first_mode(nff_search *search, nff_error *error) {
    bool go_on = false;
    return try_modes(search, 1, &go_on, error);
}

/* Each success lets the next try add more modes at once. */
bool nff_try_more_modes(nff_search *search, nff_error *error) {
    for (bool go_on = true; go_on;)
        if (!try_modes(search, nff_max(1, search->model->fitted.structure.modes / 2), &go_on,
                       error))
            return false;
    return true;
}

/* Snapshots may fall into two kinds along the first mode. */
bool nff_try_regimes(nff_search *search, nff_error *error) {
    const nff_structure *structure = &search->model->fitted.structure;
    if (structure->modes == 0 || search->observations->block_count < ENOUGH_SNAPSHOTS)
        return true;
    nff_search_propose(search)->structure.regimes = true;
    return try_trial(search, NFF_RICHER, scalar_price, error);
}

/* The evidence for the mean under one anisotropy of the surfaces. */
static bool weigh_metric(nff_search *search, size_t field, const double *metric, double *gain,
                         nff_error *error) {
    nff_field_structure *structure = &search->model->fitted.structure.field[field];
    memcpy(structure->surface_metric, metric, sizeof structure->surface_metric);
    return nff_tune_surface(&search->optimiser, field, NFF_MEAN, false, gain, error);
}

/* Surfaces take the kernel's anisotropy, which is known only once the site means are out of it. But
 * where each sensor has a mean, those may prefer none at all in the user's units. */
static bool choose_metric(nff_search *search, size_t field, nff_error *error) {
    const nff_layout *layout = &search->model->layout;
    nff_field_structure *structure = &search->model->fitted.structure.field[field];
    const double *own = &slots_of(search, &search->model->fitted, field)[NFF_METRIC];
    double plain[NFF_METRIC_SIZE], own_gain = 0, plain_gain = -INFINITY;
    nff_plain_metric(&layout->frame, plain);
    if (nff_frame_axes(&layout->frame) > 1 && layout->field[field].anchors[NFF_MEAN].everywhere &&
        layout->field[field].anchors[NFF_MEAN].count >= LEAST_FOR_METRIC &&
        structure->prior[NFF_MEAN].amplitude > 0 &&
        !(weigh_metric(search, field, own, &own_gain, error) &&
          weigh_metric(search, field, plain, &plain_gain, error)))
        return false;
    memcpy(structure->surface_metric, plain_gain > own_gain + promising ? plain : own,
           sizeof plain);
    return true;
}

bool nff_choose_anisotropy(nff_search *search, nff_error *error) {
    nff_candidate *fitted = &search->model->fitted;
    double value = 0;
    if (!nff_optimiser_focus(&search->optimiser, fitted, &search->training, error) ||
        !nff_log_posterior(&search->optimiser, &value, NULL, error))
        return false;
    for (size_t f = 0; f < field_count(search); f++)
        if (!choose_metric(search, f, error))
            return false;
    return nff_search_train(search, NFF_FULLY, error) &&
           tune_and_train(search, NFF_SURFACE_KINDS, &fitted->structure, error) &&
           nff_search_rescore(search, error);
}

/* An early addition may have stood in for a later one. */
bool nff_prune(nff_search *search, nff_error *error) {
    nff_candidate *fitted = &search->model->fitted;
    const nff_layout *layout = &search->model->layout;
    if (fitted->structure.modes == 1 && search->changes > 1) {
        nff_candidate *trial = nff_search_propose(search);
        for (size_t f = 0; f < field_count(search); f++)
            nff_surface_remove(trial, layout, f, NFF_LOADING);
        trial->structure.modes = 0;
        trial->structure.regimes = false;
        if (!try_trial(search, NFF_SIMPLER, mode_price, error))
            return false;
    }
    if (fitted->structure.heavy_tails && fitted->theta[NFF_LOG_DOF] > log(nearly_gaussian)) {
        nff_search_propose(search)->structure.heavy_tails = false;
        return try_trial(search, NFF_SIMPLER, scalar_price, error);
    }
    return true;
}

bool nff_tune_all_surfaces(nff_search *search, nff_error *error) {
    return tune_surfaces(search, NFF_SURFACE_KINDS, &search->model->fitted.structure,
                         NFF_IDLE_EVIDENCE, error);
}
