#include "gp/time/outsiders.h"

#include "simd/normal.h"

#include <string.h>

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

void nff_outsiders_move(nff_outsiders *self, double time) {
    const size_t freed = self->drawn->network.count > 0 ? NFF_REMEMBERED - 1 : 0;
    nff_pool_free(&self->drawn[freed].pool);
    memmove(self->drawn + 1, self->drawn, freed * sizeof *self->drawn);
    self->drawn[0] = (nff_outside_sites){.time = time};
}

static void add_slice(nff_outsiders *self, const nff_moment *moment, size_t neighbours) {
    self->origins[self->source_count].moment = moment;
    self->origins[self->source_count].earlier = NULL;
    self->sources[self->source_count++] = (nff_source){moment->network, moment->time, neighbours};
}

static void add_outsiders(nff_outsiders *self, size_t age, size_t neighbours) {
    const nff_outside_sites *drawn = &self->drawn[age];
    self->origins[self->source_count].moment = NULL;
    self->origins[self->source_count].earlier = drawn;
    self->sources[self->source_count++] = (nff_source){&drawn->network, drawn->time, neighbours};
}

static void choose_sources(nff_outsiders *self, const nff_moment *now) {
    const nff_series *series = self->series;
    const size_t next = nff_series_find(series, self->drawn->time), later = next + (now != NULL);
    self->source_count = 0;
    add_outsiders(self, 0, FELLOWS);
    if (now)
        add_slice(self, now, SAME_TIME);
    const bool persists = series->dynamics->part->fast > 0;
    if (persists && next > 0)
        add_slice(self, &series->moments[next - 1], EARLIER_TIME);
    if (persists && later < series->moment_count)
        add_slice(self, &series->moments[later], now ? LATER_TIME : EARLIER_TIME);
    self->direct_count = self->source_count;
    for (size_t i = 1; i < NFF_REMEMBERED && self->drawn[i].draws; i++) {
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
static bool repeats_last(const nff_outsiders *self, const nff_source *last, size_t last_count) {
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

static bool regress(nff_outsiders *self, const nff_moment *now, nff_error *error) {
    nff_source last[NFF_MOST_SOURCES];
    const size_t last_count = self->source_count;
    memcpy(last, self->sources, sizeof last);
    choose_sources(self, now);
    if (repeats_last(self, last, last_count))
        return true;
    self->repeated = true;
    for (size_t s = 1; s < self->source_count; s++)
        self->repeated &= self->origins[s].moment ||
                          have_same_sites(self->sources[s].network, &self->drawn->network);
    nff_pool_free(&self->links);
    if (!nff_regress(&self->means, self->series->dynamics, self->series->model, self->sources,
                     self->direct_count, NULL, &self->links, error))
        return false;
    self->departures = self->means;
    return self->source_count == self->direct_count ||
           nff_regress(&self->departures, self->series->dynamics, self->series->model,
                       self->sources, self->source_count, NULL, &self->links, error);
}

bool nff_outsiders_regress(nff_outsiders *self, const nff_series *series, const nff_moment *now,
                           size_t kept_draws, nff_error *error) {
    nff_outside_sites *present = self->drawn;
    if (present->network.count == 0)
        return true;
    self->series = series;
    self->deviation = now ? sqrt(series->smoother.slices[now - series->moments].variance) : 1;
    if (kept_draws > 0 && series->dynamics->part->fast > 0)
        present->draws =
            nff_pool_alloc(&present->pool, kept_draws, present->network.count * sizeof(float));
    return nff_pool_ok(&present->pool, error) && regress(self, now, error);
}

size_t nff_outsiders_room(const nff_outsiders *self) {
    size_t room = 1 + self->drawn->network.count;
    for (size_t s = 0; self->drawn->network.count > 0 && s < self->source_count; s++)
        room += self->sources[s].network->count;
    return room;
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

/* `values` holds the means, then the departures, and then each other source's nodes. */
void nff_outsiders_draw(const nff_outsiders *self, const float *gaps, size_t row, nff_rng *rng,
                        double *values) {
    const size_t count = self->drawn->network.count;
    if (count == 0)
        return;
    double *sources[NFF_MOST_SOURCES] = {values}, *departures = values + count;
    double *next = departures + count;
    for (size_t s = 1; s < self->source_count; next += self->sources[s++].network->count) {
        sources[s] = next;
        for (size_t i = 0; s < self->direct_count && i < self->sources[s].network->count; i++)
            next[i] = nff_series_value(self->series, gaps, self->origins[s].moment->first + i);
    }
    follow_regressions(&self->means, sources, 0);

    sources[0] = departures;
    for (size_t s = 1; s < self->source_count; s++)
        for (size_t i = 0, size = self->sources[s].network->count; i < size; i++)
            sources[s][i] =
                self->origins[s].moment ? 0 : self->origins[s].earlier->draws[row * size + i];
    nff_normal()->doubles(rng, departures, count);
    follow_regressions(&self->departures, sources, self->deviation);
    for (size_t i = 0; i < count; i++)
        values[i] += departures[i];
    for (size_t i = 0; self->drawn->draws && i < count; i++)
        self->drawn->draws[row * count + i] = (float)departures[i];
}

void nff_outsiders_free(nff_outsiders *self) {
    for (size_t i = 0; i < NFF_REMEMBERED; i++)
        nff_pool_free(&self->drawn[i].pool);
    nff_pool_free(&self->links);
}
