#include "gp/time/series.h"

#include "gp/predict/residuals.h"

#include <stdlib.h>
#include <string.h>

/* A hole of up to this many steps is bridged by unread slices, for the transition to step through.
 */
enum { LONGEST_BRIDGE = 13 };

/* Sensors make one network if they report at least this share of the time. */
static const double least_presence = 0.15;

typedef struct {
    uint32_t station, number; /* the second among its snapshot's readings */
    int8_t side;
    bool displaced;
    double residual, value;
} reading;

/* The snapshots in order of time, with the distinct stations that they read. */
typedef struct {
    nff_series *series;
    nff_moment *snapshots; /* `first` is in `readings` */
    reading *readings;
    nff_network stations;
    size_t reading_room, station_room, reporting;
} collector;

static uint32_t *find_slot(const nff_series *self, const nff_site_prior *stations,
                           const nff_site_prior *site) {
    uint64_t key = site->point.field;
    for (size_t d = 0; d < 3; d++)
        key = nff_key(key, (uint64_t)llround(1e5 * fmax(-1e9, fmin(site->home[d], 1e9)) + 0.123));
    size_t slot = key % self->slot_count;
    while (self->slots[slot] && !nff_same_station(&stations[self->slots[slot] - 1], site))
        slot = (slot + 1) % self->slot_count;
    return &self->slots[slot];
}

size_t nff_series_station(const nff_series *self, const nff_site_prior *site) {
    return self->shared ? (size_t)*find_slot(self, self->shared->priors, site) - 1 : SIZE_MAX;
}

static bool make_room(collector *self, size_t extra, nff_error *error) {
    nff_series *series = self->series;
    const size_t stations = self->stations.count + extra + 1;
    reading *readings = nff_grow(self->readings, &self->reading_room,
                                 series->reading_count + extra + 1, sizeof *readings);
    self->readings = readings ? readings : self->readings;
    nff_site_prior *priors =
        nff_grow(self->stations.priors, &self->station_room, stations, sizeof *priors);
    self->stations.priors = priors ? priors : self->stations.priors;
    if (!readings || !priors || stations >= UINT32_MAX)
        return nff_out_of_memory(error);
    if (series->slot_count > 2 * stations)
        return true;
    free(series->slots);
    series->slots = calloc(series->slot_count = 4 * stations + 1, sizeof *series->slots);
    for (uint32_t i = 0; series->slots && i < self->stations.count; i++)
        *find_slot(series, priors, &priors[i]) = i + 1;
    return series->slots || nff_out_of_memory(error);
}

/* A station keeps the prior of its first reading. The caller checks the pool. */
static uint32_t station_of(collector *self, const nff_site_prior *site) {
    const size_t modes = self->series->model->fitted.structure.modes;
    uint32_t *slot = find_slot(self->series, self->stations.priors, site);
    if (!*slot) {
        nff_site_prior *station = &self->stations.priors[self->stations.count++];
        *station = *site;
        station->point.loading = modes > 0 ? nff_pool_copy(&self->series->pool, site->point.loading,
                                                           modes, sizeof(double))
                                           : NULL;
        *slot = (uint32_t)self->stations.count;
    }
    return *slot - 1;
}

static bool collect_snapshot(collector *self, const nff_timed_snapshots *snapshots,
                             nff_moment *moment, nff_error *error) {
    nff_series *series = self->series;
    nff_pool pool = {0};
    nff_residuals all = {0};
    const nff_given *given = snapshots->readings(snapshots->context, moment->snapshot, &pool);
    const bool ok =
        (given || nff_out_of_memory(error)) &&
        (nff_residuals_of(&all, series->model, series->model->flow, given, &pool, error) ||
         nff_fail_in(error, "snapshot %s", given->snapshot)) &&
        make_room(self, all.count, error);
    moment->first = series->reading_count;
    for (uint32_t i = 0; ok && i < all.count; i++) {
        if (all.sides[i] == NFF_UNREAD)
            continue;
        const uint32_t station = station_of(self, &all.priors[i]);
        const bool displaced =
            !nff_same_site(self->stations.priors[station].point.x, all.priors[i].point.x);
        self->readings[series->reading_count++] =
            (reading){station, i, all.sides[i], displaced, all.residuals[i], all.values[i]};
    }
    self->reporting += series->reading_count > moment->first;
    nff_pool_free(&pool);
    return ok && nff_pool_ok(&series->pool, error);
}

static int compare_times(const void *left, const void *right) {
    const nff_moment *a = left, *b = right;
    return (a->time > b->time) - (a->time < b->time);
}

static bool collect(collector *self, const nff_timed_snapshots *snapshots, nff_error *error) {
    const nff_dynamics *dynamics = self->series->dynamics;
    const size_t known = dynamics->transition ? dynamics->station_count : 0;
    if (!make_room(self, known, error))
        return false;
    for (size_t s = 0; s < known; s++)
        station_of(self, &dynamics->station_priors[s]);
    self->series->has_transition = known > 0 && self->stations.count == known;
    for (size_t s = 0; s < snapshots->count; s++)
        self->snapshots[s] = (nff_moment){snapshots->times[s], .snapshot = s};
    qsort(self->snapshots, snapshots->count, sizeof(nff_moment), compare_times);
    for (size_t s = 0; s < snapshots->count; s++)
        if (!collect_snapshot(self, snapshots, &self->snapshots[s], error))
            return false;
    self->snapshots[snapshots->count].first = self->series->reading_count;
    return nff_pool_ok(&self->series->pool, error);
}

