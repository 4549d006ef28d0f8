#include "kernel/ladder.h"

#include "base/report.h"
#include "kernel/outside.h"
#include "kernel/shrinkage.h"

#include <string.h>

/* What an addition must gain, in log-likelihood. A mode is picked from many, so it pays more. */
static const double scalar_price = 4, surface_price = 4, mode_price = 9, smoothness_price = 2;

/* The log Bayes factor from which a surface is tried, and below which it is dropped. */
static const double promising = 3, idle = 1;

/* Heavy tails with more degrees of freedom than this may have stood in for something else. */
static const double nearly_gaussian = 30;

/* With fewer snapshots than this, neither their scales nor their modes can be told. */
enum { ENOUGH_SNAPSHOTS = 10, MOST_SETTLING = 8 };

static size_t field_count(const nff_search *search) {
    return search->model->layout.field_count;
}

static double *slots_of(const nff_search *search, const nff_candidate *candidate, size_t field) {
    return candidate->theta + search->model->layout.field[field].slots;
}

static bool try_trial(nff_search *search, nff_trial_kind kind, double price, nff_error *error) {
    bool accepted = false;
    return nff_search_train_trial(search, error) &&
           nff_search_judge(search, kind, price, &accepted, error);
}

/* The stationary kernel, from the best of a few lengths. */
static bool fit_kernel(nff_search *search, nff_error *error) {
    nff_candidate *fitted = &search->model->fitted;
    for (size_t f = 0; f < field_count(search) && !search->lineariser; f++) {
        double *length = &slots_of(search, fitted, f)[NFF_LOG_LENGTH];
        double best = *length, best_value = -INFINITY;
        for (int step = 0; step < 5; step++) {
            *length = log(2) - step * log(3);
            if (!nff_search_rescore(search, error))
                return false;
            best = search->best.training > best_value ? *length : best;
            best_value = fmax(best_value, search->best.training);
        }
        *length = best;
    }
    /* Readings of u are trusted little at first, while the linearisation is far off. */
    for (double floor = 0.03; search->lineariser && floor > 2 * NFF_U_NOISE_FLOOR; floor /= 3) {
        search->records->u_floor = floor;
        if (!nff_search_settle(search, &search->training, 1, error))
            return false;
    }
    search->records->u_floor = NFF_U_NOISE_FLOOR;
    return nff_search_settle(search, &search->training, search->lineariser ? 2 : 1, error) &&
           nff_search_rescore(search, error);
}

/* Goes on smoother, or else rougher, for as long as that helps. In doubt the rougher is safer,
 * since it claims less between the sensors. */
static bool try_smoothness(nff_search *search, nff_error *error) {
    for (size_t f = 0; f < field_count(search); f++) {
        const nff_smoothness *now = &search->model->fitted.structure.field[f].smoothness;
        const nff_smoothness start = *now;
        for (int way = 1; way >= -1 && *now == start; way -= 2)
            for (int next = (int)start + way;
                 next >= NFF_ROUGH && next <= NFF_ANALYTIC && next == (int)*now + way;
                 next += way) {
                nff_search_propose(search)->structure.field[f].smoothness = (nff_smoothness)next;
                if (!try_trial(search, NFF_OTHER, way * smoothness_price, error))
                    return false;
            }
    }
    return true;
}

static bool try_coupling(nff_search *search, nff_error *error) {
    const size_t count = field_count(search);
    if (count == 1 || search->model->fitted.structure.coupled)
        return true;
    nff_search_propose(search)->structure.coupled = true;
    return try_trial(search, NFF_RICHER, scalar_price + (double)(count * (count - 1)) / 2, error);
}

static bool try_bend(nff_search *search, nff_error *error) {
    for (size_t f = 0; f < field_count(search); f++) {
        if (search->model->fitted.structure.field[f].bent || !search->model->has_readings[f])
            continue;
        nff_search_propose(search)->structure.field[f].bent = true;
        if (!try_trial(search, NFF_RICHER, scalar_price, error))
            return false;
    }
    return true;
}

