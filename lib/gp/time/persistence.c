#include "gp/time/persistence.h"

#include "numeric/maximise.h"

#include <cblas.h>
#include <string.h>

enum { MOST_BLOCKS = 900, READINGS_PER_BLOCK = 15, MOST_ROUNDS = 6 };
enum { BLOCK_SIZE = NFF_BLOCK_TIMES * NFF_BLOCK_SITES };

/* Of the parameters' priors, which only settle what the readings leave open. */
static const double centres[NFF_PART_PARAMETERS] = {0, 0, -1, 2.5},
                    deviations[NFF_PART_PARAMETERS] = {1, 2, 2, 1.2};

/* Time must gain this much per held-out reading, and this many standard errors. */
static const double least_gain = 0.005, least_score = 3;

void nff_time_parts_of(const double *parameters, size_t scales, double step, nff_time_part *parts) {
    for (size_t k = 0; k < NFF_TIME_PARTS; k++, parameters += NFF_PART_PARAMETERS) {
        const double fast = scales > 0 ? step * exp(parameters[NFF_LOG_FAST]) : 0;
        parts[k] = (nff_time_part){exp(parameters[NFF_LOG_VARIANCE]), .fast = fast};
        if (scales > 1) {
            parts[k].slow_share = 1 / (1 + exp(-parameters[NFF_SLOW_ODDS]));
            parts[k].slow = fast * exp(parameters[NFF_LOG_SLOWER]);
        }
    }
}

static void persistence_backward(const nff_time_part *part, double lag, double weight,
                                 double *gradient) {
    gradient[NFF_LOG_VARIANCE] += weight * nff_persistence(part, lag);
    if (lag == 0 || part->fast == 0)
        return;
    const double share = part->slow_share, fast = exp(-lag / part->fast),
                 slow = part->slow > 0 ? exp(-lag / part->slow) : 0;
    const double by_slow = part->slow > 0 ? share * slow * lag / part->slow : 0;
    weight *= part->variance;
    gradient[NFF_LOG_FAST] += weight * ((1 - share) * fast * lag / part->fast + by_slow);
    gradient[NFF_SLOW_ODDS] += weight * share * (1 - share) * (slow - fast);
    gradient[NFF_LOG_SLOWER] += weight * by_slow;
}

double nff_time_block_density(const nff_time_block *block, const double *parameters, size_t scales,
                              double step, nff_cholesky *covariance, double *scratch,
                              double *gradient) {
    const size_t n = block->count;
    nff_time_part parts[NFF_TIME_PARTS];
    nff_time_parts_of(parameters, scales, step, parts);
    nff_combine_parts(parts, block->sources, block->nodes, n, block->parts, covariance);
    memcpy(covariance->vector, block->values, n * sizeof(double));
    memset(gradient, 0, NFF_TIME_PARAMETERS * sizeof *gradient);
    if (!nff_cholesky_factor(covariance))
        return NAN;
    const double square = nff_cholesky_solve(covariance), *solution = covariance->solution;
    double sums[NFF_BLOCK_TIMES][NFF_BLOCK_TIMES][NFF_TIME_PARTS] = {{{0}}};
    nff_cholesky_invert(covariance, scratch);
    for (size_t i = 0; i < n; i++)
        for (size_t j = i; j < n; j++) {
            const double by_entry =
                (solution[i] * solution[j] - scratch[i * covariance->stride + j]) *
                (i == j ? 0.5 : 1);
            for (size_t k = 0; k < NFF_TIME_PARTS; k++)
                sums[nff_parent_source(block->nodes[i])][nff_parent_source(block->nodes[j])][k] +=
                    by_entry * block->parts[(k * n + i) * n + j];
        }
    for (size_t a = 0; a < NFF_BLOCK_TIMES; a++)
        for (size_t b = a; b < NFF_BLOCK_TIMES; b++)
            for (size_t k = 0; k < NFF_TIME_PARTS; k++)
                persistence_backward(&parts[k],
                                     fabs(block->sources[a].time - block->sources[b].time),
                                     sums[a][b][k], gradient + k * NFF_PART_PARAMETERS);
    return -(square + nff_cholesky_log_det(covariance) + (double)n * log(2 * M_PI)) / 2;
}

