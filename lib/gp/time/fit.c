#include "gp/time/fit.h"

#include "base/report.h"
#include "gp/time/cycles.h"
#include "gp/time/link.h"
#include "gp/time/persistence.h"
#include "gp/time/spikes.h"
#include "gp/time/transition.h"
#include "gp/time/volatility.h"
#include "model/subset.h"
#include "numeric/sort.h"

#include <stdlib.h>
#include <string.h>

/* The smoother sees at most this many nodes, from the record's start. */
enum { LEAST_SNAPSHOTS = 20, MOST_SMOOTHED = 400000, IMPUTING_ROUNDS = 2 };

typedef struct {
    const nff_dataset *data;
    nff_snapshot_view *view;
} viewer;

static const nff_given *view_snapshot(const void *context, size_t snapshot, nff_pool *pool) {
    const viewer *self = context;
    return nff_dataset_view(self->data, snapshot, self->view, pool) ? &self->view->given : NULL;
}

/* Sets the step, or leaves it 0 if the names are no distinct times. `times` has room for three
 * times as many. */
static void read_times(nff_dynamics *dynamics, const nff_dataset *data, nff_time_choice choice,
                       double *times) {
    const size_t count = data->snapshot_count;
    const nff_time_kind kind =
        nff_parse_times(data->snapshot_names, count, &dynamics->order, times);
    dynamics->numbered = kind == NFF_NUMBERS;
    if (kind == NFF_AMBIGUOUS_TIMES)
        nff_warn(
            "dates such as %s could have the day or the month first, so snapshots are taken as "
            "independent; give --dates to use time",
            data->snapshot_names[0]);
    else if (choice == NFF_TIME_YES && (kind == NFF_NOT_TIMES || count < LEAST_SNAPSHOTS))
        nff_warn("--time needs at least %d snapshots whose names are times or numbers; they are "
                 "taken as "
                 "independent",
                 LEAST_SNAPSHOTS);
    if (count < LEAST_SNAPSHOTS ||
        (kind != NFF_TIMES && (kind != NFF_NUMBERS || choice != NFF_TIME_YES)))
        return;
    double *gaps = memcpy(times + count, times, count * sizeof *times);
    nff_sort(gaps, count, gaps + count);
    for (size_t i = 0; i + 1 < count; i++)
        gaps[i] = gaps[i + 1] - gaps[i];
    nff_sort(gaps, count - 1, gaps + count);
    if (gaps[0] > 0 && isfinite(gaps[count - 2]))
        dynamics->step = nff_quantile(gaps, count - 1, 0.5);
    else
        nff_warn("some snapshots have the same time, so all are taken as independent");
}

/* A station's covariates are those of its first reading. */
static bool list_stations(nff_dynamics *dynamics, const nff_series *series, const nff_dataset *data,
                          nff_gp_model *model, nff_error *error) {
    const nff_network *network = series->shared;
    const size_t count = network && network->count <= NFF_MOST_TIME_STATIONS ? network->count : 0;
    const size_t each = nff_station_numbers(model), covariates = data->covariate_count;
    dynamics->stations = NFF_NEW(&model->pool, double, count *each);
    if (!nff_pool_ok(&model->pool, error))
        return false;
    dynamics->station_count = count;
    for (size_t s = 0; s < count; s++) {
        const nff_moment *first = series->moments;
        while (series->sides[first->first + s] == NFF_UNREAD)
            first++;
        const size_t reading =
            data->first_reading[first->snapshot] + series->readings[first->first + s];
        double *numbers = &dynamics->stations[s * each];
        numbers[0] = (double)network->priors[s].point.field;
        memcpy(numbers + 1, network->priors[s].home, sizeof network->priors[s].home);
        memcpy(numbers + 4, &data->covariates[reading * covariates], covariates * sizeof *numbers);
    }
    return true;
}

static bool has_cycle(const nff_dynamics *dynamics) {
    return dynamics->has_cycle[NFF_DAILY] || dynamics->has_cycle[NFF_YEARLY];
}

static bool has_censored(const nff_series *series) {
    for (size_t node = 0; node < series->node_count; node++)
        if (series->sides[node] != NFF_EXACT && series->sides[node] != NFF_UNREAD)
            return true;
    return false;
}

