#include "gp/likelihood/block_density.h"

#include "gp/flow/skew.h"
#include "gp/likelihood/u_rows.h"

#include <float.h>
#include <string.h>

/* A regime whose posterior chance is below e to this power adds no gradient. */
static const double negligible_regime = -20;

void nff_block_density_init(nff_block_density *self, const nff_observations *observations,
                            size_t most_points, nff_pool *pool) {
    const size_t sensors = nff_min(most_points, NFF_MOST_TABLE);
    const size_t rows =
        observations->node_count > 0 ? nff_max(observations->largest_block, sensors) : sensors;
    self->points = NFF_NEW(pool, nff_point, most_points);
    self->loadings = NFF_NEW(pool, double, most_points *NFF_MOST_MODES);
    self->by_channel = NFF_NEW(pool, double, most_points *NFF_MOST_CHANNELS);
    self->by_covariance = NFF_NEW(pool, double, most_points *most_points);
    self->slot = NFF_NEW(pool, uint32_t, most_points);
    self->steps = NFF_NEW(pool, nff_monotone_step, rows);
    self->inner = NFF_NEW(pool, double, rows);
    self->residuals = NFF_NEW(pool, double, rows);
    self->by_residual = NFF_NEW(pool, double, rows);
    self->effects = NFF_NEW(pool, double, rows);
    self->by_effect = NFF_NEW(pool, double, rows);
    self->expected = NFF_NEW(pool, double, rows);
    self->projected = NFF_NEW(pool, double, rows * observations->node_count);
    nff_student_init(&self->density, rows, pool);
}

void nff_block_density_free(nff_block_density *self) {
    nff_covariance_table_free(&self->table);
}

static double *channels_of(const nff_block_density *self, size_t row) {
    return &self->by_channel[row * NFF_MOST_CHANNELS];
}

bool nff_block_density_tabulate(nff_block_density *self, const nff_unpacked *at,
                                const nff_batch *batch, double *by_theta, nff_error *error) {
    const size_t count = batch->point_count;
    self->at = at;
    self->batch = batch;
    self->sums.theta = by_theta;
    for (size_t i = 0; i < count; i++) {
        self->points[i].loading = &self->loadings[i * at->reference.structure->modes];
        nff_basis_forward(at->basis, &at->reference, batch->points[i], &self->points[i]);
    }
    if (by_theta) {
        memset(self->by_covariance, 0, count * count * sizeof(double));
        memset(self->by_channel, 0, count * NFF_MOST_CHANNELS * sizeof(double));
    }
    return nff_covariance_tabulate(&self->table, &at->reference, self->points, count,
                                   by_theta != NULL, error);
}

static void open_panel(nff_block_density *self, const nff_linearised *solution) {
    const nff_panel *panel = self->panel;
    nff_cholesky *whole = &self->density.whole;
    nff_student_begin(&self->density, panel->row_count + (solution ? solution->rows : 0),
                      self->at->reference.dof);
    for (size_t i = 0; i < panel->row_count; i++) {
        const nff_point *point = &self->points[panel->rows[i]];
        const double *source = &self->table.matrix[panel->rows[i] * self->table.count];
        double *target = &whole->matrix[i * whole->stride];
        for (size_t j = i; j < panel->row_count; j++)
            target[j] = source[panel->rows[j]];
        target[i] += point->noise;
        self->effects[i] = nff_regime_effect(&self->at->reference, point);
        self->slot[panel->rows[i]] = (uint32_t)i;
    }
    if (solution)
        nff_u_rows_open(self, solution);
}

static void close_panel(nff_block_density *self, const nff_linearised *solution) {
    const nff_panel *panel = self->panel;
    nff_student *density = &self->density;
    nff_student_finish(density);
    for (size_t i = 0; i < panel->row_count; i++) {
        const double *source = &density->by_covariance[i * density->whole.stride];
        double *target = &self->by_covariance[panel->rows[i] * self->table.count];
        for (size_t j = 0; j <= i; j++)
            target[panel->rows[j]] += source[j];
        nff_noise_backward(&self->points[panel->rows[i]], source[i],
                           channels_of(self, panel->rows[i]));
    }
    if (solution)
        nff_u_rows_close(self, solution);
    self->sums.theta[NFF_LOG_DOF] += density->by_dof * nff_dof_slope(&self->at->reference);
}

