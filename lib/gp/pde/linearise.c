#include "gp/pde/linearise.h"

#include "base/parallel.h"
#include "gp/pde/curvature.h"
#include "gp/pde/direct.h"
#include "gp/pde/scales.h"

#include <cblas.h>
#include <stdio.h>
#include <string.h>

struct nff_linear_worker {
    nff_inversion inversion;
    nff_curvature curvature;
    nff_cholesky direct; /* the covariance of the direct readings */
    nff_stencil *sensors;
    double *noise, *explained, *base; /* as in nff_inverse_problem */
    double *mean, *shift; /* nodes: given the direct readings, and from there to the likeliest */
};

typedef struct nff_linear_worker worker;

static const double *place_of(const nff_lineariser *self, const nff_linearised *solution,
                              size_t row) {
    return &self->data->coords[solution->sensor[row] * self->data->dim];
}

bool nff_lineariser_open(nff_lineariser *self, nff_gp_model *model, const nff_equation *equation,
                         const nff_dataset *data, const nff_observations *observations,
                         double *typical, nff_error *error) {
    const size_t most = observations->largest_block, nodes = observations->node_count;
    nff_pool *pool = &self->pool;
    self->equation = equation;
    self->data = data;
    self->workers = NFF_NEW(pool, worker, nff_thread_count());
    while (self->workers && self->worker_count < nff_min(nff_thread_count(), NFF_MOST_JOBS)) {
        worker *next = &self->workers[self->worker_count++];
        nff_cholesky_init(&next->direct, most, pool);
        next->sensors = NFF_NEW(pool, nff_stencil, most);
        next->noise = NFF_NEW(pool, double, most);
        next->explained = NFF_NEW(pool, double, most *nodes);
        next->mean = NFF_NEW(pool, double, nodes);
        next->shift = NFF_NEW(pool, double, nodes);
        next->base = NFF_NEW(pool, double, equation->field_count * equation->mesh_sites->count);
        if (!nff_inversion_open(&next->inversion, equation, most, most, error))
            return false;
        nff_curvature_init(&next->curvature, &next->inversion, most, pool);
    }
    return nff_pool_ok(pool, error) &&
           nff_find_u_scales(model, equation, data, observations, typical, error);
}

/* (S2): the mean at the nodes given the block's readings of k and f, and their E. */
static bool condition_on_direct(worker *self, const nff_block_density *table,
                                const nff_member *member) {
    const size_t count = member->block->count, nodes = self->inversion.nodes;
    const size_t width = table->batch->point_count;
    nff_cholesky *direct = &self->direct;
    nff_cholesky_begin(direct, count);
    for (size_t i = 0; i < count; i++) {
        const nff_point *point = &table->points[member->row[i]];
        const double *row = &table->table.matrix[member->row[i] * width];
        for (size_t j = 0; j <= i; j++)
            nff_cholesky_set(direct, i, j, row[member->row[j]] + (i == j ? point->noise : 0));
        direct->vector[i] =
            nff_monotone_forward(&table->at->flow[point->field], member->block->value[i]).t -
            point->mean;
        memcpy(&self->explained[i * nodes], row, nodes * sizeof *row);
    }
    for (size_t node = 0; node < nodes; node++)
        self->mean[node] = table->points[node].mean;
    if (count > 0 && !nff_cholesky_factor(direct))
        return false;
    nff_whiten_rows(direct, nodes, self->explained);
    nff_add_explained_mean(direct, nodes, self->explained, self->mean);
    return true;
}

typedef struct {
    nff_lineariser *lineariser;
    nff_likelihood *likelihood;
    const nff_batches *batches;
    nff_monotone flows[2];
} pass;

static nff_inverse_problem pose_problem(const pass *run, worker *self,
                                        const nff_block_density *table, const nff_block *block) {
    const nff_equation *equation = run->lineariser->equation;
    const nff_linearised *solution = block->solution;
    const size_t size = equation->mesh_sites->count;
    memset(self->base, 0, equation->field_count * size * sizeof(double));
    nff_equation_refine(equation, self->mean, self->base, self->inversion.scratch);
    for (size_t r = 0; r < solution->readings; r++) {
        self->sensors[r] = nff_stencil_at(&equation->mesh, place_of(run->lineariser, solution, r));
        self->noise[r] = nff_u_noise(table->at->reference.theta, solution->value[r],
                                     run->likelihood->basis.observations->u_floor);
    }
    return (nff_inverse_problem){.flows = run->flows,
                                 .base = self->base,
                                 .covariance = table->table.matrix,
                                 .stride = table->batch->point_count,
                                 .explained = self->explained,
                                 .explained_rows = block->count,
                                 .rows = solution->readings,
                                 .sensors = self->sensors,
                                 .readings = solution->value,
                                 .noise = self->noise,
                                 .u_datum = table->at->model->u_datum,
                                 .u_unit = table->at->model->u_unit};
}

/* (S4): pseudo = J t̂ + readings − G − bias at the likeliest fields t̂, and the tilt as one more row.
 * A snapshot that did not settle gets neither curvature term, and its misfit as extra noise. */
