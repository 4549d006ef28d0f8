#include "gp/time/history.h"

#include "base/parallel.h"
#include "base/report.h"
#include "gp/predict/residuals.h"
#include "gp/time/link.h"
#include "gp/time/outsiders.h"
#include "gp/time/spikes.h"
#include "gp/time/volatility.h"

#include <stdlib.h>
#include <string.h>

enum { VOLATILITY_ROUNDS = 2 };

typedef struct {
    const nff_gp_model *model;
    nff_dynamics timeless;
    nff_series series;
    uint64_t key;
    size_t first_draw, end_draw; /* whole groups of the smoother's */
    float *gaps;                 /* those draws × the smoother's unknown nodes */

    /* The present targets, field by field */
    nff_targets targets;
    size_t number, count;
    const nff_moment *now; /* or NULL */
    nff_site_prior *priors;
    size_t *places; /* of each: its station, or the network's size + its number as an outsider */
    double *cycles;
    nff_outsiders outsiders;
    nff_pool present, pool;
} history;

static bool has_time(const nff_model *model) {
    return ((const nff_gp_model *)model->state)->dynamics != NULL;
}

static bool read_times(const nff_model *model, const char *const *names, size_t count,
                       double *times) {
    const nff_dynamics *dynamics = ((const nff_gp_model *)model->state)->dynamics;
    nff_date_order order = dynamics->order;
    if (nff_parse_times(names, count, &order, times) !=
        (dynamics->numbered ? NFF_NUMBERS : NFF_TIMES)) {
        if (count > 1)
            nff_warn("the snapshots' names, such as %s, cannot all be read as the model's %s, so "
                     "each is drawn "
                     "on its own",
                     names[0], dynamics->numbered ? "numbers" : "times");
        return false;
    }
    return count > 1 || dynamics->has_cycle[NFF_DAILY] || dynamics->has_cycle[NFF_YEARLY];
}

typedef struct {
    const nff_model *model;
    const nff_snapshot *snapshots;
    nff_given *given;
} viewer;

static const nff_given *view_snapshot(const void *context, size_t snapshot, nff_pool *pool) {
    (void)pool;
    const viewer *self = context;
    *self->given = nff_given_of(self->model, &self->snapshots[snapshot]);
    return self->given;
}

static bool draw_gaps(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker;
    const history *self = context;
    nff_rng rng =
        nff_rng_stream(nff_key_text(self->key, "gaps"), self->first_draw / NFF_DRAW_GROUP + job);
    return nff_smoother_draw(
        &self->series.smoother, &rng,
        &self->gaps[job * NFF_DRAW_GROUP * self->series.smoother.unknown_count], error);
}

static bool settle(history *self, const nff_timed_snapshots *snapshots, nff_wild_list *wild,
                   nff_error *error) {
    nff_series *series = &self->series;
    double wild_score = series->dynamics->wild_score;
    if (!nff_series_start_chains(series, error) || !nff_series_link(series, error) ||
        !nff_series_smooth(series, 0, error))
        return false;
    const size_t listed = wild ? wild->count : 0;
    if (wild && series->dynamics->part->fast > 0 &&
        !(nff_drop_spikes(series, snapshots, &wild_score, wild, error) &&
          (wild->count == listed || nff_series_smooth(series, 1, error))))
        return false;
    for (uint64_t round = 0; round < VOLATILITY_ROUNDS; round++)
        if (!nff_follow_volatility(series, error) || !nff_series_smooth(series, 2 + round, error))
            return false;
    const size_t draws = self->end_draw - self->first_draw;
    self->gaps = nff_pool_alloc(&self->pool, draws, series->smoother.unknown_count * sizeof(float));
    return nff_pool_ok(&self->pool, error) &&
           (series->smoother.unknown_count == 0 ||
            nff_parallel_for(draws / NFF_DRAW_GROUP, draw_gaps, self, error));
}

