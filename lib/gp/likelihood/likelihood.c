#include "gp/likelihood/likelihood.h"

#include "base/parallel.h"

#include <cblas.h>
#include <string.h>

/* Enough to tell the marginal likelihood per reading to about 0.01. */
enum { MARGINAL_READINGS = 5000 };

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
        nff_gp_flow(model, candidate, f, 0, &self->at.flow[f]);
    return nff_basis_update(&self->basis, &candidate->structure, error);
}

/* A pass over the batches, each job taking a run of them. */
typedef struct {
    nff_likelihood *likelihood;
    const nff_batches *batches;
    nff_scoring scoring;
    double values[NFF_MOST_JOBS], readings[NFF_MOST_JOBS];
} pass;

static double *job_gradient(const nff_likelihood *self, size_t job) {
    return &self->job_gradients[job * (self->basis.layout->parameter_count + NFF_MAX_DOUBLES)];
}

static bool score_batches(void *context, size_t job, size_t worker, nff_error *error) {
    pass *self = context;
    const nff_likelihood *likelihood = self->likelihood;
    nff_block_density *density = &likelihood->densities[worker];
    double *gradient = self->scoring == NFF_GRADIENT ? job_gradient(likelihood, job) : NULL;
    double total = 0;
    if (gradient)
        memset(gradient, 0, likelihood->basis.layout->parameter_count * sizeof *gradient);
    for (const nff_batch *batch = nff_first_batch(self->batches, job);
         batch < nff_first_batch(self->batches, job + 1) && isfinite(total); batch++) {
        if (!nff_block_density_tabulate(density, &likelihood->at, batch, gradient, error))
            return false;
        for (size_t p = 0; p < batch->panel_count; p++)
            total += nff_block_density_score(density, &batch->panels[p], self->scoring);
        if (gradient)
            nff_block_density_collect(density);
    }
    if (gradient)
        nff_block_density_collect_flows(density);
    self->values[job] = total;
    return true;
}

bool nff_log_likelihood(nff_likelihood *self, const nff_batches *batches, double *value,
                        double *gradient, nff_error *error) {
    const size_t size = self->basis.layout->parameter_count, jobs = nff_job_count(batches);
    pass run = {self, batches, .scoring = gradient ? NFF_GRADIENT : NFF_VALUE_ONLY};
    if (!nff_parallel_for(jobs, score_batches, &run, error))
        return false;
    *value = 0;
    if (gradient)
        memset(gradient, 0, size * sizeof *gradient);
    for (size_t job = 0; job < jobs; job++) {
        *value += run.values[job];
        if (gradient)
            cblas_daxpy((int)size, 1, job_gradient(self, job), 1, gradient, 1);
    }
    if (!isfinite(*value) || (gradient && !isfinite(cblas_dasum((int)size, gradient, 1))))
        *value = -INFINITY;
    return true;
}

static bool score_marginals(void *context, size_t job, size_t worker, nff_error *error) {
    pass *self = context;
    const nff_batches *batches = self->batches;
    nff_block_density *density = &self->likelihood->densities[worker];
    const double share = MARGINAL_READINGS / ((double)batches->reading_count + 1);
    nff_rng rng = nff_rng_stream(nff_key_text(0, "marginals"), job);
    for (const nff_batch *batch = nff_first_batch(batches, job);
         batch < nff_first_batch(batches, job + 1); batch++) {
        bool ready = false;
        for (const nff_member *member = batch->members;
             member < batch->members + batch->member_count; member++) {
            if (nff_rng_uniform(&rng) > share)
                continue;
            if (!ready && !(ready = nff_block_density_tabulate(density, &self->likelihood->at,
                                                               batch, NULL, error)))
                return false;
            self->values[job] += nff_block_density_marginal(density, member);
            self->readings[job] += (double)member->block->count;
        }
    }
    return true;
}

bool nff_marginal_likelihood(nff_likelihood *self, const nff_batches *batches, double *value,
                             nff_error *error) {
    pass run = {self, .batches = batches};
    const bool ok = nff_parallel_for(nff_job_count(batches), score_marginals, &run, error);
    double total = 0, readings = 0;
    for (size_t job = 0; job < nff_job_count(batches); job++) {
        total += run.values[job];
        readings += run.readings[job];
    }
    *value = total / fmax(readings, 1);
    return ok;
}

void nff_likelihood_close(nff_likelihood *self) {
    for (size_t i = 0; i < self->density_count; i++)
        nff_block_density_free(&self->densities[i]);
    nff_basis_free(&self->basis);
    nff_pool_free(&self->pool);
}
