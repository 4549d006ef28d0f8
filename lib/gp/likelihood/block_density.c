#include "gp/likelihood/block_density.h"

#include "gp/flow/skew.h"

#include <cblas.h>
#include <float.h>
#include <stdlib.h>
#include <string.h>

void nff_block_density_init(nff_block_density *self, const nff_observations *observations,
                            size_t most_points, nff_pool *pool) {
    const size_t readings = observations->largest_block;
    self->points = NFF_NEW(pool, nff_point, most_points);
    self->loadings = NFF_NEW(pool, double, most_points *NFF_MOST_MODES);
    self->by_channel = NFF_NEW(pool, double, most_points *NFF_MOST_CHANNELS);
    self->covariance = NFF_NEW(pool, double, most_points *most_points);
    self->by_covariance = NFF_NEW(pool, double, most_points *most_points);
    self->steps = NFF_NEW(pool, nff_monotone_step, readings);
    self->inner = NFF_NEW(pool, double, readings);
    self->residuals = NFF_NEW(pool, double, readings);
    self->by_residual = NFF_NEW(pool, double, readings);
    self->effects = NFF_NEW(pool, double, readings);
    self->by_effect = NFF_NEW(pool, double, readings);
    self->expected = NFF_NEW(pool, double, readings);
    self->projected = NFF_NEW(pool, double, readings * observations->node_count);
    self->rows = NFF_NEW(pool, uint32_t, most_points);
    nff_student_init(&self->density, readings, pool);
}

void nff_block_density_free(nff_block_density *self) {
    free(self->parts);
}

static double *channels_of(const nff_block_density *self, size_t row) {
    return &self->by_channel[row * NFF_MOST_CHANNELS];
}

static double *parts_of(const nff_block_density *self, size_t row, size_t column, size_t width) {
    return &self->parts[(row * (row + 1) / 2 + column) * width];
}

bool nff_block_density_tabulate(nff_block_density *self, const nff_unpacked *at,
                                const nff_batch *batch, double *by_theta, nff_error *error) {
    const size_t count = batch->point_count, width = nff_covariance_parts(&at->reference);
    double *parts =
        nff_grow(self->parts, &self->parts_room, count * (count + 1) / 2 * width, sizeof *parts);
    if (!parts)
        return nff_out_of_memory(error);
    self->parts = parts;
    self->at = at;
    self->batch = batch;
    self->sums.theta = by_theta;
    for (size_t i = 0; i < count; i++) {
        self->points[i].loading = &self->loadings[i * at->reference.structure->modes];
        nff_basis_forward(at->basis, &at->reference, batch->points[i], &self->points[i]);
        for (size_t j = 0; j <= i; j++)
            self->covariance[i * count + j] = self->covariance[j * count + i] = nff_covariance(
                &at->reference, &self->points[i], &self->points[j], parts_of(self, i, j, width));
    }
    return true;
}

/* Readings of u have the covariance J Σ Jᵀ + noise, and J Σ with the others. */
static void open_solution(nff_block_density *self, const nff_linearised *solution) {
    const nff_observations *observations = self->at->basis->observations;
    const size_t direct = self->member->block->count, width = self->batch->point_count;
    const int rows = (int)solution->rows, nodes = (int)observations->node_count;
    nff_cholesky *whole = &self->density.whole;
    double *block = &whole->matrix[direct * whole->stride];
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, nodes, nodes, 1,
                solution->jacobian, nodes, self->covariance, (int)width, 0, self->projected, nodes);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, rows, rows, nodes, 1, self->projected,
                nodes, solution->jacobian, nodes, 0, block + direct, (int)whole->stride);
    for (size_t r = 0; r < solution->rows; r++) {
        for (size_t i = 0; i < direct; i++)
            nff_cholesky_set(whole, direct + r, i,
                             cblas_ddot(nodes, &solution->jacobian[r * observations->node_count], 1,
                                        &self->covariance[self->member->row[i] * width], 1));
        self->expected[r] = self->effects[direct + r] = 0;
        for (size_t node = 0; node < observations->node_count; node++) {
            const double weight = solution->jacobian[r * observations->node_count + node];
            self->expected[r] += weight * self->points[node].mean;
            self->effects[direct + r] +=
                weight * nff_regime_effect(&self->at->reference, &self->points[node]);
        }
        block[r * whole->stride + direct + r] +=
            solution->extra_variance[r] +
            (r < solution->readings
                 ? nff_u_noise(self->at->reference.theta, solution->value[r], observations->u_floor)
                 : 0);
    }
}