static void set_pseudo_readings(const worker *self, nff_linearised *solution) {
    const nff_curvature *curvature = &self->curvature;
    const size_t nodes = self->inversion.nodes, readings = solution->readings;
    for (size_t node = 0; node < nodes; node++) {
        solution->likeliest[node] = self->mean[node] + self->shift[node];
        solution->jacobian[readings * nodes + node] = solution->settled ? curvature->tilt[node] : 0;
    }
    memcpy(solution->jacobian, curvature->jacobian, readings * nodes * sizeof(double));
    cblas_dgemv(CblasRowMajor, CblasNoTrans, (int)solution->rows, (int)nodes, 1, solution->jacobian,
                (int)nodes, solution->likeliest, 1, 0, solution->pseudo, 1);
    double square = 0;
    for (size_t r = 0; r < readings; r++) {
        const double misfit = solution->value[r] - curvature->predicted[r];
        solution->pseudo[r] += misfit - (solution->settled ? curvature->bias[r] : 0);
        square += misfit * misfit;
    }
    for (size_t r = 0; r < readings; r++)
        solution->extra_variance[r] = solution->settled ? 0 : square;
}

/* A snapshot that the solver cannot handle at all keeps only its readings of k and f. */
static void linearise_member(const pass *run, worker *self, const nff_block_density *table,
                             const nff_member *member) {
    nff_linearised *solution = member->block->solution;
    const size_t nodes = self->inversion.nodes;
    nff_outcome outcome = NFF_UNSOLVED;
    self->inversion.failure.status = NFF_SUCCESS;
    if (condition_on_direct(self, table, member)) {
        const nff_inverse_problem problem = pose_problem(run, self, table, member->block);
        for (size_t node = 0; node < nodes; node++)
            self->shift[node] =
                solution->settled ? solution->likeliest[node] - self->mean[node] : 0;
        outcome = nff_invert(&self->inversion, &problem, self->shift);
        if (outcome != NFF_UNSOLVED &&
            !nff_curvature_measure(&self->curvature, &self->inversion, &problem, self->shift))
            outcome = NFF_UNSOLVED;
    }
    solution->sought = true;
    solution->settled = outcome == NFF_CONVERGED;
    solution->solver_failed = self->inversion.failure.status != NFF_SUCCESS;
    memset(solution->jacobian, 0, solution->rows * nodes * sizeof(double));
    for (size_t r = 0; r < solution->rows; r++) {
        solution->pseudo[r] = r < solution->readings ? solution->value[r] : 0;
        solution->extra_variance[r] = 1;
    }
    if (outcome != NFF_UNSOLVED)
        set_pseudo_readings(self, solution);
    solution->pseudo[solution->readings] += NFF_TILT_VARIANCE;
    solution->extra_variance[solution->readings] = NFF_TILT_VARIANCE;
}

static bool linearise_batches(void *context, size_t job, size_t worker_number, nff_error *error) {
    const pass *run = context;
    const nff_batches *batches = run->batches;
    nff_block_density *table = &run->likelihood->densities[worker_number];
    for (const nff_batch *batch = nff_first_batch(batches, job);
         batch < nff_first_batch(batches, job + 1); batch++) {
        if (!nff_block_density_tabulate(table, &run->likelihood->at, batch, NULL, error))
            return false;
        for (size_t m = 0; m < batch->member_count; m++)
            if (batch->members[m].block->solution)
                linearise_member(run, &run->lineariser->workers[worker_number], table,
                                 &batch->members[m]);
    }
    return true;
}

static size_t count_failures(nff_lineariser *self, const nff_observations *observations) {
    const bool nonlinear = self->equation->volumes.term_count > 0;
    size_t count = 0;
    for (size_t i = 0; i < observations->block_count; i++) {
        const nff_linearised *solution = observations->blocks[i].solution;
        if (solution && solution->sought && !solution->settled && count++ == 0)
            snprintf(self->failure, sizeof self->failure, "the first is snapshot %s%s",
                     solution->snapshot,
                     nonlinear && solution->solver_failed
                         ? ", where Newton's method did not converge"
                         : "");
    }
    return count;
}

bool nff_linearise(nff_lineariser *self, nff_likelihood *likelihood, const nff_candidate *candidate,
                   const nff_batches *batches, size_t *failures, nff_error *error) {
    pass run = {.lineariser = self, .likelihood = likelihood, .batches = batches};
    for (size_t f = 0; f < self->equation->field_count; f++)
        nff_gp_flow(likelihood->at.model, candidate, f, candidate->knots[f].reach, &run.flows[f]);
    /* One linearisation serves both regimes: that for a Gaussian of their mean and variance. */
    nff_candidate gaussian = *candidate;
    gaussian.structure.regimes = false;
    if (!nff_likelihood_set(likelihood, &gaussian, error) ||
        !nff_parallel_for(nff_job_count(batches), linearise_batches, &run, error))
        return false;
    *failures = count_failures(self, likelihood->basis.observations);
    return true;
}

void nff_lineariser_close(nff_lineariser *self) {
    for (size_t i = 0; i < self->worker_count; i++)
        nff_inversion_close(&self->workers[i].inversion);
    nff_pool_free(&self->pool);
}