/* The linearised solver needs a Gaussian reference field. */
static bool try_heavy_tails(nff_search *search, nff_error *error) {
    if (search->model->fitted.structure.heavy_tails || search->lineariser ||
        search->records->snapshot_count < ENOUGH_SNAPSHOTS)
        return true;
    nff_candidate *trial = nff_search_propose(search);
    trial->structure.heavy_tails = true;
    trial->theta[NFF_LOG_DOF] = log(20);
    return try_trial(search, NFF_RICHER, scalar_price, error);
}

static bool try_second_scale(nff_search *search, nff_error *error) {
    for (size_t f = 0; f < field_count(search); f++) {
        if (search->model->fitted.structure.field[f].two_scales)
            continue;
        nff_candidate *trial = nff_search_propose(search);
        double *slots = slots_of(search, trial, f);
        trial->structure.field[f].two_scales = true;
        slots[NFF_LEVEL] = 0.3 * exp(slots[NFF_LOG_AMPLITUDE]);
        slots[NFF_LOG_LENGTH + 1] = slots[NFF_LOG_LENGTH] + log(2);
        slots[NFF_LOG_AMPLITUDE + 1] = slots[NFF_LOG_AMPLITUDE] + log(0.6);
        slots[NFF_LOG_LENGTH] += log(0.8);
        slots[NFF_LOG_AMPLITUDE] += log(0.7);
        if (!try_trial(search, NFF_RICHER, scalar_price + 2, error))
            return false;
    }
    return true;
}

static bool may_have_surface(const nff_search *search, size_t field, nff_surface_kind kind) {
    const nff_kernel_model *model = search->model;
    if (model->layout.field[field].anchors[kind].count < (kind == NFF_SPLINE ? 3U : 2U))
        return false;
    if (kind == NFF_SPLINE)
        return model->has_readings[field];
    return search->records->snapshot_count > 1 && !(kind == NFF_SKEW && search->lineariser);
}

/* Tunes the priors of the focused candidate's surfaces of one kind, or of all kinds, and removes
 * those whose evidence is below `least`. Those that `old` lacks are tuned afresh. */
static bool tune_surfaces(nff_search *search, nff_surface_kind only, const nff_structure *old,
                          double least, nff_error *error) {
    nff_trainer *trainer = &search->trainer;
    nff_candidate *candidate = trainer->candidate;
    bool weak[NFF_MAX_FIELDS][NFF_SURFACE_KINDS] = {{false}};
    double value = 0;
    if (!nff_log_posterior(trainer, &value, NULL, error))
        return false;
    for (size_t f = 0; f < field_count(search) && isfinite(value); f++)
        for (nff_surface_kind kind = 0; kind < NFF_SURFACE_KINDS; kind++) {
            const bool afresh = nff_surface_copies(old, f, kind) == 0;
            double gain = 0;
            if ((only != NFF_SURFACE_KINDS && kind != only) ||
                nff_surface_copies(&candidate->structure, f, kind) == 0)
                continue;
            if (!nff_tune_surface(trainer, f, kind, afresh, &gain, error))
                return false;
            weak[f][kind] = kind != NFF_LOADING && gain < (afresh ? least : idle);
        }
    bool removed = false;
    for (size_t f = 0; f < field_count(search); f++)
        for (nff_surface_kind kind = 0; kind < NFF_SURFACE_KINDS; kind++)
            if (weak[f][kind]) {
                nff_surface_remove(candidate, &search->model->layout, f, kind);
                removed = true;
            }
    return !removed || nff_trainer_focus(trainer, candidate, trainer->batches, error);
}

static bool tune_and_train(nff_search *search, nff_surface_kind only, const nff_structure *old,
                           nff_error *error) {
    double value = 0;
    return tune_surfaces(search, only, old, idle, error) &&
           nff_train(&search->trainer, nff_search_tolerance(search), &value, error);
}

static bool has_new_surface(const nff_search *search, nff_surface_kind kind) {
    for (size_t f = 0; f < field_count(search); f++)
        if (nff_surface_copies(&search->trial.structure, f, kind) >
            nff_surface_copies(&search->model->fitted.structure, f, kind))
            return true;
    return false;
}