void nff_block_density_open(nff_block_density *self, const nff_member *member) {
    const nff_block *block = member->block;
    nff_cholesky *whole = &self->density.whole;
    self->member = member;
    nff_student_begin(&self->density, block->count + (block->solution ? block->solution->rows : 0),
                      self->at->reference.dof);
    for (size_t i = 0; i < block->count; i++) {
        const double *source = &self->covariance[member->row[i] * self->batch->point_count];
        double *target = &whole->matrix[i * whole->stride];
        for (size_t j = 0; j < block->count; j++)
            target[j] = source[member->row[j]];
        target[i] += self->points[member->row[i]].noise;
        self->effects[i] = nff_regime_effect(&self->at->reference, &self->points[member->row[i]]);
    }
    if (block->solution)
        open_solution(self, block->solution);
}

static bool is_skewed(const nff_block_density *self, const nff_point *point) {
    return nff_surface_copies(self->at->reference.structure, point->field, NFF_SKEW) > 0;
}

/* Sets a reading's residual σ S((t − m)/σ), and returns the log of its derivative in the value. */
static double residual_forward(nff_block_density *self, size_t i, double value) {
    const nff_point *point = &self->points[self->member->row[i]];
    const nff_knots *knots = &self->at->model->fitted.knots[point->field];
    const nff_side side = value <= knots->lower   ? NFF_AT_MOST
                          : value >= knots->upper ? NFF_AT_LEAST
                                                  : NFF_EXACT;
    self->density.side[i] = side;
    const bool shifted = nff_is_shifted(self->at->reference.structure, point->field);
    self->inner[i] =
        shifted ? nff_inner_value(&self->at->model->outer[point->field], point, value) : value;
    self->steps[i] = nff_monotone_forward(&self->at->flow[point->field], self->inner[i]);
    double residual = self->steps[i].t - point->mean, log_slope = self->steps[i].log_slope;
    if (point->gain != 1)
        log_slope -= log(point->gain);
    if (is_skewed(self, point)) {
        const nff_skew_step skew = nff_skew_forward(residual / point->scale, point->skew);
        residual = point->scale * skew.value;
        log_slope += log(skew.slope);
    }
    self->residuals[i] = residual;
    return side == NFF_EXACT ? log_slope : 0;
}

static void residual_backward(nff_block_density *self, size_t i) {
    const nff_point *point = &self->points[self->member->row[i]];
    const double exact = self->density.side[i] == NFF_EXACT;
    double *by_channel = channels_of(self, self->member->row[i]);
    double by_t = self->by_residual[i];
    if (is_skewed(self, point)) {
        const double r = (self->steps[i].t - point->mean) / point->scale;
        const nff_skew_step skew = nff_skew_forward(r, point->skew);
        const double by_value = by_t * point->scale, by_slope = exact / skew.slope;
        const double by_r = by_value * skew.slope + by_slope * skew.curvature;
        by_channel[NFF_SCALE] += by_value * skew.value - by_r * r;
        by_channel[NFF_SKEW] += by_value * skew.value_by_skew + by_slope * skew.slope_by_skew;
        by_t = by_r / point->scale;
    }
    by_channel[NFF_MEAN] -= by_t;
    if (nff_is_shifted(self->at->reference.structure, point->field)) {
        const nff_outer *outer = &self->at->model->outer[point->field];
        const double by_inner = self->steps[i].slope * (by_t - exact * self->steps[i].piece_slope);
        by_channel[NFF_OFFSET] -= by_inner * outer->unit / point->gain;
        by_channel[NFF_GAIN] -= by_inner * (self->inner[i] - outer->pivot) + exact;
    }
    nff_monotone_backward(&self->steps[i], by_t, exact, &self->flow_sums[point->field]);
}

