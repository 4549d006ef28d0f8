#include "gp/time/link.h"

#include "gauss/student.h"

#include <stdlib.h>
#include <string.h>

/* Neighbours in a node's own slice and in each of those before. A lone slice can afford more. */
static const size_t neighbours[] = {20, 12, 5, 2, 1};
enum {
    LONE_NEIGHBOURS = 30,
    SOURCES = NFF_LENGTH(neighbours),
    REMEMBERED = 64,
    IMPUTED_AT_ONCE = 128
};

/* Slices that are placed alike share their regressions. */
typedef struct {
    nff_source sources[SOURCES]; /* with times from the first's */
    size_t source_count;
    nff_regressions regressions;
} pattern;

bool nff_is_on_step(const nff_series *self, size_t moment) {
    for (size_t lag = 0; lag < NFF_TRANSITION_LAGS; lag++)
        if (moment <= lag ||
            fabs((self->moments[moment - lag].time - self->moments[moment - lag - 1].time) /
                     self->dynamics->step -
                 1) > 0.11)
            return false;
    return true;
}

static bool are_alike(const pattern *a, const pattern *b) {
    bool alike = a->source_count == b->source_count;
    for (size_t s = 0; alike && s < a->source_count; s++)
        alike = a->sources[s].network == b->sources[s].network &&
                fabs(a->sources[s].time - b->sources[s].time) <= 1e-6 * fabs(a->sources[s].time);
    return alike;
}

static bool link_slice(nff_series *self, size_t m, const pattern **recent, size_t *made,
                       nff_error *error) {
    nff_slice *slice = &self->smoother.slices[m];
    pattern wanted = {.source_count = self->dynamics->part->fast > 0 ? nff_min(m + 1, SOURCES) : 1};
    for (size_t s = 0; s < wanted.source_count; s++) {
        const nff_moment *moment = &self->moments[m - s];
        wanted.sources[s] =
            (nff_source){moment->network, moment->time - self->moments[m].time,
                         wanted.source_count == 1 ? LONE_NEIGHBOURS : neighbours[s]};
        slice->first[s] = moment->first;
    }
    for (size_t i = 0; i < nff_min(*made, REMEMBERED); i++)
        if (are_alike(recent[i], &wanted)) {
            slice->regressions = &recent[i]->regressions;
            return true;
        }
    pattern *own = nff_pool_copy(&self->links, &wanted, 1, sizeof wanted);
    if (!own)
        return nff_out_of_memory(error);
    recent[(*made)++ % REMEMBERED] = own;
    slice->regressions = &own->regressions;
    const bool steps = self->has_transition && wanted.source_count > NFF_TRANSITION_LAGS &&
                       nff_is_on_step(self, m);
    return nff_regress(&own->regressions, self->dynamics, self->model, own->sources,
                       own->source_count, steps ? self->dynamics->transition : NULL, &self->links,
                       error);
}

bool nff_series_link(nff_series *self, nff_error *error) {
    const pattern *recent[REMEMBERED];
    size_t made = 0;
    nff_pool_free(&self->links);
    nff_smoother_forget_pattern(&self->smoother);
    for (size_t m = 0; m < self->moment_count; m++)
        if (!link_slice(self, m, recent, &made, error))
            return false;
    return true;
}

typedef struct {
    nff_series *series;
    nff_node_table table;
    nff_student density;
    double *parts, *imputed;
    uint32_t nodes[NFF_MOST_NODES_AT_ONCE];
    nff_rng rng;
} imputer;

/* For `count` read sites of a slice, by expectation propagation among themselves. */
static bool impute(imputer *self, const nff_moment *moment, size_t count, nff_error *error) {
    const nff_series *series = self->series;
    const nff_source source = {moment->network, .time = 0};
    nff_student *density = &self->density;
    nff_student_begin(density, count, INFINITY);
    if (!nff_tabulate_parts(&self->table, series->model, &source, self->nodes, count, self->parts,
                            error))
        return false;
    nff_combine_parts(series->dynamics->part, &source, self->nodes, count, self->parts,
                      &density->whole);
    for (size_t i = 0; i < count; i++) {
        density->side[i] = series->sides[moment->first + self->nodes[i]];
        density->whole.vector[i] = self->imputed[i] =
            series->residuals[moment->first + self->nodes[i]];
    }
    if (!nff_student_mask(density) || !isfinite(nff_student_log_density(density, NULL)))
        return nff_fail(error, "the readings' covariance is singular");
    for (size_t chain = 0; chain < NFF_CHAINS; chain++) {
        nff_student_impute(density, &self->rng, self->imputed);
        for (size_t i = 0; i < count; i++)
            series->smoother.chains[chain * series->node_count + moment->first + self->nodes[i]] =
                self->imputed[i];
    }
    return true;
}

/* A large slice goes in runs of its tree, which are compact. */
static bool impute_slice(imputer *self, const nff_moment *moment, nff_error *error) {
    const nff_kdtree *tree = &moment->network->order.tree;
    const size_t runs = (tree->count + IMPUTED_AT_ONCE - 1) / IMPUTED_AT_ONCE;
    for (size_t run = 0; run < runs; run++) {
        size_t count = 0, censored = 0;
        for (size_t i = run * tree->count / runs; i < (run + 1) * tree->count / runs; i++) {
            const int8_t side = self->series->sides[moment->first + tree->nodes[i].point];
            self->nodes[count] = tree->nodes[i].point;
            count += side != NFF_UNREAD;
            censored += side != NFF_UNREAD && side != NFF_EXACT;
        }
        if (censored > 0 && !impute(self, moment, count, error))
            return false;
    }
    return true;
}

bool nff_series_start_chains(nff_series *self, nff_error *error) {
    const size_t nodes = self->node_count;
    nff_pool pool = {0};
    nff_smoother_free(&self->smoother);
    self->smoother = (nff_smoother){self->moment_count,
                                    nodes,
                                    NFF_NEW(&self->pool, nff_slice, self->moment_count),
                                    self->sides,
                                    self->residuals,
                                    .chains = NFF_NEW(&self->pool, double, NFF_CHAINS *nodes)};
    imputer *work = NFF_NEW(&pool, imputer, 1);
    if (work) {
        work->series = self;
        work->parts = NFF_NEW(&pool, double,
                              (size_t)(NFF_TIME_PARTS + 1) * IMPUTED_AT_ONCE * IMPUTED_AT_ONCE);
        work->imputed = NFF_NEW(&pool, double, IMPUTED_AT_ONCE);
        work->rng = nff_rng_stream(nff_key_text(0, "chains"), 0);
        nff_student_init(&work->density, IMPUTED_AT_ONCE, &pool);
    }
    bool ok = nff_pool_ok(&pool, error) && nff_pool_ok(&self->pool, error);
    for (size_t chain = 0; ok && chain < NFF_CHAINS; chain++)
        memcpy(&self->smoother.chains[chain * nodes], self->residuals, nodes * sizeof(double));
    for (size_t m = 0; ok && m < self->moment_count; m++) {
        self->smoother.slices[m].variance = 1;
        ok = impute_slice(work, &self->moments[m], error);
    }
    if (work)
        nff_covariance_table_free(&work->table.table);
    nff_pool_free(&pool);
    return ok;
}

bool nff_series_smooth(nff_series *self, uint64_t round, nff_error *error) {
    return nff_smoother_factor(&self->smoother, error) &&
           nff_smoother_advance(&self->smoother, nff_key(nff_key_text(0, "smoothing"), round),
                                error);
}