/* The gradient at a flat surface tells whether it is worth fitting. */
static bool try_surface(nff_search *search, nff_surface_kind kind, nff_error *error) {
    const nff_structure *old = &search->model->fitted.structure;
    nff_candidate *trial = nff_search_propose(search);
    for (size_t f = 0; f < field_count(search); f++)
        if (nff_surface_copies(old, f, kind) == 0 && may_have_surface(search, f, kind))
            nff_surface_start(&trial->structure, &search->model->layout, f, kind);
    if (!has_new_surface(search, kind))
        return true;
    if (!nff_trainer_focus(&search->trainer, trial, &search->training, error) ||
        !tune_surfaces(search, kind, old, promising, error))
        return false;
    double value = 0;
    bool accepted = false;
    return !has_new_surface(search, kind) ||
           (nff_train(&search->trainer, nff_search_tolerance(search), &value, error) &&
            tune_and_train(search, kind, &trial->structure, error) &&
            nff_search_judge(search, NFF_RICHER, surface_price, &accepted, error));
}

/* The knots are placed twice, since they must follow the offset as it is fitted. */
static bool try_outside(nff_search *search, nff_error *error) {
    nff_trainer *trainer = &search->trainer;
    for (size_t f = 0; f < field_count(search); f++) {
        if (!nff_may_move_outside(search->model, &search->model->fitted, f))
            continue;
        nff_candidate *trial = nff_search_propose(search);
        nff_move_outside(search->model, trial, f);
        bool placed = true, accepted = false;
        double value = 0;
        for (int round = 0; round < 2 && placed; round++)
            if (!nff_trainer_focus(trainer, trial, &search->training, error) ||
                !nff_replace_knots(trainer, f, &placed, error) ||
                (placed && !nff_train(trainer, 10 * nff_search_tolerance(search), &value, error)))
                return false;
        if (placed &&
            (!tune_and_train(search, NFF_SURFACE_KINDS, &search->model->fitted.structure, error) ||
             !nff_search_judge(search, NFF_RICHER, mode_price, &accepted, error)))
            return false;
    }
    return true;
}

static bool try_gain_outside(nff_search *search, nff_error *error) {
    for (size_t f = 0; f < field_count(search); f++)
        if (nff_surface_copies(&search->model->fitted.structure, f, NFF_SCALE) > 0)
            return try_outside(search, error);
    return true;
}

/* Each success lets the next try add more modes at once, and a failure ends the series. So does a
 * gain per held-out snapshot of under a quarter of that per training one. */
static bool try_modes(nff_search *search, nff_error *error) {
    const nff_structure *old = &search->model->fitted.structure;
    const size_t count = nff_min(search->mode_step, search->model->layout.most_modes - old->modes);
    if (count == 0 || search->records->snapshot_count < ENOUGH_SNAPSHOTS)
        return true;
    const nff_score before = search->best;
    double value = 0;
    bool accepted = false;
    if (!nff_trainer_focus(&search->trainer, nff_search_propose(search), &search->training,
                           error) ||
        !nff_add_modes(&search->trainer, count, error) ||
        !nff_train(&search->trainer, 10 * nff_search_tolerance(search), &value, error) ||
        !tune_and_train(search, NFF_LOADING, old, error) ||
        !nff_search_judge(search, NFF_RICHER, mode_price * (double)count, &accepted, error))
        return false;
    const double carried_over =
        (search->best.held_out - before.held_out) * (double)search->training.reading_count;
    const double fitted =
        (search->best.training - before.training) * (double)search->held_out.reading_count;
    search->mode_step = accepted && 4 * carried_over > fitted ? nff_max(1, old->modes / 2) : 0;
    return true;
}

/* Snapshots may fall into two kinds along the first mode. */
static bool try_regimes(nff_search *search, nff_error *error) {
    const nff_structure *structure = &search->model->fitted.structure;
    if (structure->modes == 0 || structure->regimes)
        return true;
    nff_search_propose(search)->structure.regimes = true;
    return try_trial(search, NFF_RICHER, scalar_price, error);
}

static bool reopen_modes(nff_search *search, nff_error *error) {
    search->mode_step = nff_max(search->mode_step, 1);
    return try_modes(search, error);
}

/* Surfaces take the kernel's anisotropy. That is known only once the site means are out of it. */
static bool retune(nff_search *search, nff_error *error) {
    nff_candidate *fitted = &search->model->fitted;
    for (size_t f = 0; f < field_count(search); f++)
        memcpy(fitted->structure.field[f].surface_metric, &slots_of(search, fitted, f)[NFF_METRIC],
               NFF_METRIC_SIZE * sizeof(double));
    double value = 0;
    return nff_trainer_focus(&search->trainer, fitted, &search->training, error) &&
           nff_train(&search->trainer, nff_search_tolerance(search), &value, error) &&
           tune_and_train(search, NFF_SURFACE_KINDS, &fitted->structure, error) &&
           nff_search_rescore(search, error);
}