/* Keeps the first slices, whose nodes come first. */
static void shorten(nff_series *series) {
    while (series->moment_count > LEAST_SNAPSHOTS && series->node_count > MOST_SMOOTHED)
        series->node_count = series->moments[--series->moment_count].first;
}

/* Censored readings are first drawn from their own snapshot alone, which hides some persistence. */
static bool fit_scales(nff_series *series, nff_dynamics *dynamics, nff_gp_model *model,
                       nff_error *error) {
    if (!nff_series_start_chains(series, error) ||
        !nff_fit_cycles(series, dynamics, &model->pool, error) ||
        !nff_dynamics_ready(dynamics, model, &model->pool, error) ||
        (has_cycle(dynamics) &&
         !(nff_series_remove_cycles(series, error) && nff_series_start_chains(series, error))) ||
        !nff_fit_persistence(series, dynamics, error))
        return false;
    if (dynamics->part->fast == 0 && !has_cycle(dynamics))
        return true;
    if (series->node_count > MOST_SMOOTHED) {
        shorten(series);
        if (!nff_series_start_chains(series, error))
            return false;
    }
    for (size_t round = 0; round < IMPUTING_ROUNDS && has_censored(series); round++)
        if (!nff_series_link(series, error) || !nff_series_smooth(series, round, error) ||
            !nff_fit_persistence(series, dynamics, error))
            return false;
    return true;
}

static bool follow(nff_series *series, nff_dynamics *dynamics, uint64_t round, nff_error *error) {
    return nff_choose_volatility(series, &dynamics->volatility, error) &&
           nff_follow_volatility(series, error) && nff_series_smooth(series, round, error);
}

/* Each round draws the gaps under the last one's dynamics. */
static bool fit_network(nff_series *series, nff_dynamics *dynamics,
                        const nff_timed_snapshots *snapshots, const nff_fit_settings *settings,
                        nff_pool *pool, nff_error *error) {
    dynamics->wild_score = settings->keep_all ? 2 * NFF_LEAST_WILD_SCORE : 0;
    if (!nff_series_link(series, error) || !nff_series_smooth(series, 10, error) ||
        !(settings->keep_all ||
          nff_drop_spikes(series, snapshots, &dynamics->wild_score, settings->wild, error)) ||
        !follow(series, dynamics, 11, error))
        return false;
    for (uint64_t round = 12; round < 14; round++) {
        if (!nff_fit_transition(series, dynamics, pool, error))
            return false;
        series->has_transition = dynamics->transition != NULL;
        if (!series->has_transition)
            break;
        if (round == 12 &&
            !(nff_series_link(series, error) && nff_series_smooth(series, round, error) &&
              follow(series, dynamics, 20, error)))
            return false;
    }
    return nff_choose_volatility(series, &dynamics->volatility, error);
}

bool nff_fit_dynamics(nff_gp_model *model, const nff_dataset *data,
                      const nff_fit_settings *settings, nff_error *error) {
    nff_pool pool = {0};
    nff_series series = {0};
    nff_dynamics *dynamics = NFF_NEW(&model->pool, nff_dynamics, 1);
    double *times = NFF_NEW(&pool, double, 3 * data->snapshot_count);
    const viewer view = {data, NFF_NEW(&pool, nff_snapshot_view, 1)};
    const nff_timed_snapshots snapshots = {data->snapshot_count, times, &view, view_snapshot};
    bool ok = nff_pool_ok(&pool, error) && nff_pool_ok(&model->pool, error);
    if (ok)
        read_times(dynamics, data, (nff_time_choice)settings->gp.time, times);
    if (ok && dynamics->step > 0) {
        for (size_t k = 0; k < NFF_TIME_PARTS; k++)
            dynamics->part[k].variance = 1;
        nff_progress(-1, "time");
        ok = nff_dynamics_ready(dynamics, model, &model->pool, error) &&
             nff_series_open(&series, model, dynamics, &snapshots, true, error) &&
             list_stations(dynamics, &series, data, model, error) &&
             fit_scales(&series, dynamics, model, error);
        model->dynamics = ok && (dynamics->part->fast > 0 || has_cycle(dynamics)) ? dynamics : NULL;
        ok = ok && (!model->dynamics ||
                    fit_network(&series, dynamics, &snapshots, settings, &model->pool, error));
    }
    nff_series_close(&series);
    nff_pool_free(&pool);
    return ok;
}