static bool is_skewed(const nff_block_density *self, const nff_point *point) {
    return nff_surface_copies(self->at->reference.structure, point->field, NFF_SKEW) > 0;
}

/* Takes a member's readings through the flows, a field's run at a time. */
static void flow_forward(nff_block_density *self, const nff_member *member) {
    const size_t count = member->block->count;
    for (size_t first = 0, i = 0; first < count; first = i) {
        const size_t field = self->points[member->row[first]].field;
        const bool shifted = nff_is_shifted(self->at->reference.structure, field);
        for (; i < count && self->points[member->row[i]].field == field; i++)
            self->inner[i] =
                shifted ? nff_inner_value(&self->at->model->outer[field],
                                          &self->points[member->row[i]], member->block->value[i])
                        : member->block->value[i];
        nff_monotone_forward_all(&self->at->flow[field], &self->inner[first], i - first,
                                 &self->steps[first]);
    }
}

/* Equation (7), after flow_forward: a reading's residual σ S((t − m)/σ). Of its derivative in the
 * value, the flow's part is added to `log_slope` and the rest multiplies `slope`. */
static inline double residual_forward(const nff_block_density *self, const nff_member *member,
                                      size_t i, double *log_slope, double *slope) {
    const nff_point *point = &self->points[member->row[i]];
    const bool shifted = nff_is_shifted(self->at->reference.structure, point->field);
    double residual = self->steps[i].t - point->mean, rate = shifted ? 1 / point->gain : 1;
    if (is_skewed(self, point)) {
        const nff_skew_step skew = nff_skew_forward(residual / point->scale, point->skew);
        residual = point->scale * skew.value;
        rate *= skew.slope;
    }
    if (member->block->side[i] != NFF_EXACT)
        return residual;
    *log_slope += self->steps[i].log_slope;
    *slope *= rate;
    if (*slope < 1e-100 || *slope > 1e100) {
        *log_slope += log(*slope);
        *slope = 1;
    }
    return residual;
}

static void residual_backward(nff_block_density *self, const nff_member *member, size_t i) {
    const size_t row = member->row[i];
    const nff_point *point = &self->points[row];
    const double exact = member->block->side[i] == NFF_EXACT ? self->panel->sign : 0;
    double *by_channel = channels_of(self, row);
    double by_t = self->by_residual[self->slot[row]];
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
        const double by_inner =
            self->steps[i].slope *
            (by_t - exact * self->at->flow[point->field].slope[self->steps[i].piece]);
        by_channel[NFF_OFFSET] -= by_inner * outer->unit / point->gain;
        by_channel[NFF_GAIN] -= by_inner * (self->inner[i] - outer->pivot) + exact;
    }
    nff_monotone_backward(&self->steps[i], by_t, exact, &self->flow_sums[point->field]);
    if (self->at->reference.regime_count > 1)
        nff_regime_backward(&self->at->reference, point, self->by_effect[self->slot[row]],
                            by_channel);
}

static double density_in_regime(nff_block_density *self, const nff_member *member, size_t r) {
    const nff_regime *regime = &self->at->reference.regime[r];
    nff_student *density = &self->density;
    for (size_t i = 0; i < density->whole.size; i++)
        density->whole.vector[i] = density->side[i] == NFF_UNREAD
                                       ? 0
                                       : self->residuals[i] - regime->shift * self->effects[i];
    return regime->log_chance +
           nff_student_log_density(density, member->factors + r * member->censored);
}

/* Of the regime whose density was taken last. */
static void regime_backward(nff_block_density *self, size_t r, double share) {
    const nff_regime *regime = &self->at->reference.regime[r];
    nff_student *density = &self->density;
    if (self->scoring == NFF_PRECISION) {
        nff_student_add_precision(density, share);
        return;
    }
    nff_student_add_gradient(density, share);
    double by_shift = 0;
    for (size_t i = 0; i < density->whole.size; i++) {
        const double by = density->side[i] == NFF_UNREAD ? 0 : density->by_residual[i];
        self->by_residual[i] += by;
        self->by_effect[i] -= by * regime->shift;
        by_shift -= by * self->effects[i];
    }
    self->sums.theta[NFF_REGIME_ODDS] +=
        by_shift * regime->shift_slope + share * regime->log_chance_slope;
}

