#include "gp/likelihood/likelihood.h"

#include "base/parallel.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

enum {
    LEAST_SIMULATIONS = 600,
    SIMULATIONS_PER_PARAMETER = 5,
    PANEL = 32, /* rows of the information matrix in a job */
};

bool nff_likelihood_open(nff_likelihood *self, const nff_gp_model *model,
                         const nff_observations *observations, size_t most_points,
                         nff_error *error) {
    self->basis.layout = &model->layout;
    self->basis.observations = observations;
    self->at.model = model;
    self->at.basis = &self->basis;
    const size_t count = nff_min(nff_thread_count(), NFF_MOST_JOBS);
    self->densities = NFF_NEW(&self->pool, nff_block_density, count);
    self->job_gradients = NFF_NEW(&self->pool, double,
                                  NFF_MOST_JOBS *(model->layout.parameter_count + NFF_MAX_DOUBLES));
    self->simulated = NFF_NEW(&self->pool, double, count * observations->largest_block);
    for (; self->densities && self->density_count < count; self->density_count++)
        nff_block_density_init(&self->densities[self->density_count], observations, most_points,
                               &self->pool);
    return nff_pool_ok(&self->pool, error);
}

bool nff_likelihood_set(nff_likelihood *self, const nff_candidate *candidate, nff_error *error) {
    const nff_gp_model *model = self->at.model;
    nff_reference_unpack(&self->at.reference, &model->layout, &candidate->structure,
                         candidate->theta);
    for (size_t f = 0; f < model->layout.field_count; f++)
        nff_gp_flow(model, candidate, f, false, &self->at.flow[f]);
    return nff_basis_update(&self->basis, &candidate->structure, error);
}

/* A pass over the batches, each job taking a run of them. */
typedef struct {
    nff_likelihood *likelihood;
    const nff_batches *batches;
    size_t jobs;
    double values[NFF_MOST_JOBS];

    nff_information_kind kind;
    const size_t *index;
    size_t count, draws;
    double *scores, *matrix; /* draws × count, and count × count */
} pass;

static double *fresh_gradient(const pass *self, size_t job) {
    const size_t size = self->likelihood->basis.layout->parameter_count;
    return memset(&self->likelihood->job_gradients[job * (size + NFF_MAX_DOUBLES)], 0,
                  size * sizeof(double));
}

static bool share_covariance(const nff_block *a, const nff_block *b) {
    return !a->solution && !b->solution && a->count == b->count &&
           memcmp(a->point, b->point, a->count * sizeof *a->point) == 0;
}

static double add_observed(nff_block_density *block_density, const nff_block *block) {
    return nff_block_density_add(block_density, block->value,
                                 block->solution ? block->solution->pseudo : NULL);
}

static bool score_batches(void *context, size_t job, size_t worker, nff_error *error) {
    pass *self = context;
    nff_block_density *block_density = &self->likelihood->densities[worker];
    double *gradient = fresh_gradient(self, job), total = 0;
    for (const nff_batch *batch = nff_first_batch(self->batches, job);
         batch < nff_first_batch(self->batches, job + 1); batch++) {
        if (!nff_block_density_tabulate(block_density, &self->likelihood->at, batch, gradient,
                                        error))
            return false;
        for (size_t first = 0, next = 0; first < batch->member_count; first = next) {
            nff_block_density_open(block_density, &batch->members[first]);
            do
                total += add_observed(block_density, batch->members[next++].block);
            while (next < batch->member_count &&
                   share_covariance(batch->members[first].block, batch->members[next].block));
            nff_block_density_close(block_density);
        }
        nff_block_density_collect(block_density, false, false);
    }
    nff_block_density_collect_flows(block_density);
    self->values[job] = total;
    return true;
}

bool nff_log_likelihood(nff_likelihood *self, const nff_batches *batches, double *value,
                        double *gradient, nff_error *error) {
    const size_t size = self->basis.layout->parameter_count;
    pass run = {self, batches, .jobs = nff_job_count(batches)};
    if (!nff_parallel_for(run.jobs, score_batches, &run, error))
        return false;
    *value = 0;
    if (gradient)
        memset(gradient, 0, size * sizeof *gradient);
    for (size_t job = 0; job < run.jobs; job++) {
        *value += run.values[job];
        if (gradient)
            cblas_daxpy((int)size, 1, &self->job_gradients[job * (size + NFF_MAX_DOUBLES)], 1,
                        gradient, 1);
    }
    if (!isfinite(*value) || (gradient && !isfinite(cblas_dasum((int)size, gradient, 1))))
        *value = -INFINITY;
    return true;
}

static bool score_marginals(void *context, size_t job, size_t worker, nff_error *error) {
    pass *self = context;
    nff_block_density *block_density = &self->likelihood->densities[worker];
    double total = 0;
    for (const nff_batch *batch = nff_first_batch(self->batches, job);
         batch < nff_first_batch(self->batches, job + 1); batch++) {
        if (!nff_block_density_tabulate(block_density, &self->likelihood->at, batch, NULL, error))
            return false;
        for (size_t m = 0; m < batch->member_count; m++)
            total += nff_block_density_marginal(block_density, &batch->members[m]);
    }
    self->values[job] = total;
    return true;
}

