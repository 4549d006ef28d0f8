#include "gp/time/history.h"

#include "base/parallel.h"
#include "base/report.h"
#include "gp/predict/residuals.h"
#include "gp/time/link.h"
#include "gp/time/spikes.h"
#include "gp/time/volatility.h"
#include "simd/normal.h"

#include <stdlib.h>
#include <string.h>

enum { VOLATILITY_ROUNDS = 2, REMEMBERED = 3 };

/* Neighbours of a site outside the network: among its fellows, the network at that time, at those
 * before and at the next, and the last two sets of such sites. They were chosen on stations left
 * out of pm10's training part. */
enum {
    FELLOWS = 16,
    SAME_TIME = 24,
    EARLIER_TIME = 16,
    LATER_TIME = 6,
    LAST_DRAWN = 4,
    DRAWN_BEFORE = 1
};

/* The sites of one time that are no stations of the network. */
typedef struct {
    nff_network network;
    double time;
    float *draws; /* draws × sites, their departures from their means; NULL for the last */
    nff_pool pool;
} outsiders;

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
    size_t
        *places; /* of each: its station, or the network's size + its number among the outsiders */
    double *cycles;
    outsiders drawn[REMEMBERED];       /* the present ones first */
    size_t source_count, direct_count; /* the first are their fellows and the network around now */
    nff_source sources[NFF_MOST_SOURCES];
    struct {
        const nff_moment *moment;
        const outsiders *earlier;
    } origins[NFF_MOST_SOURCES];
    nff_regressions means, departures; /* on the direct sources, and on all */
    bool repeated;                     /* they were made for sites that are those drawn before */
    double deviation;                  /* the factor on their innovations */
    nff_pool present, links, pool;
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
    for (size_t i = 0; i < REMEMBERED; i++)
        nff_pool_free(&self->drawn[i].pool);
    nff_series_close(&self->series);
    nff_pool_free(&self->present);
    nff_pool_free(&self->links);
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
    outsiders *outside = self->drawn;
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

static void add_slice(history *self, const nff_moment *moment, size_t neighbours) {
    self->origins[self->source_count].moment = moment;
    self->origins[self->source_count].earlier = NULL;
    self->sources[self->source_count++] = (nff_source){moment->network, moment->time, neighbours};
}

static void add_outsiders(history *self, size_t age, size_t neighbours) {
    const outsiders *drawn = &self->drawn[age];
    self->origins[self->source_count].moment = NULL;
    self->origins[self->source_count].earlier = drawn;
    self->sources[self->source_count++] = (nff_source){&drawn->network, drawn->time, neighbours};
}

/* `next` is the first slice that is not before the present. */
static void choose_sources(history *self, size_t next) {
    const nff_series *series = &self->series;
    const size_t later = next + (self->now != NULL);
    self->source_count = 0;
    add_outsiders(self, 0, FELLOWS);
    if (self->now)
        add_slice(self, self->now, SAME_TIME);
    const bool persists = series->dynamics->part->fast > 0;
    if (persists && next > 0)
        add_slice(self, &series->moments[next - 1], EARLIER_TIME);
    if (persists && later < series->moment_count)
        add_slice(self, &series->moments[later], self->now ? LATER_TIME : EARLIER_TIME);
    self->direct_count = self->source_count;
    for (size_t i = 1; i < REMEMBERED && self->drawn[i].draws; i++) {
        add_outsiders(self, i, i == 1 ? LAST_DRAWN : DRAWN_BEFORE);
        /* Without the network at that time, its weather would pass for the site's own. */
        const size_t then = nff_series_find(series, self->drawn[i].time);
        if (then + 1 < next && series->moments[then].time == self->drawn[i].time)
            add_slice(self, &series->moments[then], EARLIER_TIME);
    }
}

static bool have_same_sites(const nff_network *a, const nff_network *b) {
    bool same = a->count == b->count;
    for (size_t i = 0; same && a != b && i < a->count; i++)
        same = nff_same_station(&a->priors[i], &b->priors[i]) &&
               a->priors[i].point.mean == b->priors[i].point.mean;
    return same;
}

/* A map on an even record has the regressions of the one before. */
static bool repeats_last(const history *self, const nff_source *last, size_t last_count) {
    bool same = last_count == self->source_count && self->drawn[2].draws;
    for (size_t s = 0; same && s < last_count; s++) {
        const double lag = self->sources[s].time - self->sources->time;
        same = fabs(last[s].time - last->time - lag) <= 1e-6 * fabs(lag) &&
               last[s].neighbours == self->sources[s].neighbours &&
               (self->origins[s].moment
                    ? last[s].network == self->sources[s].network
                    : have_same_sites(self->sources[s].network, &self->drawn->network));
    }
    return same && self->repeated;
}