typedef struct {
    const nff_series *series;
    size_t count, training; /* of the blocks; the rest are held out */
    size_t used, scales;
    bool free_variances;
    nff_time_block *blocks;
    nff_node_table *table;
    nff_cholesky covariance, information;
    double *scratch;
    nff_pool pool;
} fit;

/* The sites nearest to one, and one more from anywhere, at five times ever farther apart. */
static void choose_nodes(const nff_series *series, size_t last, nff_rng *rng,
                         nff_time_block *block) {
    const nff_kdtree *tree = &series->moments[last].network->order.tree;
    const float *centre = tree->nodes[nff_rng_below(rng, tree->count)].x;
    const double distant = nff_rng_uniform(rng);
    const size_t lags[NFF_BLOCK_TIMES] = {0, 1, 2, 3 + nff_rng_below(rng, 4),
                                          (size_t)(7 * pow(8, nff_rng_uniform(rng)))};
    for (size_t s = 0; s < NFF_BLOCK_TIMES && lags[s] <= last; s++) {
        const nff_moment *moment = &series->moments[last - lags[s]];
        uint32_t sites[NFF_BLOCK_SITES];
        size_t found = nff_kdtree_nearest(&moment->network->order.tree, centre, 1U << 31,
                                          NFF_BLOCK_SITES - 1, sites),
               seen = 0;
        sites[found] = (uint32_t)(distant * (double)moment->network->count);
        while (sites[seen] != sites[found])
            seen++;
        found += seen == found;
        block->sources[s] = (nff_source){moment->network, .time = moment->time};
        for (size_t i = 0; i < found; i++)
            if (series->sides[moment->first + sites[i]] != NFF_UNREAD) {
                block->values[block->count] = series->smoother.chains[moment->first + sites[i]];
                block->nodes[block->count++] = nff_parent(s, sites[i]);
            }
    }
}

static bool choose_blocks(fit *self, nff_error *error) {
    const nff_series *series = self->series;
    nff_rng rng = nff_rng_stream(nff_key_text(0, "blocks in time"), 0);
    for (size_t b = 0, held_out = self->count; b < self->count; b++) {
        const size_t last = (size_t)(((double)b + nff_rng_uniform(&rng)) / (double)self->count *
                                     (double)series->moment_count);
        nff_time_block *block =
            &self->blocks[nff_is_held_out(b, self->count) ? --held_out : self->training++];
        choose_nodes(series, nff_min(last, series->moment_count - 1), &rng, block);
        block->parts =
            NFF_NEW(&self->pool, double, (NFF_TIME_PARTS + 1) * block->count * block->count);
        if (!nff_pool_ok(&self->pool, error) ||
            !nff_tabulate_parts(self->table, series->model, block->sources, block->nodes,
                                block->count, block->parts, error))
            return false;
    }
    return true;
}

static double density_of(fit *self, size_t block, const double *parameters, size_t scales,
                         double *gradient) {
    return nff_time_block_density(&self->blocks[block], parameters, scales,
                                  self->series->dynamics->step, &self->covariance, self->scratch,
                                  gradient);
}

/* The blocks' squared gradients stand for the information. */
static bool evaluate(void *context, const double *x, double *value, double *gradient,
                     nff_error *error) {
    (void)error;
    fit *self = context;
    nff_cholesky *information = &self->information;
    nff_cholesky_begin(information, NFF_TIME_PARAMETERS);
    *value = 0;
    for (size_t p = 0; p < NFF_TIME_PARAMETERS; p++) {
        const size_t kind = p % NFF_PART_PARAMETERS;
        const double deviation =
            kind == NFF_LOG_VARIANCE && !self->free_variances ? 1e-4 : deviations[kind];
        gradient[p] = (centres[kind] - x[p]) / (deviation * deviation);
        *value += gradient[p] * (x[p] - centres[kind]) / 2;
        information->matrix[p * (information->stride + 1)] =
            1 / (deviation * deviation) + 0.01 * (double)self->used;
    }
    for (size_t b = 0; b < self->used; b++) {
        double own[NFF_TIME_PARAMETERS];
        *value += density_of(self, b, x, self->scales, own);
        cblas_daxpy(NFF_TIME_PARAMETERS, 1, own, 1, gradient, 1);
        cblas_dsyr(CblasRowMajor, CblasUpper, NFF_TIME_PARAMETERS, 1, own, 1, information->matrix,
                   (int)information->stride);
    }
    *value = isfinite(*value) ? *value : -INFINITY;
    return true;
}

