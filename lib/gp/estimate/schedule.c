#include "gp/estimate/schedule.h"

#include "gp/estimate/proposals.h"

#include <string.h>

enum { MOST_SETTLING = 8 };

/* In units of u_unit. */
static const double large_u_noise = 0.3;

/* The stationary kernel, from the best of a few lengths. */
static bool fit_kernel(nff_search *search, nff_error *error) {
    nff_candidate *fitted = &search->model->fitted;
    nff_likelihood *likelihood = &search->optimiser.likelihood;
    for (size_t f = 0; f < search->model->layout.field_count && !search->lineariser; f++) {
        double *length = &fitted->theta[search->model->layout.field[f].slots + NFF_LOG_LENGTH];
        double best = *length, best_value = -INFINITY;
        for (int step = 0; step < 5; step++) {
            double value = 0;
            *length = log(2) - step * log(3);
            if (!nff_likelihood_set(likelihood, fitted, error) ||
                !nff_log_likelihood(likelihood, &search->training, &value, NULL, error))
                return false;
            best = value > best_value ? *length : best;
            best_value = fmax(best_value, value);
        }
        *length = best;
    }
    /* Readings of u are trusted little at first, while the linearisation is far off. */
    for (double floor = 0.03; search->lineariser && floor > 2 * NFF_U_NOISE_FLOOR; floor /= 3) {
        search->observations->u_floor = floor;
        if (!nff_search_settle(search, &search->training, 1, error))
            return false;
        /* Snapshots that do not settle tell nothing of the noise, which may be why they do not. */
        if (2 * search->model->failed_snapshots > search->training.snapshot_count) {
            fitted->theta[NFF_LOG_U_NOISE] = log(large_u_noise);
            search->raised_u_noise = true;
        }
    }
    search->observations->u_floor = NFF_U_NOISE_FLOOR;
    return nff_search_settle(search, &search->training, search->lineariser ? 2 : 1, error) &&
           nff_search_rescore(search, error);
}

/* Fits the chosen structure to all snapshots. The variance is widened by Akaike's factor for the
 * final prediction error, (n + p)/(n − p), with p parameters fitted to n readings. */
static bool finish(nff_search *search, nff_error *error) {
    nff_gp_model *model = search->model;
    model->held_out_readings = isfinite(search->best.held_out) ? search->held_out.reading_count : 0;
    model->held_out_log_likelihood = model->held_out_readings ? search->best.held_out : 0;
    double parameters = 0;
    if (!nff_search_settle(search, &search->all, 1, error) ||
        !nff_tune_all_surfaces(search, error) ||
        !nff_search_settle(search, &search->all, search->lineariser ? MOST_SETTLING : 1, error) ||
        !nff_effective_parameters(&search->optimiser, &parameters, error))
        return false;
    const double share = fmin(parameters / (double)search->all.reading_count, 0.5);
    model->inflation = (1 + share) / (1 - share);
    return true;
}

/* A step runs its function, or else tries its kind of surface. One that is `again` is skipped
 * unless the model has changed since it was last taken. */
typedef struct {
    const char *label;
    nff_proposal *run;
    nff_surface_kind kind;
    bool again, pilot;
} step;

static const step schedule[] = {
    {"kernel", .run = fit_kernel, .pilot = true},
    {"bend", .run = nff_try_bend, .pilot = true},
    {"mean", .kind = NFF_MEAN, .pilot = true},
    {"anisotropy", .run = nff_choose_anisotropy},
    {"coupling", .run = nff_try_coupling},
    {"smoothness", .run = nff_try_smoothness},
    {"curves", .run = nff_try_curves},
    {"spline", .kind = NFF_SPLINE},
    {"offset", .run = nff_try_outside},
    {"tails", .run = nff_try_heavy_tails},
    {"modes", .run = nff_try_first_mode},
    {"smoothness", .run = nff_try_smoothness, .again = true},
    {"regimes", .run = nff_try_regimes},
    {"variance", .kind = NFF_SCALE},
    {"gain", .run = nff_try_gain_outside},
    {"length", .kind = NFF_STRETCH},
    {"noise", .kind = NFF_NOISE},
    {"second scale", .run = nff_try_second_scale},
    {"skew", .kind = NFF_SKEW},
    {"smoothness", .run = nff_try_smoothness, .again = true},
    {"modes", .run = nff_try_more_modes, .again = true},
    {"mean", .kind = NFF_MEAN, .again = true},
    {"spline", .kind = NFF_SPLINE, .again = true},
    {"variance", .kind = NFF_SCALE, .again = true},
    {"anisotropy", .run = nff_choose_anisotropy, .again = true},
    {"pruning", .run = nff_prune},
    {"all snapshots", .run = finish},
};

_Static_assert(NFF_LENGTH(schedule) <= NFF_MOST_STEPS, "the search records every step");

bool nff_schedule_in_pilot(const nff_search *search) {
    return schedule[search->step].pilot;
}

size_t nff_schedule_length(void) {
    return NFF_LENGTH(schedule);
}

/* Modes are worth another try if the last one was kept. */
static bool is_stale(const nff_search *search, size_t number) {
    size_t earlier = number - 1;
    while (earlier > 1 && strcmp(schedule[earlier].label, schedule[number].label) != 0)
        earlier--;
    return search->changes >
           search->changes_after[earlier - (schedule[number].run == nff_try_more_modes)];
}

bool nff_schedule_advance(nff_search *search, nff_error *error) {
    const step *next = &schedule[search->step];
    search->optimiser.stage = next->label;
    search->optimiser.done = (double)(search->step + 1) / (double)(nff_schedule_length() + 1);
    nff_batches_forget(&search->training);
    nff_batches_forget(&search->held_out);
    const bool ok =
        (next->again && !is_stale(search, search->step)) ||
        (next->run ? next->run(search, error) : nff_try_surface(search, next->kind, error));
    search->changes_after[search->step++] = search->changes;
    return ok;
}
