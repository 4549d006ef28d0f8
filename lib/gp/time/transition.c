#include "gp/time/transition.h"

#include "gp/time/link.h"

#include <cblas.h>
#include <string.h>

enum { LAGS = NFF_TRANSITION_LAGS, USED_CHAINS = 2, STABILITY_STEPS = 3000 };

/* How many steps the dynamics' own covariance counts for, per station. */
static const double prior_steps[] = {1e12, 300, 100, 30, 10, 3, 1};

/* Per held-out reading. */
static const double least_gain = 0.002;

/* Sums over the steps of the training and the held-out stretches. A step's values at all lags count
 * by the inverse of its variance. Matrices are upper triangles of size × size. */
typedef struct {
    const nff_series *series;
    size_t stations, size;
    double *prior, *scatter[2], steps[2];
    double *vector;
    nff_cholesky blend;
    nff_pool pool;
} fit;

static bool tabulate_prior(fit *self, nff_error *error) {
    const nff_series *series = self->series;
    nff_source sources[LAGS + 1];
    uint32_t nodes[NFF_MOST_NODES_AT_ONCE];
    for (size_t lag = 0; lag <= LAGS; lag++)
        sources[lag] = (nff_source){series->shared, .time = (double)lag * series->dynamics->step};
    for (size_t i = 0; i < self->size; i++)
        nodes[i] = nff_parent(i / self->stations, i % self->stations);
    nff_node_table *table = NFF_NEW(&self->pool, nff_node_table, 1);
    double *parts = NFF_NEW(&self->pool, double, (NFF_TIME_PARTS + 1) * self->size * self->size);
    if (!nff_pool_ok(&self->pool, error))
        return false;
    const bool ok =
        nff_tabulate_parts(table, series->model, sources, nodes, self->size, parts, error);
    nff_covariance_table_free(&table->table);
    nff_combine_parts(series->dynamics->part, sources, nodes, self->size, parts, &self->blend);
    for (size_t i = 0; i < self->size; i++)
        memcpy(&self->prior[i * self->size], &self->blend.matrix[i * self->blend.stride],
               self->size * sizeof(double));
    return ok;
}

/* Steps that are mostly unread would only echo the dynamics. */
static void gather_scatter(fit *self) {
    const nff_series *series = self->series;
    for (size_t m = LAGS; m < series->moment_count; m++) {
        const size_t held_out = nff_is_held_out(m, series->moment_count);
        const double weight = 1 / series->smoother.slices[m].variance;
        size_t read = 0;
        for (size_t i = 0; i < self->stations; i++)
            read += series->sides[series->moments[m].first + i] != NFF_UNREAD;
        if (!nff_is_on_step(series, m) || 2 * read < self->stations)
            continue;
        for (size_t chain = 0; chain < USED_CHAINS; chain++)
            cblas_dsyr(CblasRowMajor, CblasUpper, (int)self->size, weight / USED_CHAINS,
                       &series->smoother
                            .chains[chain * series->node_count + series->moments[m - LAGS].first],
                       1, self->scatter[held_out], (int)self->size);
        self->steps[held_out]++;
    }
}

static bool factor_blend(fit *self, double prior, bool all) {
    const double total = prior + self->steps[0] + (all ? self->steps[1] : 0);
    nff_cholesky_begin(&self->blend, self->size);
    for (size_t i = 0; i < self->size; i++)
        for (size_t j = i, at = i * (self->size + 1); j < self->size; j++, at++)
            self->blend.matrix[i * self->blend.stride + j] =
                (prior * self->prior[at] + self->scatter[0][at] +
                 (all ? self->scatter[1][at] : 0)) /
                total;
    return nff_cholesky_factor(&self->blend);
}

static const double *row_of(const fit *self, size_t station) {
    return &self->blend.whiten[(LAGS * self->stations + station) * self->blend.stride];
}

/* Of each held-out step given the three before, per reading. */
static double held_out_density(const fit *self) {
    const int size = (int)self->size;
    double total = 0;
    for (size_t s = 0; s < self->stations; s++) {
        const double *row = row_of(self, s);
        cblas_dsymv(CblasRowMajor, CblasUpper, size, 1, self->scatter[1], size, row, 1, 0,
                    self->vector, 1);
        total += log(row[LAGS * self->stations + s]) -
                 cblas_ddot(size, row, 1, self->vector, 1) / (2 * self->steps[1]);
    }
    return total / (double)self->stations;
}

/* Whether a disturbance dies out. */
static bool is_stable(const fit *self) {
    const size_t past = LAGS * self->stations;
    double *state = self->vector;
    for (size_t i = 0; i < past; i++)
        state[i] = 1 + sin((double)(i * i));
    for (size_t step = 0; step < STABILITY_STEPS; step++) {
        for (size_t s = 0; s < self->stations; s++)
            state[past + s] = -cblas_ddot((int)(past + s), row_of(self, s), 1, state, 1) /
                              row_of(self, s)[past + s];
        memmove(state, state + self->stations, past * sizeof *state);
        const double size = cblas_dasum((int)past, state, 1) / (double)past;
        if (!(size > 1e-3 && size < 1e6))
            return size <= 1e-3;
    }
    return cblas_dasum((int)past, state, 1) < (double)past / 2;
}

static bool choose_blend(fit *self) {
    double best = -INFINITY;
    size_t chosen = 0;
    for (size_t p = 0; p < NFF_LENGTH(prior_steps); p++) {
        const double value = factor_blend(self, prior_steps[p] * (double)self->stations, false)
                                 ? held_out_density(self) + (p == 0 ? least_gain : 0)
                                 : -INFINITY;
        chosen = value > best ? p : chosen;
        best = fmax(best, value);
    }
    while (chosen > 0 && !(factor_blend(self, prior_steps[chosen] * (double)self->stations, true) &&
                           is_stable(self)))
        chosen--;
    return chosen > 0;
}

bool nff_fit_transition(const nff_series *series, nff_dynamics *dynamics, nff_pool *pool,
                        nff_error *error) {
    const size_t stations = dynamics->station_count, size = (LAGS + 1) * stations;
    dynamics->transition = NULL;
    if (stations == 0 || stations > NFF_MOST_TRANSITION || dynamics->part->fast == 0)
        return true;
    fit self = {series, stations, .size = size};
    self.prior = NFF_NEW(&self.pool, double, size *size);
    self.scatter[0] = NFF_NEW(&self.pool, double, size *size);
    self.scatter[1] = NFF_NEW(&self.pool, double, size *size);
    self.vector = NFF_NEW(&self.pool, double, size);
    nff_cholesky_init(&self.blend, size, &self.pool);
    bool ok = nff_pool_ok(&self.pool, error) && tabulate_prior(&self, error);
    if (ok)
        gather_scatter(&self);
    if (ok && self.steps[1] >= NFF_STRETCHES && choose_blend(&self)) {
        dynamics->transition = NFF_NEW(pool, double, stations *size);
        ok = nff_pool_ok(pool, error);
        for (size_t s = 0; ok && s < stations; s++)
            memcpy(&dynamics->transition[s * size], row_of(&self, s), size * sizeof(double));
    }
    nff_pool_free(&self.pool);
    return ok;
}