bool nff_marginal_likelihood(nff_likelihood *self, const nff_batches *batches, double *value,
                             nff_error *error) {
    pass run = {self, batches, .jobs = nff_job_count(batches)};
    const bool ok = nff_parallel_for(run.jobs, score_marginals, &run, error);
    *value = 0;
    for (size_t job = 0; job < run.jobs; job++)
        *value += run.values[job];
    return ok;
}

/* The draws are dealt evenly among the members. */
static size_t first_draw(const pass *self, const nff_member *member) {
    return (size_t)(member - self->batches->members) * self->draws / self->batches->member_count;
}

/* One row of `scores`: the gradient for one snapshot at the open block. */
static void score_draw(const pass *self, size_t worker, size_t draw, double *gradient) {
    nff_likelihood *likelihood = self->likelihood;
    nff_block_density *block_density = &likelihood->densities[worker];
    const nff_block *block = block_density->member->block;
    double *values = &likelihood->simulated[worker * likelihood->basis.observations->largest_block];
    double *row = &self->scores[draw * self->count];
    nff_rng rng = nff_rng_stream(nff_key_text(0, "information"), draw);
    if (self->kind == NFF_PROBE_OBSERVED)
        add_observed(block_density, block);
    else if (nff_block_density_simulate(block_density, &rng, values, values + block->count))
        nff_block_density_add(block_density, values, values + block->count);
    nff_block_density_close(block_density);
    nff_block_density_collect(block_density, true, self->kind != NFF_FISHER);
    nff_block_density_collect_flows(block_density);
    for (size_t i = 0; i < self->count; i++) {
        row[i] = gradient[self->index[i]];
        gradient[self->index[i]] = 0;
    }
    if (!isfinite(cblas_dasum((int)self->count, row, 1)))
        memset(row, 0, self->count * sizeof *row);
}

static bool score_draws(void *context, size_t job, size_t worker, nff_error *error) {
    const pass *self = context;
    nff_block_density *block_density = &self->likelihood->densities[worker];
    double *gradient = fresh_gradient(self, job);
    for (const nff_batch *batch = nff_first_batch(self->batches, job);
         batch < nff_first_batch(self->batches, job + 1); batch++) {
        const nff_member *end = batch->members + batch->member_count;
        if (first_draw(self, batch->members) < first_draw(self, end) &&
            !nff_block_density_tabulate(block_density, &self->likelihood->at, batch, gradient,
                                        error))
            return false;
        for (const nff_member *member = batch->members; member < end; member++) {
            const size_t first = first_draw(self, member), last = first_draw(self, member + 1);
            if (first < last)
                nff_block_density_open(block_density, member);
            for (size_t draw = first; draw < last; draw++)
                score_draw(self, worker, draw, gradient);
        }
    }
    return true;
}

/* A panel of rows of scoresᵀ scores, up to the diagonal, and its mirror image. */
static bool square_scores(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker, (void)error;
    const pass *self = context;
    const size_t count = self->count, end = count - job * PANEL, first = end - nff_min(end, PANEL);
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, (int)(end - first), (int)end,
                (int)self->draws, (double)self->batches->member_count / (double)self->draws,
                self->scores + first, (int)count, self->scores, (int)count, 0,
                self->matrix + first * count, (int)count);
    for (size_t i = first; i < end; i++)
        for (size_t j = 0; j < i; j++)
            self->matrix[j * count + i] = self->matrix[i * count + j];
    return true;
}

bool nff_information(nff_likelihood *self, const nff_batches *batches, nff_information_kind kind,
                     const size_t *index, size_t count, double *matrix, nff_error *error) {
    pass run = {self,         batches,        .jobs = nff_job_count(batches),
                .kind = kind, .index = index, .count = count};
    run.matrix = matrix;
    run.draws = LEAST_SIMULATIONS + SIMULATIONS_PER_PARAMETER * count;
    if (kind == NFF_PROBE_SIMULATED)
        run.draws = nff_max(4 * run.draws, 2 * batches->member_count);
    if (kind == NFF_PROBE_OBSERVED)
        run.draws = batches->member_count;
    run.scores = nff_grow(self->scores, &self->scores_room, run.draws * count, sizeof(double));
    if (!run.scores)
        return nff_out_of_memory(error);
    self->scores = run.scores;
    return nff_parallel_for(run.jobs, score_draws, &run, error) &&
           nff_parallel_for((count + PANEL - 1) / PANEL, square_scores, &run, error);
}

void nff_likelihood_close(nff_likelihood *self) {
    for (size_t i = 0; i < self->density_count; i++)
        nff_block_density_free(&self->densities[i]);
    nff_basis_free(&self->basis);
    free(self->scores);
    nff_pool_free(&self->pool);
}