static double add_in_regime(nff_block_density *self, const nff_regime *regime, bool censored,
                            double share) {
    nff_student *density = &self->density;
    for (size_t i = 0; i < density->whole.size; i++)
        density->whole.vector[i] = self->residuals[i] - regime->shift * self->effects[i];
    const double value = regime->log_chance + nff_student_add(density, censored, share);
    if (share == 0)
        return value;
    double by_shift = 0;
    for (size_t i = 0; i < density->whole.size; i++) {
        self->by_residual[i] += density->by_residual[i];
        self->by_effect[i] -= density->by_residual[i] * regime->shift;
        by_shift -= density->by_residual[i] * self->effects[i];
    }
    self->sums.theta[NFF_REGIME_ODDS] +=
        by_shift * regime->shift_slope + share * regime->log_chance_slope;
    return value;
}

/* Each regime's gradient counts by its posterior chance. */
static double add_over_regimes(nff_block_density *self, bool censored) {
    const nff_reference *reference = &self->at->reference;
    memset(self->by_residual, 0, self->density.whole.size * sizeof(double));
    memset(self->by_effect, 0, self->density.whole.size * sizeof(double));
    if (reference->regime_count == 1)
        return add_in_regime(self, &reference->regime[0], censored, 1);
    const double values[] = {add_in_regime(self, &reference->regime[0], censored, 0),
                             add_in_regime(self, &reference->regime[1], censored, 0)};
    const double total = fmax(values[0], values[1]) + log1p(exp(-fabs(values[0] - values[1])));
    for (size_t r = 0; r < 2; r++)
        if (values[r] - total > -40)
            add_in_regime(self, &reference->regime[r], censored, exp(values[r] - total));
    return total;
}

static void effect_backward(nff_block_density *self, size_t row, double by_effect) {
    const nff_point *point = &self->points[row];
    channels_of(self, row)[NFF_LOADING] += by_effect * point->scale;
    channels_of(self, row)[NFF_SCALE] += by_effect * nff_regime_effect(&self->at->reference, point);
}

static void solution_backward(nff_block_density *self, const nff_linearised *solution) {
    const size_t direct = self->member->block->count,
                 nodes = self->at->basis->observations->node_count;
    for (size_t node = 0; node < nodes; node++) {
        double by_mean = 0, by_effect = 0;
        for (size_t r = 0; r < solution->rows; r++) {
            by_mean -= self->by_residual[direct + r] * solution->jacobian[r * nodes + node];
            by_effect += self->by_effect[direct + r] * solution->jacobian[r * nodes + node];
        }
        channels_of(self, node)[NFF_MEAN] += by_mean;
        if (by_effect != 0)
            effect_backward(self, node, by_effect);
    }
}

double nff_block_density_add(nff_block_density *self, const double *values, const double *pseudo) {
    const nff_block *block = self->member->block;
    double total = 0;
    bool censored = false;
    for (size_t i = 0; i < block->count; i++) {
        total += residual_forward(self, i, values[i]);
        censored = censored || self->density.side[i] != NFF_EXACT;
    }
    for (size_t r = 0; block->solution && r < block->solution->rows; r++)
        self->residuals[block->count + r] = pseudo[r] - self->expected[r];
    total += add_over_regimes(self, censored);
    for (size_t i = 0; i < block->count; i++) {
        residual_backward(self, i);
        if (self->by_effect[i] != 0)
            effect_backward(self, self->member->row[i], self->by_effect[i]);
    }
    if (!block->solution)
        return total;
    solution_backward(self, block->solution);
    return total + (NFF_TILT_VARIANCE + log(2 * M_PI * NFF_TILT_VARIANCE)) / 2;
}

