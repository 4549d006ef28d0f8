#include "gp/time/network.h"

#include "base/parallel.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

enum { JOB_SIZE = 256, MOST_PARENTS = 99 };

/* The share of a variance that is added to keep a matrix regular. */
static const double negligible = 1e-9;

typedef struct {
    nff_network *network;
    const nff_dynamics *dynamics;
    const nff_gp_model *model;
    bool cycles;
} loading_task;

static bool load_some(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker, (void)error;
    const loading_task *self = context;
    const nff_network *network = self->network;
    for (size_t i = job * JOB_SIZE; i < nff_min((job + 1) * JOB_SIZE, network->count); i++) {
        double *commons = &network->commons[i * self->model->layout.field_count];
        if (self->cycles)
            nff_cycle_coefficients(self->dynamics, self->model, &network->priors[i], commons,
                                   &network->cycles[i * NFF_HARMONICS]);
        else
            nff_common_loadings(self->dynamics, self->model, &network->priors[i], commons);
    }
    return true;
}

static bool load_all(loading_task task, nff_error *error) {
    return nff_parallel_for((task.network->count + JOB_SIZE - 1) / JOB_SIZE, load_some, &task,
                            error);
}

bool nff_network_set_cycles(nff_network *self, const nff_dynamics *dynamics,
                            const nff_gp_model *model, nff_pool *pool, nff_error *error) {
    if (!dynamics->has_cycle[NFF_DAILY] && !dynamics->has_cycle[NFF_YEARLY])
        return true;
    self->cycles = NFF_NEW(pool, double, self->count *NFF_HARMONICS);
    return nff_pool_ok(pool, error) && load_all((loading_task){self, dynamics, model, true}, error);
}

double nff_cycle_at(const nff_network *self, size_t site, const double *harmonics) {
    double sum = 0;
    for (size_t h = 0; self->cycles && h < NFF_HARMONICS; h++)
        sum += self->cycles[site * NFF_HARMONICS + h] * harmonics[h];
    return sum;
}

static void rank_by_number(nff_vecchia *order) {
    for (uint32_t i = 0; i < order->count; i++) {
        order->tree.nodes[i].rank = order->tree.nodes[i].point;
        order->order[order->tree.nodes[i].rank] = i;
    }
    nff_kdtree_rank(&order->tree);
}

bool nff_network_open(nff_network *self, const nff_dynamics *dynamics, const nff_gp_model *model,
                      bool keep_order, nff_pool *pool, nff_error *error) {
    float *places = malloc((3 * self->count + 1) * sizeof *places);
    if (!places)
        return nff_out_of_memory(error);
    for (size_t i = 0; i < self->count; i++)
        nff_locate_site(model, &self->priors[i], 0, &places[3 * i]);
    self->commons = NFF_NEW(pool, double, self->count * model->layout.field_count);
    const bool ok =
        nff_vecchia_order(&self->order, places, self->count, self->count + 1, 1, pool, error);
    free(places);
    if (ok && keep_order)
        rank_by_number(&self->order);
    /* Without time the parts need not be told apart. */
    return ok &&
           (!dynamics->mean_sites ||
            load_all((loading_task){self, dynamics, model, false}, error)) &&
           nff_network_set_cycles(self, dynamics, model, pool, error);
}

bool nff_tabulate_parts(nff_node_table *self, const nff_gp_model *model, const nff_source *sources,
                        const uint32_t *nodes, size_t count, double *parts, nff_error *error) {
    const size_t fields = model->layout.field_count, size = count * count;
    const nff_site_prior *priors[NFF_MOST_NODES_AT_ONCE];
    const double *commons[NFF_MOST_NODES_AT_ONCE];
    bool noisy[NFF_MOST_NODES_AT_ONCE];
    for (size_t i = 0; i < count; i++) {
        const nff_network *network = sources[nff_parent_source(nodes[i])].network;
        priors[i] = &network->priors[nff_parent_node(nodes[i])];
        commons[i] = &network->commons[nff_parent_node(nodes[i]) * fields];
        noisy[i] = network->noisy;
        self->points[i] = priors[i]->point;
    }
    if (!nff_covariance_tabulate(&self->table, &model->reference, self->points, count, false,
                                 error))
        return false;
    for (size_t i = 0; i < count; i++)
        for (size_t j = i; j < count; j++) {
            const bool same = noisy[i] && noisy[j] && nff_same_station(priors[i], priors[j]);
            double *entry = &parts[i * count + j], common = 0;
            for (size_t f = 0; f < fields; f++)
                common += commons[i][f] * commons[j][f];
            entry[NFF_COMMON * size] = common;
            entry[NFF_LOCAL * size] = nff_over_regimes(model, self->table.matrix[i * count + j],
                                                       &self->points[i], &self->points[j]) -
                                      common;
            entry[NFF_OWN * size] = same ? sqrt((priors[i]->point.noise - priors[i]->peculiar) *
                                                (priors[j]->point.noise - priors[j]->peculiar))
                                         : 0;
            entry[NFF_TIME_PARTS * size] =
                (priors[i]->kriging_deviation > 0
                     ? nff_kriging_covariance(model, priors[i], priors[j])
                     : 0) +
                (same ? fmin(priors[i]->peculiar, priors[j]->peculiar) : 0);
        }
    return true;
}