/* Each regime's gradient counts by its posterior chance. */
static double mix_regimes(nff_block_density *self, const nff_member *member) {
    const size_t regimes = self->at->reference.regime_count;
    double values[2] = {0};
    for (size_t r = 0; r < regimes; r++)
        values[r] = density_in_regime(self, member, r);
    const double total =
        regimes == 1 ? values[0]
                     : fmax(values[0], values[1]) + log1p(exp(-fabs(values[0] - values[1])));
    if (self->scoring == NFF_VALUE_ONLY || !isfinite(total))
        return total;
    memset(self->by_residual, 0, self->density.whole.size * sizeof(double));
    memset(self->by_effect, 0, self->density.whole.size * sizeof(double));
    for (size_t r = regimes; r-- > 0;) {
        if (values[r] - total < negligible_regime)
            continue;
        if (r + 1 < regimes)
            density_in_regime(self, member, r);
        regime_backward(self, r, self->panel->sign * (regimes == 1 ? 1 : exp(values[r] - total)));
    }
    return total;
}

static double score_member(nff_block_density *self, const nff_member *member) {
    const nff_block *block = member->block;
    const nff_linearised *solution = block->solution;
    double total = 0, slope = 1;
    memset(self->density.side, NFF_UNREAD, self->panel->row_count);
    flow_forward(self, member);
    for (size_t i = 0; i < block->count; i++) {
        const size_t slot = self->slot[member->row[i]];
        self->density.side[slot] = block->side[i];
        self->residuals[slot] = residual_forward(self, member, i, &total, &slope);
    }
    for (size_t r = 0; solution && r < solution->rows; r++)
        self->residuals[block->count + r] = solution->pseudo[r] - self->expected[r];
    if (!nff_student_mask(&self->density))
        return NAN;
    total += (slope == 1 ? 0 : log(slope)) + mix_regimes(self, member);
    if (self->scoring == NFF_GRADIENT && isfinite(total)) {
        for (size_t i = 0; i < block->count; i++)
            residual_backward(self, member, i);
        if (solution)
            nff_u_rows_backward(self, solution);
    }
    return total + (solution ? (NFF_TILT_VARIANCE + log(2 * M_PI * NFF_TILT_VARIANCE)) / 2 : 0);
}

double nff_block_density_score(nff_block_density *self, const nff_panel *panel,
                               nff_scoring scoring) {
    const nff_linearised *solution = panel->members[0].block->solution;
    self->panel = panel;
    self->scoring = scoring;
    open_panel(self, solution);
    double total = 0;
    for (size_t m = 0; m < panel->member_count && isfinite(total); m++)
        total += score_member(self, &panel->members[m]);
    if (scoring != NFF_VALUE_ONLY && isfinite(total))
        close_panel(self, solution);
    return panel->sign * total;
}

double nff_block_density_marginal(nff_block_density *self, const nff_member *member) {
    const nff_reference *reference = &self->at->reference;
    double total = 0, slope = 1;
    flow_forward(self, member);
    for (size_t i = 0; i < member->block->count; i++) {
        const nff_point *point = &self->points[member->row[i]];
        const double variance =
            self->table.matrix[member->row[i] * (self->table.count + 1)] + point->noise;
        const double residual = residual_forward(self, member, i, &total, &slope);
        double density = 0;
        for (const nff_regime *regime = reference->regime;
             regime < reference->regime + reference->regime_count; regime++)
            density +=
                exp(regime->log_chance) *
                nff_student_marginal(residual - regime->shift * nff_regime_effect(reference, point),
                                     variance, reference->dof, member->block->side[i]);
        total += log(density + DBL_MIN);
    }
    return total + log(slope);
}

void nff_block_density_collect(nff_block_density *self) {
    const nff_reference *reference = &self->at->reference;
    nff_covariance_backward(&self->table, self->by_covariance, self->by_channel, self->sums.theta);
    for (size_t i = 0; i < self->table.count; i++) {
        nff_point_backward(&self->points[i], channels_of(self, i), &self->sums);
        nff_basis_backward(self->at->basis, reference->structure, self->batch->points[i],
                           channels_of(self, i), self->sums.theta);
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
