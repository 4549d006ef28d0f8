/* The log-likelihood of a selection of snapshots and its gradient, on all threads. */
#ifndef NFF_GP_LIKELIHOOD_LIKELIHOOD_H
#define NFF_GP_LIKELIHOOD_LIKELIHOOD_H

#include "gp/likelihood/block_density.h"

/* A pass over the batches is cut into at most this many jobs, each with a run of them. */
enum { NFF_MOST_JOBS = 16 };

static inline size_t nff_job_count(const nff_batches *batches) {
    return nff_min(NFF_MOST_JOBS, batches->batch_count);
}

/* A job's run ends where the next one's starts. */
static inline const nff_batch *nff_first_batch(const nff_batches *batches, size_t job) {
    return &batches->batches[job * batches->batch_count / nff_job_count(batches)];
}

/* Starts as {0}. */
typedef struct {
    nff_basis basis;
    nff_unpacked at;
    size_t density_count;
    nff_block_density *densities;
    double *job_gradients;
    nff_pool pool;
} nff_likelihood;

/* `most_points` is the largest of any batch that will be scored. */
bool nff_likelihood_open(nff_likelihood *self, const nff_gp_model *model,
                         const nff_observations *observations, size_t most_points,
                         nff_error *error);

/* Later calls are at this candidate, which must stay as it is. */
bool nff_likelihood_set(nff_likelihood *self, const nff_candidate *candidate, nff_error *error);

/* `value` is −∞ where the algebra breaks down. `gradient` is as long as θ, or NULL. */
bool nff_log_likelihood(nff_likelihood *self, const nff_batches *batches, double *value,
                        double *gradient, nff_error *error);

/* Its mean per reading if each stood alone, from a part of them and without those of u. */
bool nff_marginal_likelihood(nff_likelihood *self, const nff_batches *batches, double *value,
                             nff_error *error);

void nff_likelihood_close(nff_likelihood *self);

#endif