static bool regress_outsiders(history *self, size_t next, nff_error *error) {
    nff_source last[NFF_MOST_SOURCES];
    const size_t last_count = self->source_count;
    memcpy(last, self->sources, sizeof last);
    choose_sources(self, next);
    if (repeats_last(self, last, last_count))
        return true;
    self->repeated = true;
    for (size_t s = 1; s < self->source_count; s++)
        self->repeated &= self->origins[s].moment ||
                          have_same_sites(self->sources[s].network, &self->drawn->network);
    nff_pool_free(&self->links);
    if (!nff_regress(&self->means, self->series.dynamics, self->model, self->sources,
                     self->direct_count, NULL, &self->links, error))
        return false;
    self->departures = self->means;
    return self->source_count == self->direct_count ||
           nff_regress(&self->departures, self->series.dynamics, self->model, self->sources,
                       self->source_count, NULL, &self->links, error);
}

static bool move_history(void *opened, double time, const nff_targets *targets, bool last,
                         nff_error *error) {
    history *self = opened;
    const nff_series *series = &self->series;
    const size_t next = nff_series_find(series, time),
                 freed = self->drawn->network.count > 0 ? REMEMBERED - 1 : 0;
    nff_pool_free(&self->present);
    nff_pool_free(&self->drawn[freed].pool);
    memmove(self->drawn + 1, self->drawn, freed * sizeof(outsiders));
    outsiders *outside = self->drawn;
    *outside = (outsiders){.time = time};
    self->number++;
    self->targets = *targets;
    self->now = next < series->moment_count && series->moments[next].time == time
                    ? &series->moments[next]
                    : NULL;
    self->deviation = self->now ? sqrt(series->smoother.slices[next].variance) : 1;
    if (!place_targets(self, error) ||
        (outside->network.count > 0 && !regress_outsiders(self, next, error)))
        return false;
    double harmonics[NFF_HARMONICS];
    nff_harmonics(time, harmonics);
    for (size_t i = 0, stations = station_count(self); i < self->count; i++)
        self->cycles[i] =
            self->places[i] < stations
                ? nff_cycle_at(self->now->network, self->places[i], harmonics)
                : nff_cycle_at(&outside->network, self->places[i] - stations, harmonics);
    if (!last && series->dynamics->part->fast > 0)
        outside->draws = nff_pool_alloc(&outside->pool, self->end_draw - self->first_draw,
                                        outside->network.count * sizeof(float));
    return nff_pool_ok(&outside->pool, error);
}

static double node_value(const history *self, size_t draw, size_t node) {
    const nff_smoother *smoother = &self->series.smoother;
    const uint32_t number = smoother->number[node];
    return number == UINT32_MAX
               ? self->series.residuals[node]
               : self->gaps[(draw - self->first_draw) * smoother->unknown_count + number];
}

/* Each outsider's entry comes as a standard normal number, and leaves as its regression on the
 * sources plus that many deviations. */
static void follow_regressions(const nff_regressions *regressions, double *const *sources,
                               double deviations) {
    for (const nff_regression *one = regressions->rows;
         one < regressions->rows + regressions->count; one++)
        sources[0][one->node] = nff_regression_mean(one, (const double *const *)sources) +
                                deviations * one->deviation * sources[0][one->node];
}

/* A draw is its mean given the network, plus a departure from that. Only the departure looks back
 * at earlier draws, so that the errors of the approximation do not add up in the mean. `values` has
 * room for the outsiders, and then for all sources' nodes. */
static void draw_outsiders(const history *self, size_t draw, double *values) {
    const size_t count = self->drawn->network.count, row = draw - self->first_draw;
    double *sources[NFF_MOST_SOURCES] = {values}, *departures = values + count;
    double *next = departures + count;
    for (size_t s = 1; s < self->source_count; next += self->sources[s++].network->count) {
        sources[s] = next;
        for (size_t i = 0; s < self->direct_count && i < self->sources[s].network->count; i++)
            next[i] = node_value(self, draw, self->origins[s].moment->first + i);
    }
    follow_regressions(&self->means, sources, 0);

    sources[0] = departures;
    for (size_t s = 1; s < self->source_count; s++)
        for (size_t i = 0, size = self->sources[s].network->count; i < size; i++)
            sources[s][i] =
                self->origins[s].moment ? 0 : self->origins[s].earlier->draws[row * size + i];
    nff_rng rng = nff_rng_stream(nff_key(self->key, self->number), draw);
    nff_normal()->doubles(&rng, departures, count);
    follow_regressions(&self->departures, sources, self->deviation);
    for (size_t i = 0; i < count; i++)
        values[i] += departures[i];
    for (size_t i = 0; self->drawn->draws && i < count; i++)
        self->drawn->draws[row * count + i] = (float)departures[i];
}

/* A reading comes back as it was given. */
static void emit_field(const history *self, size_t draw, size_t first, size_t count,
                       const double *outside, double *values) {
    const size_t stations = station_count(self), *places = self->places + first;
    for (size_t i = 0; i < count; i++)
        values[i] = self->cycles[first + i] +
                    (places[i] < stations ? node_value(self, draw, self->now->first + places[i])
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
    const bool has_outsiders = self->drawn->network.count > 0;
    size_t size = 1 + self->drawn->network.count;
    for (size_t s = 0; has_outsiders && s < self->source_count; s++)
        size += self->sources[s].network->count;
    double *outside = calloc(size, sizeof *outside);
    if (!outside)
        return nff_out_of_memory(error);
    for (size_t d = 0; d < count; d++) {
        if (has_outsiders)
            draw_outsiders(self, first + d, outside);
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