static void precondition(void *context, double *vector) {
    nff_cholesky *information = &((fit *)context)->information;
    memcpy(information->vector, vector, NFF_TIME_PARAMETERS * sizeof *vector);
    if (!nff_cholesky_factor(information))
        return;
    nff_cholesky_solve(information);
    memcpy(vector, information->solution, NFF_TIME_PARAMETERS * sizeof *vector);
}

static bool maximise(fit *self, size_t blocks, size_t scales, double *parameters,
                     nff_error *error) {
    const nff_ascent problem = {NFF_TIME_PARAMETERS,
                                self,
                                evaluate,
                                precondition,
                                .most_steps = 20,
                                .tolerance = 0.1,
                                .goal = -INFINITY,
                                .stale_after = INFINITY,
                                .longest_step = 1};
    bool converged = false;
    double value = 0;
    self->used = blocks;
    self->scales = scales;
    for (size_t round = 0; round < MOST_ROUNDS && !converged; round++)
        if (!nff_maximise(&problem, parameters, &value, &converged, error))
            return false;
    return true;
}

static bool predicts_better(fit *self, const double *rich, const double *plain, size_t scales) {
    double sum = 0, squares = 0, readings = 0, gradient[NFF_TIME_PARAMETERS];
    for (size_t b = self->training; b < self->count; b++) {
        const double gain = density_of(self, b, rich, scales, gradient) -
                            density_of(self, b, plain, scales - 1, gradient);
        sum += gain;
        squares += gain * gain;
        readings += (double)self->blocks[b].count;
    }
    const double spread =
        sqrt(fmax(squares - sum * sum / fmax((double)(self->count - self->training), 1), 0));
    return sum > (scales == 1 ? fmax(least_gain * readings, least_score * spread) : 0);
}

static bool choose_scales(fit *self, nff_dynamics *dynamics, nff_error *error) {
    double parameters[3][NFF_TIME_PARAMETERS];
    for (size_t p = 0; p < NFF_TIME_PARAMETERS; p++)
        parameters[0][p] = centres[p % NFF_PART_PARAMETERS];
    if (self->free_variances && !maximise(self, self->training, 0, parameters[0], error))
        return false;
    size_t scales = 0;
    for (bool better = true; better && scales < 2; scales += better) {
        double *next = memcpy(parameters[scales + 1], parameters[scales], sizeof parameters[0]);
        for (size_t k = 0; scales == 1 && k < NFF_TIME_PARTS; k++)
            next[k * NFF_PART_PARAMETERS + NFF_LOG_FAST] -= 0.7;
        if (!maximise(self, self->training, scales + 1, next, error))
            return false;
        better = predicts_better(self, next, parameters[scales], scales + 1);
    }
    if (scales > 0 && !maximise(self, self->count, scales, parameters[scales], error))
        return false;
    nff_time_parts_of(parameters[scales], scales, dynamics->step, dynamics->part);
    return true;
}

bool nff_fit_persistence(const nff_series *series, nff_dynamics *dynamics, nff_error *error) {
    fit self = {series,
                .count = nff_min(MOST_BLOCKS, nff_max(series->reading_count / READINGS_PER_BLOCK,
                                                      series->moment_count / 2)),
                .free_variances =
                    dynamics->has_cycle[NFF_DAILY] || dynamics->has_cycle[NFF_YEARLY]};
    self.blocks = NFF_NEW(&self.pool, nff_time_block, self.count);
    self.table = NFF_NEW(&self.pool, nff_node_table, 1);
    self.scratch = NFF_NEW(&self.pool, double, BLOCK_SIZE *nff_dense_stride(BLOCK_SIZE));
    nff_cholesky_init(&self.covariance, BLOCK_SIZE, &self.pool);
    nff_cholesky_init(&self.information, NFF_TIME_PARAMETERS, &self.pool);
    const bool ok = nff_pool_ok(&self.pool, error) && choose_blocks(&self, error) &&
                    choose_scales(&self, dynamics, error);
    if (self.table)
        nff_covariance_table_free(&self.table->table);
    nff_pool_free(&self.pool);
    return ok;
}
