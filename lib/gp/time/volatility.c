#include "gp/time/volatility.h"

#include <gsl/gsl_sf_gamma.h>

/* What a slice's readings show: `square` has the mean `count` × its variance. */
typedef struct {
    double square, count;
} evidence;

typedef struct {
    const nff_series *series;
    evidence *own, *nearby; /* per slice */
    nff_pool pool;
} tracker;

/* An innovation that the chains leave as open as it was tells nothing. */
static evidence measure_slice(const nff_series *series, size_t m) {
    const nff_moment *moment = &series->moments[m];
    evidence sum = {0};
    bool read = false;
    for (size_t node = moment->first; node < moment->first + moment->network->count; node++) {
        double mean = 0, square = 0;
        for (size_t chain = 0; chain < NFF_CHAINS; chain++) {
            const double innovation =
                series->smoother.innovations[chain * series->node_count + node];
            mean += innovation / NFF_CHAINS;
            square += innovation * innovation / NFF_CHAINS;
        }
        const double open = (square - mean * mean) * NFF_CHAINS / (NFF_CHAINS - 1);
        sum.square += (square - open) * series->smoother.slices[m].variance;
        sum.count += 1 - open;
        read = read || series->sides[node] != NFF_UNREAD;
    }
    return read && sum.count > 0 && sum.square > 0 ? sum : (evidence){0};
}

static bool open_tracker(tracker *self, const nff_series *series, nff_error *error) {
    *self = (tracker){.series = series};
    self->own = NFF_NEW(&self->pool, evidence, series->moment_count);
    self->nearby = NFF_NEW(&self->pool, evidence, series->moment_count);
    for (size_t m = 0; self->own && m < series->moment_count; m++)
        self->own[m] = measure_slice(series, m);
    return nff_pool_ok(&self->pool, error);
}

/* The other slices' evidence, weighted by exp(−|Δt|/memory), in a pass each way. */
static void gather_nearby(const tracker *self, double memory) {
    const nff_moment *moments = self->series->moments;
    const size_t count = self->series->moment_count;
    for (int backward = 0; backward < 2; backward++) {
        evidence carried = {0};
        for (size_t step = 0; step < count; step++) {
            const size_t m = backward ? count - 1 - step : step, last = backward ? m + 1 : m - 1;
            const double fading = step > 0 && memory > 0
                                      ? exp(-fabs(moments[m].time - moments[last].time) / memory)
                                      : 0;
            if (fading > 0)
                carried = (evidence){fading * (carried.square + self->own[last].square),
                                     fading * (carried.count + self->own[last].count)};
            else
                carried = (evidence){0};
            const evidence earlier = backward ? self->nearby[m] : (evidence){0};
            self->nearby[m] =
                (evidence){earlier.square + carried.square, earlier.count + carried.count};
        }
    }
}

static double expected_variance(const tracker *self, const nff_volatility *law, size_t m) {
    return (law->prior + self->nearby[m].square) / (law->prior + self->nearby[m].count);
}

bool nff_follow_volatility(nff_series *series, nff_error *error) {
    const nff_volatility *law = &series->dynamics->volatility;
    tracker self;
    const bool ok = open_tracker(&self, series, error);
    if (ok)
        gather_nearby(&self, law->memory);
    for (size_t m = 0; ok && m < series->moment_count; m++)
        series->smoother.slices[m].variance =
            ((law->dof - 2) * expected_variance(&self, law, m) + self.own[m].square) /
            (law->dof - 2 + self.own[m].count);
    nff_pool_free(&self.pool);
    return ok;
}

/* Student's density of each slice, less what does not depend on the law. */
static double log_likelihood(const tracker *self, const nff_volatility *law) {
    double total = 0;
    for (size_t m = 0; m < self->series->moment_count; m++) {
        const double scale = (law->dof - 2) * expected_variance(self, law, m),
                     half = self->own[m].count / 2;
        total -= half * log(scale) + (law->dof / 2 + half) * log1p(self->own[m].square / scale);
    }
    return total;
}

bool nff_choose_volatility(const nff_series *series, nff_volatility *volatility, nff_error *error) {
    static const double memories[] = {0, 0.7, 1.5, 3, 6, 12, 24, 50},
                        priors[] = {3, 10, 30, 100, 300, 1000};
    static const double dofs[] = {1000, 100, 40, 20, 10, 6, 4}, drift_price = 4;
    tracker self;
    const bool ok = open_tracker(&self, series, error);
    double best = -INFINITY, constants[NFF_LENGTH(dofs)] = {0};
    for (size_t d = 0; ok && d < NFF_LENGTH(dofs); d++)
        for (size_t m = 0; m < series->moment_count; m++)
            constants[d] +=
                gsl_sf_lngamma((dofs[d] + self.own[m].count) / 2) - gsl_sf_lngamma(dofs[d] / 2);
    for (size_t i = 0; ok && i < NFF_LENGTH(memories); i++) {
        gather_nearby(&self, memories[i] * series->dynamics->step);
        for (size_t j = 0; j < NFF_LENGTH(priors) * NFF_LENGTH(dofs); j++) {
            const nff_volatility law = {memories[i] * series->dynamics->step,
                                        priors[j / NFF_LENGTH(dofs)], dofs[j % NFF_LENGTH(dofs)]};
            const double value = constants[j % NFF_LENGTH(dofs)] + log_likelihood(&self, &law) -
                                 (i > 0 ? drift_price : 0);
            if (value > best) {
                best = value;
                *volatility = law;
            }
        }
    }
    nff_pool_free(&self.pool);
    return ok;
}