static void close_history(void *opened) {
    history *self = opened;
    nff_outsiders_free(&self->outsiders);
    nff_series_close(&self->series);
    nff_pool_free(&self->present);
    nff_pool_free(&self->pool);
    free(self);
}

static void *open_history(const nff_model *model, const nff_history_request *request,
                          nff_error *error) {
    history *self = calloc(1, sizeof *self);
    if (!self) {
        (void)nff_out_of_memory(error);
        return NULL;
    }
    self->model = model->state;
    self->timeless = (nff_dynamics){.step = 1,
                                    .part = {{.variance = 1}, {.variance = 1}, {.variance = 1}},
                                    .volatility = {0, 1, 10}};
    self->key = request->key;
    self->first_draw = request->first_draw / NFF_DRAW_GROUP * NFF_DRAW_GROUP;
    self->end_draw = (request->end_draw + NFF_DRAW_GROUP - 1) / NFF_DRAW_GROUP * NFF_DRAW_GROUP;
    const nff_dynamics *dynamics = request->times ? self->model->dynamics : &self->timeless;
    nff_given given;
    const nff_timed_snapshots snapshots = {
        request->count, request->times ? request->times : (const double[]){0},
        &(viewer){model, request->snapshots, &given}, view_snapshot};
    if (nff_series_open(&self->series, self->model, dynamics, &snapshots,
                        dynamics->transition != NULL, error) &&
        settle(self, &snapshots, request->wild, error))
        return self;
    close_history(self);
    return NULL;
}

static size_t station_count(const history *self) {
    return self->now ? self->now->network->count : 0;
}

/* A slice of its own is searched by its tree. */
static size_t station_of(const history *self, const nff_site_prior *site) {
    if (!self->now || self->targets.smooth || self->series.shared)
        return self->now && !self->targets.smooth ? nff_series_station(&self->series, site)
                                                  : SIZE_MAX;
    const nff_network *network = self->now->network;
    uint32_t nearest[NFF_MOST_NEIGHBOURS];
    float x[3];
    nff_locate_site(self->model, site, 0, x);
    for (size_t i = nff_kdtree_nearest(&network->order.tree, x, UINT32_MAX,
                                       self->model->layout.field_count, nearest);
         i-- > 0;)
        if (nff_same_station(&network->priors[nearest[i]], site))
            return nearest[i];
    return SIZE_MAX;
}

/* A site that is only near a station is another, if the station reports from its own place. */
static bool is_beside(const history *self, size_t station, const nff_site_prior *site) {
    const size_t node = self->now->first + station;
    return self->series.sides[node] != NFF_UNREAD && !self->series.displaced[node] &&
           !nff_same_site(self->now->network->priors[station].point.x, site->point.x);
}

static bool place_targets(history *self, nff_error *error) {
    const nff_gp_model *model = self->model;
    nff_outside_sites *outside = self->outsiders.drawn;
    self->count = 0;
    for (size_t f = 0; f < model->layout.field_count; f++)
        self->count += self->targets.sites[f] ? self->targets.sites[f]->count : 0;
    self->priors = NFF_NEW(&self->present, nff_site_prior, self->count);
    self->places = NFF_NEW(&self->present, size_t, self->count);
    self->cycles = NFF_NEW(&self->present, double, self->count);
    outside->network = (nff_network){0, NFF_NEW(&outside->pool, nff_site_prior, self->count),
                                     .noisy = !self->targets.smooth};
    if (!nff_pool_ok(&self->present, error) || !nff_pool_ok(&outside->pool, error))
        return false;
    for (size_t f = 0, first = 0; f < model->layout.field_count; f++) {
        const nff_sites *sites = self->targets.sites[f];
        if (sites && !nff_site_priors_at(model, f, sites, self->targets.listed,
                                         self->priors + first, &outside->pool, error))
            return false;
        first += sites ? sites->count : 0;
    }
    for (size_t i = 0; i < self->count; i++) {
        nff_site_prior *site = &self->priors[i];
        self->places[i] = station_of(self, site);
        if (self->places[i] != SIZE_MAX && !is_beside(self, self->places[i], site))
            continue;
        if (self->places[i] != SIZE_MAX)
            memcpy(site->home, site->point.x, sizeof site->home);
        self->places[i] = station_count(self) + outside->network.count;
        outside->network.priors[outside->network.count++] = *site;
    }
    return nff_network_open(&outside->network, self->series.dynamics, model, false, &outside->pool,
                            error);
}