/* An early addition may have stood in for a later one. */
static bool prune(nff_search *search, nff_error *error) {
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

/* Fits the chosen structure to all snapshots. The variance is widened by Akaike's factor for the
 * final prediction error, (n + p)/(n − p), with p parameters fitted to n readings. */
static bool finish(nff_search *search, nff_error *error) {
    nff_kernel_model *model = search->model;
    model->held_out_readings = isfinite(search->best.held_out) ? search->held_out.reading_count : 0;
    model->held_out_log_likelihood = model->held_out_readings ? search->best.held_out : 0;
    double parameters = 0;
    if (!nff_search_settle(search, &search->all, 1, error) ||
        !tune_surfaces(search, NFF_SURFACE_KINDS, &model->fitted.structure, idle, error) ||
        !nff_search_settle(search, &search->all, search->lineariser ? MOST_SETTLING : 1, error) ||
        !nff_effective_parameters(&search->trainer, &parameters, error))
        return false;
    const double share = fmin(parameters / (double)search->all.reading_count, 0.5);
    model->inflation = (1 + share) / (1 - share);
    return true;
}

/* A step runs its function, or else tries its kind of surface. One that is `again` is skipped
 * unless the model has changed since it was last taken. */
typedef struct {
    const char *label;
    bool (*run)(nff_search *search, nff_error *error);
    nff_surface_kind kind;
    bool again;
} step;

static const step ladder[] = {
    {"kernel", .run = fit_kernel},
    {"bend", .run = try_bend},
    {"mean", .kind = NFF_MEAN},
    {"shrinkage", .run = retune},
    {"coupling", .run = try_coupling},
    {"smoothness", .run = try_smoothness},
    {"spline", .kind = NFF_SPLINE},
    {"offset", .run = try_outside},
    {"smoothness", .run = try_smoothness, .again = true},
    {"tails", .run = try_heavy_tails},
    {"modes", .run = try_modes},
    {"smoothness", .run = try_smoothness, .again = true},
    {"regimes", .run = try_regimes},
    {"variance", .kind = NFF_SCALE},
    {"gain", .run = try_gain_outside},
    {"length", .kind = NFF_STRETCH},
    {"noise", .kind = NFF_NOISE},
    {"second scale", .run = try_second_scale},
    {"skew", .kind = NFF_SKEW},
    {"smoothness", .run = try_smoothness, .again = true},
    {"modes", .run = reopen_modes, .again = true},
    {"modes", .run = try_modes},
    {"modes", .run = try_modes},
    {"modes", .run = try_modes},
    {"modes", .run = try_modes},
    {"modes", .run = try_modes},
    {"modes", .run = try_modes},
    {"mean", .kind = NFF_MEAN, .again = true},
    {"spline", .kind = NFF_SPLINE, .again = true},
    {"variance", .kind = NFF_SCALE, .again = true},
    {"shrinkage", .run = retune},
    {"pruning", .run = prune},
    {"all snapshots", .run = finish},
};

_Static_assert(NFF_LENGTH(ladder) <= NFF_MOST_STEPS, "the search records every step");

size_t nff_ladder_length(void) {
    return NFF_LENGTH(ladder);
}

static bool is_stale(const nff_search *search, size_t number) {
    size_t earlier = number - 1;
    while (earlier > 0 && strcmp(ladder[earlier].label, ladder[number].label) != 0)
        earlier--;
    return search->changes > search->changes_before[earlier + (ladder[number].run != reopen_modes)];
}

bool nff_ladder_climb(nff_search *search, nff_error *error) {
    const step *next = &ladder[search->step];
    nff_progress((double)search->step / (double)nff_ladder_length(), "%s", next->label);
    search->changes_before[search->step] = search->changes;
    const bool ok = (next->again && !is_stale(search, search->step)) ||
                    (next->run ? next->run(search, error) : try_surface(search, next->kind, error));
    search->step++;
    return ok;
}
