#include "gp/pde/inversion.h"

#include <cblas.h>
#include <string.h>

enum { MOST_STEPS = 60 };

/* A step below this is negligible, in units of the reference field, whose deviation is about 1. */
static const double tolerance = 0.01;

/* Longer steps in log k than this leave the range where the linearisation holds. */
static const double longest_log_step = 0.5;

/* A step takes this share of the misfit as noise, as Levenberg and Marquardt's would. */
static const double misfit_as_noise = 0.03;

/* A miss that the error of the mesh could explain, in units of u_unit. */
static const double harmless_misfit = 0.03;

bool nff_inversion_open(nff_inversion *self, const nff_equation *equation, size_t most_rows,
                        size_t most_explained, nff_error *error) {
    const size_t size = equation->mesh_sites->count, fields = equation->field_count;
    nff_pool *pool = &self->pool;
    self->equation = equation;
    self->nodes = fields * equation->node_sites->count;
    self->predicted = NFF_NEW(pool, double, most_rows);
    self->jacobian = NFF_NEW(pool, double, most_rows * self->nodes);
    self->values = NFF_NEW(pool, double, fields *size);
    self->slopes = NFF_NEW(pool, double, fields *size);
    self->u = NFF_NEW(pool, double, size);
    self->weights = NFF_NEW(pool, double, most_rows *size);
    self->by_value = NFF_NEW(pool, double, fields *most_rows *size);
    self->scratch = NFF_NEW(pool, double, (most_rows + 1) * equation->refinement.scratch_size);
    self->cross = NFF_NEW(pool, double, most_rows * self->nodes);
    self->overlap = NFF_NEW(pool, double, most_rows *most_explained);
    self->step = NFF_NEW(pool, double, self->nodes);
    self->last_step = NFF_NEW(pool, double, self->nodes);
    nff_cholesky_init(&self->system, most_rows, pool);
    return nff_pool_ok(pool, error) && (self->solver = nff_solver_open(&equation->volumes, error));
}

/* Each row is one adjoint solve, carried back through the flow and the interpolation. */
bool nff_inversion_differentiate(nff_inversion *self, const nff_inverse_problem *problem,
                                 const double *mix, double *jacobian) {
    const nff_equation *equation = self->equation;
    const size_t size = equation->mesh_sites->count, rows = mix ? 1 : problem->rows;
    memset(self->weights, 0, rows * size * sizeof(double));
    for (size_t r = 0; r < problem->rows; r++)
        nff_stencil_spread(&problem->sensors[r], (mix ? mix[r] : 1) / problem->u_unit,
                           &self->weights[mix ? 0 : r * size]);
    if (!nff_solver_adjoint(
            self->solver, rows, self->weights, &self->by_value[equation->k * rows * size],
            equation->f < equation->field_count ? &self->by_value[equation->f * rows * size] : NULL,
            &self->failure))
        return false;
    for (size_t f = 0; f < equation->field_count; f++) {
        double *by_value = &self->by_value[f * rows * size];
        for (size_t r = 0; r < rows; r++)
#pragma omp simd
            for (size_t i = 0; i < size; i++)
                by_value[r * size + i] *= self->slopes[f * size + i];
        nff_refine_transposed(&equation->refinement, rows, by_value,
                              &jacobian[f * equation->node_sites->count], self->nodes,
                              self->scratch);
    }
    return true;
}

bool nff_inversion_predict(nff_inversion *self, const nff_inverse_problem *problem,
                           const double *shift, const double *nearby) {
    const nff_equation *equation = self->equation;
    const size_t size = equation->mesh_sites->count;
    self->failure.status = NFF_SUCCESS;
    memcpy(self->values, problem->base, equation->field_count * size * sizeof(double));
    nff_equation_refine(equation, shift, self->values, self->scratch);
    for (size_t f = 0; f < equation->field_count; f++)
        nff_monotone_bulk()->to_values(&problem->flows[f], &self->values[f * size],
                                       &self->slopes[f * size], size);
    const double *source =
        equation->f < equation->field_count ? &self->values[equation->f * size] : equation->source;
    if (!nff_solver_linearise(self->solver, &self->values[equation->k * size], source, nearby,
                              self->u, &self->failure))
        return false;
    for (size_t r = 0; r < problem->rows; r++)
        self->predicted[r] =
            (nff_stencil_value(&problem->sensors[r], self->u) - problem->u_datum) / problem->u_unit;
    return true;
}