static bool move_history(void *opened, double time, const nff_targets *targets, bool last,
                         nff_error *error) {
    history *self = opened;
    const nff_series *series = &self->series;
    const size_t next = nff_series_find(series, time);
    const nff_outside_sites *outside = self->outsiders.drawn;
    nff_pool_free(&self->present);
    nff_outsiders_move(&self->outsiders, time);
    self->number++;
    self->targets = *targets;
    self->now = next < series->moment_count && series->moments[next].time == time
                    ? &series->moments[next]
                    : NULL;
    if (!place_targets(self, error) ||
        !nff_outsiders_regress(&self->outsiders, series, self->now,
                               last ? 0 : self->end_draw - self->first_draw, error))
        return false;
    double harmonics[NFF_HARMONICS];
    nff_harmonics(time, harmonics);
    for (size_t i = 0, stations = station_count(self); i < self->count; i++)
        self->cycles[i] =
            self->places[i] < stations
                ? nff_cycle_at(self->now->network, self->places[i], harmonics)
                : nff_cycle_at(&outside->network, self->places[i] - stations, harmonics);
    return true;
}

static const float *gaps_of(const history *self, size_t draw) {
    return &self->gaps[(draw - self->first_draw) * self->series.smoother.unknown_count];
}

/* A reading comes back as it was given. */
static void emit_field(const history *self, size_t draw, size_t first, size_t count,
                       const double *outside, double *values) {
    const size_t stations = station_count(self), *places = self->places + first;
    for (size_t i = 0; i < count; i++)
        values[i] = self->cycles[first + i] +
                    (places[i] < stations ? nff_series_value(&self->series, gaps_of(self, draw),
                                                             self->now->first + places[i])
                                          : outside[places[i] - stations]);
    nff_residuals_to_reference(self->priors + first, values, count);
    nff_reference_to_values(self->model, self->priors + first, !self->targets.smooth, values,
                            count);
    for (size_t i = 0; i < count; i++)
        if (places[i] < stations && self->series.sides[self->now->first + places[i]] == NFF_EXACT)
            values[i] = self->series.values[self->now->first + places[i]];
}

static bool draw_history(void *opened, size_t first, size_t count, double *const *values,
                         nff_error *error) {
    const history *self = opened;
    double *outside = calloc(nff_outsiders_room(&self->outsiders), sizeof *outside);
    if (!outside)
        return nff_out_of_memory(error);
    for (size_t d = 0; d < count; d++) {
        nff_rng rng = nff_rng_stream(nff_key(self->key, self->number), first + d);
        nff_outsiders_draw(&self->outsiders, gaps_of(self, first + d), first + d - self->first_draw,
                           &rng, outside);
        for (size_t f = 0, done = 0; f < self->model->layout.field_count; f++) {
            const size_t sites = self->targets.sites[f] ? self->targets.sites[f]->count : 0;
            if (sites > 0)
                emit_field(self, first + d, done, sites, outside, &values[f][d * sites]);
            done += sites;
        }
    }
    free(outside);
    return true;
}

/* Exact conditioning costs the cube of the readings. */
const nff_history_methods nff_gp_histories = {.most_readings = 2000,
                                              .has_time = has_time,
                                              .read_times = read_times,
                                              .open = open_history,
                                              .move = move_history,
                                              .draw = draw_history,
                                              .close = close_history};