double nff_block_density_marginal(nff_block_density *self, const nff_member *member) {
    const nff_reference *reference = &self->at->reference;
    double total = 0;
    self->member = member;
    for (size_t i = 0; i < member->block->count; i++) {
        const size_t row = member->row[i];
        const nff_point *point = &self->points[row];
        const double variance =
            self->covariance[row * (self->batch->point_count + 1)] + point->noise;
        double density = 0;
        total += residual_forward(self, i, member->block->value[i]);
        for (size_t r = 0; r < reference->regime_count; r++) {
            const nff_regime *regime = &reference->regime[r];
            const double residual =
                self->residuals[i] - regime->shift * nff_regime_effect(reference, point);
            density +=
                exp(regime->log_chance) *
                nff_student_marginal(residual, variance, reference->dof, self->density.side[i]);
        }
        total += log(density + DBL_MIN);
    }
    return total;
}

bool nff_block_density_simulate(nff_block_density *self, nff_rng *rng, double *values,
                                double *pseudo) {
    const size_t direct = self->member->block->count, size = self->density.whole.size;
    if (!nff_student_factor(&self->density))
        return false;
    double *residuals = self->density.by_residual;
    const double scale = nff_student_scale(self->density.dof, 0, 0, rng);
    nff_rng_normals(rng, residuals, size);
    nff_cholesky_colour(&self->density.whole, residuals, residuals);
    const nff_regime *regimes = self->at->reference.regime;
    const double shift = regimes[log(nff_rng_uniform(rng)) > regimes[0].log_chance].shift;
    for (size_t i = 0; i < size; i++)
        residuals[i] = scale * residuals[i] + shift * self->effects[i];
    for (size_t i = 0; i < direct; i++) {
        const nff_point *point = &self->points[self->member->row[i]];
        values[i] =
            point->mean + point->scale * nff_skew_inverse(residuals[i] / point->scale, point->skew);
    }
    for (size_t first = 0, end = 0; first < direct; first = end) {
        const size_t field = self->points[self->member->row[first]].field;
        while (end < direct && self->points[self->member->row[end]].field == field)
            end++;
        nff_monotone_bulk()->to_values(&self->at->flow[field], values + first, NULL, end - first);
        for (size_t i = first; i < end && nff_is_shifted(self->at->reference.structure, field); i++)
            values[i] = nff_outer_value(&self->at->model->outer[field],
                                        &self->points[self->member->row[i]], values[i]);
    }
    for (size_t r = 0; direct + r < size; r++)
        pseudo[r] = self->expected[r] + residuals[direct + r];
    return true;
}

static void close_solution(nff_block_density *self, const nff_linearised *solution) {
    const size_t direct = self->member->block->count, width = self->batch->point_count;
    const size_t stride = self->density.whole.stride;
    const size_t node_count = self->at->basis->observations->node_count;
    const int rows = (int)solution->rows, nodes = (int)node_count;
    const double *theta = self->at->reference.theta;
    double *block = &self->density.by_covariance[direct * stride];
    const double absolute = exp(2 * theta[NFF_LOG_U_NOISE]),
                 share = exp(2 * theta[NFF_LOG_U_SHARE]);
    for (size_t r = 0; r < solution->rows; r++) {
        const double by_noise = r < solution->readings ? 2 * block[r * stride + direct + r] : 0,
                     value = solution->value[r];
        self->sums.theta[NFF_LOG_U_NOISE] += by_noise * absolute;
        self->sums.theta[NFF_LOG_U_SHARE] += by_noise * share * value * value;
        for (size_t i = 0; i < direct; i++)
            cblas_daxpy(nodes, block[r * stride + i], &solution->jacobian[r * node_count], 1,
                        &self->by_covariance[self->member->row[i] * width], 1);
        for (size_t q = 0; q < r; q++)
            block[q * stride + direct + r] = block[r * stride + direct + q];
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, nodes, rows, 1, block + direct,
                (int)stride, solution->jacobian, nodes, 0, self->projected, nodes);
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, nodes, nodes, rows, 1, solution->jacobian,
                nodes, self->projected, nodes, 1, self->by_covariance, (int)width);
}