/* cross = J C = J covariance − (J Eᵀ) E */
static void form_cross(nff_inversion *self, const nff_inverse_problem *problem) {
    const int rows = (int)problem->rows, nodes = (int)self->nodes,
              known = (int)problem->explained_rows;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, nodes, nodes, 1, self->jacobian,
                nodes, problem->covariance, (int)problem->stride, 0, self->cross, nodes);
    if (known == 0)
        return;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, rows, known, nodes, 1, self->jacobian,
                nodes, problem->explained, nodes, 0, self->overlap, known);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, nodes, known, -1, self->overlap,
                known, problem->explained, nodes, 1, self->cross, nodes);
}

/* (S3): shift + step = C Jᵀ (J C Jᵀ + noise)⁻¹ (readings − predicted + J shift) */
static bool form_step(nff_inversion *self, const nff_inverse_problem *problem,
                      const double *shift) {
    const int rows = (int)problem->rows, nodes = (int)self->nodes;
    nff_cholesky *system = &self->system;
    form_cross(self, problem);
    nff_cholesky_begin(system, problem->rows);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, rows, rows, nodes, 1, self->cross, nodes,
                self->jacobian, nodes, 0, system->matrix, (int)system->stride);
    for (size_t r = 0; r < problem->rows; r++)
        system->vector[r] = problem->readings[r] - self->predicted[r];
    const double misfit = cblas_ddot(rows, system->vector, 1, system->vector, 1) / rows;
    for (size_t r = 0; r < problem->rows; r++)
        system->matrix[r * (system->stride + 1)] +=
            problem->noise[r] + misfit_as_noise * misfit_as_noise * misfit;
    cblas_dgemv(CblasRowMajor, CblasNoTrans, rows, nodes, 1, self->jacobian, nodes, shift, 1, 1,
                system->vector, 1);
    if (!nff_cholesky_factor(system) || !isfinite(nff_cholesky_solve(system)))
        return false;
    memcpy(self->step, shift, self->nodes * sizeof *shift);
    cblas_dgemv(CblasRowMajor, CblasTrans, rows, nodes, 1, self->cross, nodes, system->solution, 1,
                -1, self->step, 1);
    return true;
}

/* Aitken's estimate of the relaxation that cancels an oscillation between two steps. */
static double relax(const nff_inversion *self, double last_relaxation) {
    double along = 0, square = 0;
    for (size_t i = 0; i < self->nodes; i++) {
        const double change = self->step[i] - self->last_step[i];
        along += self->last_step[i] * change;
        square += change * change;
    }
    return along < 0 ? fmax(0.05, fmin(-last_relaxation * along / square, 1)) : 1;
}

/* The mean of d log k / dt over the mesh. */
static double log_rate(const nff_inversion *self) {
    const size_t size = self->equation->mesh_sites->count, first = self->equation->k * size;
    double sum = 0;
    for (size_t i = first; i < first + size; i++)
        sum += self->slopes[i] / self->values[i];
    return sum / (double)size;
}

/* Steps also end at readings that no fields can give, such as a head below the boundary's. */
static bool meets_readings(const nff_inversion *self, const nff_inverse_problem *problem) {
    for (size_t r = 0; r < problem->rows; r++)
        if (fabs(problem->readings[r] - self->predicted[r]) >
            8 * sqrt(problem->noise[r]) + harmless_misfit)
            return false;
    return true;
}

nff_outcome nff_invert(nff_inversion *self, const nff_inverse_problem *problem, double *shift) {
    const int nodes = (int)self->nodes;
    double relaxation = 1;
    for (size_t count = 0;; count++) {
        if (!nff_inversion_predict(self, problem, shift, NULL) ||
            !nff_inversion_differentiate(self, problem, NULL, self->jacobian) ||
            !form_step(self, problem, shift))
            return NFF_UNSOLVED;
        const double longest = fabs(self->step[cblas_idamax(nodes, self->step, 1)]);
        if (longest < tolerance || count == MOST_STEPS)
            return longest < tolerance && meets_readings(self, problem) ? NFF_CONVERGED
                                                                        : NFF_UNSETTLED;
        relaxation = fmin(count > 0 ? relax(self, relaxation) : 1,
                          longest_log_step / (longest * log_rate(self)));
        cblas_daxpy(nodes, relaxation, self->step, 1, shift, 1);
        memcpy(self->last_step, self->step, self->nodes * sizeof(double));
    }
}

void nff_inversion_close(nff_inversion *self) {
    nff_solver_close(self->solver);
    nff_pool_free(&self->pool);
    *self = (nff_inversion){0};
}