/* How many steps lie between a snapshot and the one before. */
static size_t bridge_before(const collector *self, size_t s) {
    const nff_series *series = self->series;
    const double steps =
        s > 0 && series->shared
            ? (self->snapshots[s].time - self->snapshots[s - 1].time) / series->dynamics->step
            : 0;
    return series->bridges && steps > 1.5 && steps < LONGEST_BRIDGE &&
                   fabs(steps - round(steps)) < 0.15
               ? (size_t)lround(steps) - 1
               : 0;
}

static nff_network *own_network(const collector *self, const reading *readings, size_t count,
                                nff_error *error) {
    nff_series *series = self->series;
    nff_network *network = NFF_NEW(&series->pool, nff_network, 1);
    nff_site_prior *priors = NFF_NEW(&series->pool, nff_site_prior, count);
    if (!nff_pool_ok(&series->pool, error))
        return NULL;
    for (size_t i = 0; i < count; i++)
        priors[i] = self->stations.priors[readings ? readings[i].station : i];
    *network = (nff_network){count, priors, .noisy = true};
    return nff_network_open(network, series->dynamics, series->model,
                            !readings && series->has_transition, &series->pool, error)
               ? network
               : NULL;
}

static bool add_moments(const collector *self, size_t s, nff_error *error) {
    nff_series *series = self->series;
    const nff_moment *snapshot = &self->snapshots[s];
    const reading *readings = &self->readings[snapshot->first];
    const size_t count = snapshot[1].first - snapshot->first, bridge = bridge_before(self, s);
    if (count == 0 && !series->shared)
        return true;
    nff_network *network =
        series->shared ? series->shared : own_network(self, readings, count, error);
    if (!network)
        return false;
    for (size_t b = bridge + 1; b-- > 0; series->node_count += network->count)
        series->moments[series->moment_count++] =
            (nff_moment){b ? snapshot->time - (snapshot->time - snapshot[-1].time) * (double)b /
                                                  (double)(bridge + 1)
                           : snapshot->time,
                         b ? SIZE_MAX : snapshot->snapshot, series->node_count, network};
    for (size_t i = 0; i < count; i++) {
        const size_t node =
            series->node_count - network->count + (series->shared ? readings[i].station : i);
        series->sides[node] = readings[i].side;
        series->residuals[node] = readings[i].residual;
        series->values[node] = readings[i].value;
        series->readings[node] = readings[i].number;
        series->displaced[node] = readings[i].displaced;
    }
    return true;
}

static void subtract_cycles(const nff_series *self) {
    for (const nff_moment *moment = self->moments; moment < self->moments + self->moment_count;
         moment++) {
        double harmonics[NFF_HARMONICS];
        nff_harmonics(moment->time, harmonics);
        for (size_t i = 0; moment->network->cycles && i < moment->network->count; i++)
            if (self->sides[moment->first + i] != NFF_UNREAD)
                self->residuals[moment->first + i] -= nff_cycle_at(moment->network, i, harmonics);
    }
}

static bool arrange(const collector *self, size_t snapshots, nff_error *error) {
    nff_series *series = self->series;
    const size_t stations = self->stations.count;
    const size_t known = series->has_transition ? series->dynamics->station_count : 0;
    series->has_transition &= stations <= 2 * known;
    series->bridges &= stations <= (size_t)2 * NFF_MOST_TRANSITION;
    if ((double)series->reading_count >=
            least_presence * (double)((stations - known) * self->reporting) &&
        !(series->shared = own_network(self, NULL, stations, error)))
        return false;
    series->has_transition &= series->shared != NULL;
    size_t moments = snapshots;
    for (size_t s = 0; s < snapshots; s++)
        moments += bridge_before(self, s);
    const size_t nodes = series->shared ? moments * stations : series->reading_count;
    if (nodes >= INT32_MAX)
        return nff_out_of_memory(error);
    series->moments = NFF_NEW(&series->pool, nff_moment, moments);
    series->sides = NFF_NEW(&series->pool, int8_t, nodes);
    series->residuals = NFF_NEW(&series->pool, double, nodes);
    series->values = NFF_NEW(&series->pool, double, nodes);
    series->displaced = NFF_NEW(&series->pool, bool, nodes);
    series->readings = NFF_NEW(&series->pool, uint32_t, nodes);
    if (!nff_pool_ok(&series->pool, error))
        return false;
    memset(series->sides, NFF_UNREAD, nodes);
    for (size_t s = 0; s < snapshots; s++)
        if (!add_moments(self, s, error))
            return false;
    subtract_cycles(series);
    return true;
}

bool nff_series_open(nff_series *self, const nff_gp_model *model, const nff_dynamics *dynamics,
                     const nff_timed_snapshots *snapshots, bool bridges, nff_error *error) {
    self->model = model;
    self->dynamics = dynamics;
    self->bridges = bridges;
    collector all = {self, .snapshots = calloc(snapshots->count + 1, sizeof(nff_moment))};
    const bool ok = (all.snapshots || nff_out_of_memory(error)) &&
                    collect(&all, snapshots, error) && arrange(&all, snapshots->count, error);
    free(all.snapshots);
    free(all.readings);
    free(all.stations.priors);
    return ok;
}

size_t nff_series_find(const nff_series *self, double time) {
    size_t low = 0;
    for (size_t high = self->moment_count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (self->moments[middle].time < time)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool nff_series_remove_cycles(nff_series *self, nff_error *error) {
    for (size_t m = 0; m < (self->shared ? nff_min(1, self->moment_count) : self->moment_count);
         m++)
        if (!nff_network_set_cycles(self->moments[m].network, self->dynamics, self->model,
                                    &self->pool, error))
            return false;
    subtract_cycles(self);
    return true;
}

void nff_series_close(nff_series *self) {
    nff_smoother_free(&self->smoother);
    nff_pool_free(&self->links);
    nff_pool_free(&self->pool);
    free(self->slots);
    *self = (nff_series){0};
}