void nff_block_density_close(nff_block_density *self) {
    const nff_member *member = self->member;
    nff_student *density = &self->density;
    nff_student_finish(density);
    for (size_t i = 0; i < member->block->count; i++) {
        const double *source = &density->by_covariance[i * density->whole.stride];
        double *target = &self->by_covariance[member->row[i] * self->batch->point_count];
        for (size_t j = 0; j <= i; j++)
            target[member->row[j]] += source[j];
        nff_noise_backward(&self->points[member->row[i]], source[i],
                           channels_of(self, member->row[i]));
    }
    if (member->block->solution)
        close_solution(self, member->block->solution);
    self->sums.theta[NFF_LOG_DOF] += density->by_dof * nff_dof_slope(&self->at->reference);
    nff_student_restart(density);
}

/* The rows of the table that may hold a gradient, in increasing order. */
static size_t list_rows(nff_block_density *self, bool only_open) {
    const size_t leading =
        only_open ? self->at->basis->observations->node_count : self->batch->point_count;
    size_t count = 0;
    for (; count < leading; count++)
        self->rows[count] = (uint32_t)count;
    for (size_t i = 0; only_open && i < self->member->block->count; i++)
        self->rows[count++] = self->member->row[i];
    return count;
}

void nff_block_density_collect(nff_block_density *self, bool only_open, bool probe) {
    const nff_reference *reference = &self->at->reference;
    const size_t count = list_rows(self, only_open), width = self->batch->point_count;
    const size_t parts = nff_covariance_parts(reference);
    for (size_t a = 0; a < count; a++) {
        const size_t i = self->rows[a];
        double *by_entry = &self->by_covariance[i * width];
        for (size_t b = 0; b < a; b++)
            by_entry[self->rows[b]] *= 2; /* for its mirror image */
        const nff_covariance_row row = {self->points,
                                        i,
                                        a + 1,
                                        self->rows,
                                        by_entry,
                                        &self->covariance[i * width],
                                        parts_of(self, i, 0, parts)};
        if (!probe)
            nff_covariance_backward(reference, &row, self->by_channel, self->sums.theta);
        for (size_t b = 0; b <= a; b++)
            by_entry[self->rows[b]] = 0;
    }
    /* The products for readings of u also fill the nodes' upper triangle. */
    for (size_t i = 0, nodes = self->at->basis->observations->node_count; i < nodes; i++)
        memset(&self->by_covariance[i * width], 0, nodes * sizeof(double));
    for (size_t a = 0; a < count; a++) {
        const size_t i = self->rows[a];
        double *by_channel = channels_of(self, i);
        nff_point_backward(&self->points[i], by_channel, &self->sums);
        if (probe)
            by_channel[NFF_LOADING + reference->structure->modes - 1] =
                self->points[i].scale * by_channel[NFF_MEAN];
        nff_basis_backward(self->at->basis, reference->structure, self->batch->points[i],
                           by_channel, self->sums.theta);
    }
    nff_reference_finish(reference, &self->sums);
}

void nff_block_density_collect_flows(nff_block_density *self) {
    const nff_reference *reference = &self->at->reference;
    for (size_t f = 0; f < reference->layout->field_count; f++) {
        const nff_field_layout *field = &reference->layout->field[f];
        nff_monotone_gradient(&self->at->flow[f], reference->theta[field->slots + NFF_BEND],
                              &self->flow_sums[f], &self->sums.theta[field->slots + NFF_BEND],
                              &self->sums.theta[field->surface[NFF_SPLINE]]);
    }
}