void nff_combine_parts(const nff_time_part *time_parts, const nff_source *sources,
                       const uint32_t *nodes, size_t count, const double *parts,
                       nff_cholesky *covariance) {
    double factors[NFF_MOST_SOURCES][NFF_MOST_SOURCES][NFF_TIME_PARTS];
    size_t used = 0;
    for (size_t i = 0; i < count; i++)
        used = nff_max(used, nff_parent_source(nodes[i]) + 1);
    for (size_t a = 0; a < used; a++)
        for (size_t b = 0; b <= a; b++)
            for (size_t k = 0; k < NFF_TIME_PARTS; k++)
                factors[a][b][k] = factors[b][a][k] =
                    nff_persistence(&time_parts[k], sources[a].time - sources[b].time);
    nff_cholesky_begin(covariance, count);
    for (size_t i = 0, size = count * count; i < count; i++) {
        double *row = &covariance->matrix[i * covariance->stride];
        for (size_t j = i; j < count; j++) {
            const double *factor =
                factors[nff_parent_source(nodes[i])][nff_parent_source(nodes[j])];
            const double *entry = &parts[i * count + j];
            row[j] = factor[NFF_COMMON] * entry[NFF_COMMON * size] +
                     factor[NFF_LOCAL] * entry[NFF_LOCAL * size] +
                     factor[NFF_OWN] * entry[NFF_OWN * size] + entry[NFF_TIME_PARTS * size];
        }
        row[i] *= 1 + negligible;
    }
}

typedef struct {
    nff_regressions *result;
    const nff_dynamics *dynamics;
    const nff_gp_model *model;
    const nff_source *sources;
    size_t source_count, first; /* the first row that is not the transition's */
} regression_task;

static bool regress_one(const regression_task *self, size_t rank, nff_node_table *table,
                        double *parts, nff_cholesky *covariance, nff_error *error) {
    const nff_vecchia *order = &self->sources->network->order;
    const nff_kd_node *own = &order->tree.nodes[order->order[rank]];
    nff_regression *row = &self->result->rows[rank];
    uint32_t nodes[MOST_PARENTS + 1] = {0};
    row->node = own->point;
    for (size_t s = 0; s < self->source_count; s++) {
        const nff_source *source = &self->sources[s];
        const size_t found = nff_kdtree_nearest(
            &source->network->order.tree, own->x, s == 0 ? (uint32_t)rank : UINT32_MAX,
            nff_min(source->neighbours, MOST_PARENTS - row->count), nodes + row->count);
        for (size_t i = 0; i < found; i++, row->count++)
            row->parents[row->count] = nodes[row->count] = nff_parent(s, nodes[row->count]);
    }
    nodes[row->count] = nff_parent(0, row->node);
    if (!nff_tabulate_parts(table, self->model, self->sources, nodes, row->count + 1, parts, error))
        return false;
    nff_combine_parts(self->dynamics->part, self->sources, nodes, row->count + 1, parts,
                      covariance);
    if (!nff_cholesky_factor(covariance))
        return nff_fail(error, "the model's covariance is not finite");
    nff_regression_set(row, &covariance->whiten[row->count * covariance->stride]);
    return true;
}

static bool regress_some(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker;
    const regression_task *self = context;
    nff_pool pool = {0};
    nff_cholesky covariance;
    size_t size = 1;
    for (size_t s = 0; s < self->source_count; s++)
        size += nff_min(self->sources[s].neighbours, self->sources[s].network->count);
    nff_cholesky_init(&covariance, size, &pool);
    double *parts = NFF_NEW(&pool, double, (NFF_TIME_PARTS + 1) * size * size);
    nff_node_table *table = NFF_NEW(&pool, nff_node_table, 1);
    bool ok = nff_pool_ok(&pool, error);
    const size_t first = self->first + job * JOB_SIZE;
    for (size_t rank = first; ok && rank < nff_min(first + JOB_SIZE, self->result->count); rank++)
        ok = regress_one(self, rank, table, parts, &covariance, error);
    if (table)
        nff_covariance_table_free(&table->table);
    nff_pool_free(&pool);
    return ok;
}

static void copy_transition(nff_regression *row, size_t station, size_t stations,
                            const double *transition) {
    row->node = (uint32_t)station;
    row->count = (uint32_t)(NFF_TRANSITION_LAGS * stations + station);
    for (size_t i = 0; i < row->count; i++)
        row->parents[i] = nff_parent(NFF_TRANSITION_LAGS - i / stations, i % stations);
    nff_regression_set(row, &transition[station * (NFF_TRANSITION_LAGS + 1) * stations]);
}

bool nff_regress(nff_regressions *result, const nff_dynamics *dynamics, const nff_gp_model *model,
                 const nff_source *sources, size_t source_count, const double *transition,
                 nff_pool *pool, nff_error *error) {
    const size_t count = sources->network->count,
                 stations = transition ? dynamics->station_count : 0;
    const size_t wide = (NFF_TRANSITION_LAGS + 1) * stations;
    size_t narrow = 0;
    for (size_t s = 0; s < source_count; s++)
        narrow += nff_min(sources[s].neighbours, sources[s].network->count);
    *result = (nff_regressions){count, NFF_NEW(pool, nff_regression, count)};
    uint32_t *parents = NFF_NEW(pool, uint32_t, stations * wide + (count - stations) * narrow);
    float *weights = NFF_NEW(pool, float, stations *wide + (count - stations) * narrow);
    if (!nff_pool_ok(pool, error))
        return false;
    for (size_t r = 0, at = 0; r < count; at += r++ < stations ? wide : narrow) {
        result->rows[r] = (nff_regression){.parents = parents + at, .weights = weights + at};
        if (r < stations)
            copy_transition(&result->rows[r], r, stations, transition);
    }
    regression_task task = {result, dynamics, model, sources, source_count, stations};
    return nff_parallel_for((count - stations + JOB_SIZE - 1) / JOB_SIZE, regress_some, &task,
                            error);
}
