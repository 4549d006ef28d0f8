/* A channel at point i changes Σ by e_i d_iᵀ + d_i e_iᵀ, where d_i is row i of a table D. With Q
 * the members' mean precision and Y = DQ, two such channels have the information
 *
 *   T (Q ∘ Y_a D_bᵀ + Y_a ∘ Y_bᵀ),
 *
 * and two scalars T tr(Y_a Y_b)/2. Gaps make the members' precisions differ from Q. Each adds the
 * information in the variance of one reading given the others. */
#include "gp/information/fisher.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

/* A censored reading tells about this much of what an exact one does about a variance. */
static const double censored_share = 0.3;

/* The channels that change Σ, in the order of their columns. The modes lie before the last. */
enum { NOISE, STRETCH, FIRST_MODE, MOST_CHANGES = FIRST_MODE + NFF_MOST_MODES + 1 };

typedef struct {
    nff_columns_of columns;
    const double *table; /* D, or NULL if it is σ times a loading, or else the noise's diagonal */
    double *product;     /* Y */
} change;

typedef struct {
    nff_block_density *density;
    nff_jacobian *jacobian;
    size_t n, width, change_count; /* points, columns */
    nff_columns_of scalars, shared, channel[NFF_MOST_CHANNELS], student, shape;
    change changes[MOST_CHANGES];
    size_t shape_first[NFF_MAX_FIELDS + 1]; /* each field's columns in `shape` */

    double members, *readings, *presence; /* of the sign in hand; the last two per point */
    double *precision, *covariance;       /* Q, and Σ with the noise */
    double *by_scalar, *by_stretch;       /* the derivatives of Σ */
    double *products, *transposed;        /* each scalar's Y and Yᵀ */
    double *block, *half, *scaled, *leaving_out, *vector;
    nff_hermite_series *series;
    double *sum, *matrix; /* the information of the sign in hand, and of both */
} batch_work;

static void multiply(CBLAS_TRANSPOSE left, CBLAS_TRANSPOSE right, size_t rows, size_t columns,
                     size_t depth, double scale, const double *a, size_t a_stride, const double *b,
                     size_t b_stride, double keep, double *c, size_t c_stride) {
    if (rows > 0 && columns > 0)
        cblas_dgemm(CblasRowMajor, left, right, (int)rows, (int)columns, (int)depth, scale, a,
                    (int)a_stride, b, (int)b_stride, keep, c, (int)c_stride);
}

/* sum[a, b] += J_aᵀ block J_b */
static void project(const batch_work *self, const double *jacobian, nff_columns_of a,
                    nff_columns_of b) {
    const size_t n = self->n, width = self->width;
    multiply(CblasNoTrans, CblasNoTrans, n, b.count, n, 1, self->block, n, jacobian + b.first,
             width, 0, self->half, b.count);
    multiply(CblasTrans, CblasNoTrans, a.count, b.count, n, 1, jacobian + a.first, width,
             self->half, b.count, 1, &self->sum[a.first * width + b.first], width);
}

static nff_columns_of spanning(nff_columns_of first, nff_columns_of last) {
    return (nff_columns_of){first.first, last.first + last.count - first.first};
}

static bool add_shape_columns(batch_work *self, nff_error *error) {
    const nff_reference *reference = &self->density->at->reference;
    nff_jacobian *jacobian = self->jacobian;
    self->shape.first = jacobian->count;
    for (size_t f = 0; f < reference->layout->field_count; f++) {
        const nff_field_layout *field = &reference->layout->field[f];
        const size_t knots = nff_surface_copies(reference->structure, f, NFF_SPLINE) *
                             field->anchors[NFF_SPLINE].count;
        nff_columns_of own;
        self->shape_first[f] = jacobian->count;
        if (!nff_jacobian_add(jacobian, 1 + knots, &own, error))
            return false;
        for (size_t k = 0; k <= knots; k++)
            jacobian->index[own.first + k] =
                k == 0 ? field->slots + NFF_BEND : field->surface[NFF_SPLINE] + k - 1;
    }
    self->shape_first[reference->layout->field_count] = jacobian->count;
    self->shape.count = jacobian->count - self->shape.first;
    return true;
}

static bool add_channels(batch_work *self, size_t first, size_t end, nff_error *error) {
    for (size_t c = first; c < end; c++)
        if (!nff_jacobian_add_channel(self->jacobian, self->density, c, &self->channel[c], error))
            return false;
    return true;
}

/* The flow's parameters lie between σ's and the mean's, since they act as both. Among σ's is the
 * log of a snapshot's τ. */
static bool list_columns(batch_work *self, nff_error *error) {
    const nff_reference *reference = &self->density->at->reference;
    const size_t channels = NFF_LOADING + reference->structure->modes;
    nff_jacobian *jacobian = self->jacobian;
    if (!nff_jacobian_begin(jacobian, reference->layout, error) ||
        !nff_jacobian_add(jacobian, nff_covariance_scalars(reference, NULL), &self->scalars,
                          error) ||
        !nff_jacobian_add(jacobian, NFF_SHARED_SLOTS, &self->shared, error) ||
        !add_channels(self, NFF_NOISE, NFF_SKEW, error) ||
        !add_channels(self, NFF_LOADING, channels, error) ||
        !add_channels(self, NFF_SCALE, NFF_NOISE, error) ||
        !nff_jacobian_add(jacobian, 1, &self->student, error) ||
        !add_channels(self, NFF_SKEW, NFF_LOADING, error) || !add_shape_columns(self, error) ||
        !add_channels(self, NFF_MEAN, NFF_SCALE, error) ||
        !nff_jacobian_finish(jacobian, self->n, error))
        return false;
    nff_covariance_scalars(reference, jacobian->index);
    for (size_t s = 0; s < NFF_SHARED_SLOTS; s++)
        jacobian->index[self->shared.first + s] = s;
    jacobian->index[self->student.first] = SIZE_MAX;
    self->width = jacobian->count;
    for (size_t c = 0; c < channels; c++)
        nff_jacobian_fill(jacobian, self->density, c, self->channel[c]);
    for (size_t i = 0; i < self->n; i++)
        jacobian->matrix[i * self->width + self->student.first] = 1;
    self->change_count = FIRST_MODE + reference->structure->modes + 1;
    self->changes[NOISE].columns = self->channel[NFF_NOISE];
    self->changes[STRETCH].columns = self->channel[NFF_STRETCH];
    for (size_t c = NFF_LOADING; c < channels; c++)
        self->changes[FIRST_MODE + c - NFF_LOADING].columns = self->channel[c];
    self->changes[self->change_count - 1].columns = spanning(self->channel[NFF_SCALE], self->shape);
    return true;
}

static double *take(double **next, size_t count) {
    *next += count;
    return *next - count;
}

static bool make_room(nff_fisher *owner, batch_work *self, nff_error *error) {
    const size_t n = self->n, width = self->width, tables = self->scalars.count * n * n;
    const size_t series = n * sizeof(nff_hermite_series) / sizeof(double);
    const size_t size = 3 * n + (4 + self->change_count) * n * n + 3 * tables + 3 * n * width +
                        series + 2 * width * width;
    double *next = nff_grow(owner->numbers, &owner->room, size, sizeof *next);
    if (!next)
        return nff_out_of_memory(error);
    owner->numbers = next;
    self->readings = take(&next, n);
    self->presence = take(&next, n);
    self->vector = take(&next, n);
    self->precision = take(&next, n * n);
    self->covariance = take(&next, n * n);
    self->block = take(&next, n * n);
    for (size_t c = 0; c < self->change_count; c++)
        self->changes[c].product = take(&next, n * n);
    self->by_stretch = memset(take(&next, n * n), 0, n * n * sizeof *next);
    self->by_scalar = memset(take(&next, tables), 0, tables * sizeof *next);
    self->products = take(&next, tables);
    self->transposed = take(&next, tables);
    self->half = take(&next, n * width);
    self->scaled = take(&next, n * width);
    self->leaving_out = take(&next, n * width);
    self->series = (nff_hermite_series *)take(&next, series);
    self->sum = take(&next, width * width);
    owner->matrix = self->matrix = memset(next, 0, width * width * sizeof *next);
    return true;
}

/* Twice what the panels of one sign, or of both for 0, add to the covariance's gradient. */
static bool sum_panels(nff_block_density *density, double sign, nff_scoring scoring, double *sum) {
    const nff_batch *batch = density->batch;
    const size_t n = batch->point_count;
    bool finite = true;
    memset(density->by_covariance, 0, n * n * sizeof(double));
    for (size_t p = 0; p < batch->panel_count; p++)
        if (batch->panels[p].sign != -sign)
            finite =
                finite && isfinite(nff_block_density_score(density, &batch->panels[p], scoring));
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++)
            sum[i * n + j] = sum[j * n + i] = 2 * density->by_covariance[i * n + j];
    return finite;
}

static void count_readings(batch_work *self, double sign) {
    const nff_batch *batch = self->density->batch;
    self->members = 0;
    memset(self->readings, 0, self->n * sizeof(double));
    memset(self->presence, 0, self->n * sizeof(double));
    for (const nff_panel *panel = batch->panels; panel < batch->panels + batch->panel_count;
         panel++)
        for (size_t m = 0; panel->sign == sign && m < panel->member_count; m++) {
            const nff_member *member = &panel->members[m];
            self->members++;
            for (size_t i = 0; i < member->block->count; i++) {
                const bool exact = member->block->side[i] == NFF_EXACT;
                self->readings[member->row[i]] += exact;
                self->presence[member->row[i]] += exact ? 1 : censored_share;
            }
        }
}

static bool is_sensor(const batch_work *self, size_t i) {
    return self->density->batch->points[i] >= self->density->at->basis->observations->node_count;
}

static double noise_at(const batch_work *self, size_t i) {
    return is_sensor(self, i) ? self->density->points[i].noise : 0;
}

static double deviation_at(const batch_work *self, size_t i) {
    return sqrt(self->covariance[i * (self->n + 1)]);
}

static void expand_flows(batch_work *self, const nff_flow_rates *rates) {
    for (size_t f = 0; f < self->density->at->basis->layout->field_count; f++) {
        const size_t first = self->shape_first[f], count = self->shape_first[f + 1] - first;
        double rest[NFF_SHAPE_PARAMETERS][NFF_SHAPE_PARAMETERS] = {{0}};
        for (size_t i = 0; i < self->n; i++) {
            const nff_point *point = &self->density->points[i];
            if (point->field == f && self->presence[i] > 0)
                nff_hermite_expand(&rates[f], point, deviation_at(self, i), &self->series[i],
                                   self->readings[i], count > 1 ? rest : NULL);
            else if (point->field == f)
                self->series[i] = (nff_hermite_series){0};
        }
        for (size_t a = 0; a < count; a++)
            for (size_t b = 0; b <= a; b++)
                self->sum[(first + a) * self->width + first + b] += rest[a][b];
    }
}

/* `scaled` becomes the Jacobian with the flow's columns as those of one order. */
static void scale_flow_columns(const batch_work *self, size_t order) {
    for (size_t i = 0; i < self->n; i++) {
        const double *coefficient = self->series[i].coefficient[order];
        const double *source = &self->jacobian->matrix[i * self->width];
        const double rate = order == 1 ? -1 / deviation_at(self, i) : -1;
        const size_t f = self->density->points[i].field;
        double *row = &self->scaled[i * self->width];
        for (size_t p = 0; p < NFF_BY_BEND; p++) {
            const nff_columns_of own = self->channel[NFF_SKEW + p];
            for (size_t c = own.first; c < own.first + own.count; c++)
                row[c] = rate * coefficient[p] * source[c];
        }
        for (size_t c = self->shape_first[f]; c < self->shape_first[f + 1]; c++)
            row[c] = rate * coefficient[NFF_BY_BEND + c - self->shape_first[f]];
    }
}

/* Order k has the information T Q ∘ Rᵏ for the correlation R, and k/variance for each reading. */
static void add_order(const batch_work *self, size_t order) {
    const size_t n = self->n;
    for (size_t i = 0; i < n; i++)
        self->vector[i] = 1 / deviation_at(self, i);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < n; j++) {
            const double correlation =
                self->covariance[i * n + j] * self->vector[i] * self->vector[j];
            double entry = self->members * self->precision[i * n + j];
            for (size_t k = 0; k < order; k++)
                entry *= correlation;
            self->block[i * n + j] = entry;
        }
        self->block[i * (n + 1)] +=
            (double)order * self->readings[i] / self->covariance[i * (n + 1)];
    }
    scale_flow_columns(self, order);
    const nff_columns_of columns =
        spanning(self->channel[NFF_SKEW], order == 0 ? self->channel[NFF_MEAN] : self->shape);
    project(self, self->scaled, columns, columns);
}

/* result = matrix Dᵀ */
static void apply_change(const batch_work *self, size_t c, const double *matrix, double *result) {
    const size_t n = self->n;
    const nff_point *points = self->density->points;
    if (self->changes[c].table) {
        multiply(CblasNoTrans, CblasTrans, n, n, n, 1, matrix, n, self->changes[c].table, n, 0,
                 result, n);
        return;
    }
    for (size_t j = 0; j < n; j++)
        self->vector[j] =
            c == NOISE ? noise_at(self, j) : points[j].scale * points[j].loading[c - FIRST_MODE];
    for (size_t i = 0; i < n; i++) {
        const double along =
            c == NOISE ? 0 : cblas_ddot((int)n, &matrix[i * n], 1, self->vector, 1);
        for (size_t j = 0; j < n; j++)
            result[i * n + j] =
                c == NOISE ? matrix[i * n + j] * self->vector[j] : along * points[j].scale;
    }
}

static void transpose(const double *matrix, size_t n, double *result) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            result[j * n + i] = matrix[i * n + j];
}

static void add_scalars(const batch_work *self) {
    const size_t n = self->n, count = self->scalars.count;
    multiply(CblasNoTrans, CblasNoTrans, count * n, n, n, 1, self->by_scalar, n, self->precision, n,
             0, self->products, n);
    for (size_t k = 0; k < count; k++) {
        double *transposed = &self->transposed[k * n * n];
        transpose(&self->products[k * n * n], n, transposed);
        for (size_t i = 0; i < n; i++)
            self->leaving_out[i * self->width + k] =
                cblas_ddot((int)n, &self->precision[i * n], 1, &transposed[i * n], 1);
    }
    multiply(CblasNoTrans, CblasTrans, count, count, n * n, self->members / 2, self->products,
             n * n, self->transposed, n * n, 1, self->sum, self->width);
}

/* The loading of two regimes moves the mean in each. That tells more than a Gaussian mode would, by
 * about this much where the regimes overlap. */
static void add_regime_shift(const batch_work *self) {
    const nff_point *points = self->density->points;
    for (size_t i = 0; i < self->n; i++)
        for (size_t j = 0; j < self->n; j++)
            self->block[i * self->n + j] += self->members / 2 * points[i].scale * points[j].scale *
                                            self->precision[i * self->n + j];
}

/* Its information with itself, the changes before it and the scalars. */
static void add_change(const batch_work *self, size_t a) {
    const size_t n = self->n, width = self->width, scalars = self->scalars.count;
    const change *own = &self->changes[a];
    apply_change(self, a, self->precision, self->block);
    transpose(self->block, n, own->product);
    for (size_t i = 0; i < n * n; i++)
        self->block[i] *= 2 * self->precision[i];
    multiply(CblasNoTrans, CblasNoTrans, n, own->columns.count, n, 1, self->block, n,
             self->scaled + own->columns.first, width, 0, self->leaving_out + own->columns.first,
             width);
    for (size_t i = 0; i < n; i++)
        for (size_t k = 0; k < scalars; k++)
            self->half[i * scalars + k] =
                cblas_ddot((int)n, &own->product[i * n], 1, &self->transposed[(k * n + i) * n], 1);
    multiply(CblasTrans, CblasNoTrans, own->columns.count, scalars, n, self->members,
             self->scaled + own->columns.first, width, self->half, scalars, 1,
             &self->sum[own->columns.first * width], width);
    for (size_t b = 0; b <= a; b++) {
        const change *other = &self->changes[b];
        if (other->columns.count == 0)
            continue;
        apply_change(self, b, own->product, self->block);
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j < n; j++)
                self->block[i * n + j] =
                    self->members * (self->precision[i * n + j] * self->block[i * n + j] +
                                     own->product[i * n + j] * other->product[j * n + i]);
        if (a == FIRST_MODE && b == a && self->density->at->reference.structure->regimes)
            add_regime_shift(self);
        project(self, self->scaled, own->columns, other->columns);
    }
}

/* `leaving_out` holds (Q ∂Σ Q)_ii for each point and column. */
static void add_gaps(const batch_work *self) {
    const size_t count = self->shape.first + self->shape.count;
    size_t rows = 0;
    for (size_t i = 0; i < self->n; i++) {
        const double absent = self->members / self->presence[i] - 1;
        const double precision = self->precision[i * (self->n + 1)];
        if (self->presence[i] == 0 || !(absent > 0 && precision > 0))
            continue;
        for (size_t c = 0; c < count; c++)
            self->half[rows * count + c] =
                self->leaving_out[i * self->width + c] * sqrt(absent) / precision;
        rows++;
    }
    if (rows > 0)
        cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, (int)count, (int)rows, self->members / 2,
                    self->half, (int)count, 1, self->sum, (int)self->width);
}

/* Each snapshot's log τ has a variance of about 1/2ν, and is integrated out. ν and the odds of the
 * regimes need only the right order of size. */
static void add_mixtures(const batch_work *self) {
    const size_t width = self->width, tau = self->student.first;
    const double dof = self->density->at->reference.dof, known = self->sum[tau * (width + 1)];
    double *shared = &self->sum[self->shared.first * (width + 1)];
    shared[NFF_REGIME_ODDS * (width + 1)] = self->members / 4;
    if (isinf(dof))
        return;
    const double total = known + 2 * dof * self->members;
    shared[NFF_LOG_DOF * (width + 1)] = self->members / 2 * pow(known / total, 2);
    for (size_t c = 0; c < width; c++)
        self->half[c] = self->sum[nff_max(c, tau) * width + nff_min(c, tau)];
    cblas_dsyr(CblasRowMajor, CblasLower, (int)width, -1 / total, self->half, 1, self->sum,
               (int)width);
}

/* The two parts of the noise on u, from the precision of the batch's one member. */
static void add_u_noise(const batch_work *self, const nff_linearised *solution) {
    const nff_student *density = &self->density->density;
    const double *theta = self->density->at->reference.theta;
    const size_t direct = density->whole.size - solution->rows, width = self->width;
    double *sum = &self->sum[(self->shared.first + NFF_LOG_U_NOISE) * (width + 1)];
    const double absolute = exp(2 * theta[NFF_LOG_U_NOISE]),
                 share = exp(2 * theta[NFF_LOG_U_SHARE]);
    for (size_t r = 0; r < solution->readings; r++)
        for (size_t s = 0; s < solution->readings; s++) {
            const double half_precision =
                density->by_covariance[(direct + r) * density->whole.stride + direct + s];
            const double both = 8 * half_precision * half_precision;
            const double at_r = share * solution->value[r] * solution->value[r];
            sum[0] += both * absolute * absolute;
            sum[width] += both * at_r * absolute;
            sum[width + 1] += both * at_r * share * solution->value[s] * solution->value[s];
        }
}

static void add_sign(batch_work *self, double sign, const nff_flow_rates *rates) {
    const size_t n = self->n, width = self->width;
    count_readings(self, sign);
    if (self->members == 0 || !sum_panels(self->density, sign, NFF_PRECISION, self->precision))
        return;
    cblas_dscal((int)(n * n), -sign / self->members, self->precision, 1);
    memset(self->sum, 0, width * width * sizeof(double));
    memset(self->leaving_out, 0, n * width * sizeof(double));
    memcpy(self->scaled, self->jacobian->matrix, n * width * sizeof(double));
    expand_flows(self, rates);
    for (size_t order = 0; order < NFF_HERMITE_ORDERS; order++)
        if (order != 1)
            add_order(self, order);
    scale_flow_columns(self, 1);
    add_scalars(self);
    for (size_t c = 0; c < self->change_count; c++)
        if (self->changes[c].columns.count > 0)
            add_change(self, c);
    add_gaps(self);
    add_mixtures(self);
    const nff_linearised *solution = self->density->batch->members[0].block->solution;
    if (solution && sign > 0)
        add_u_noise(self, solution);
    for (size_t a = 0; a < width; a++)
        cblas_daxpy((int)a + 1, sign, &self->sum[a * width], 1, &self->matrix[a * width], 1);
}

bool nff_fisher_of_batch(nff_fisher *owner, nff_block_density *density, const nff_flow_rates *rates,
                         nff_error *error) {
    const size_t n = density->table.count;
    batch_work self = {.density = density, .jacobian = &owner->jacobian, .n = n};
    if (!list_columns(&self, error) || !make_room(owner, &self, error))
        return false;
    nff_covariance_derivatives(&density->table, self.by_scalar, self.by_stretch);
    memcpy(self.covariance, density->table.matrix, n * n * sizeof(double));
    for (size_t i = 0; i < n; i++)
        self.covariance[i * (n + 1)] += noise_at(&self, i);
    self.changes[STRETCH].table = self.by_stretch;
    self.changes[self.change_count - 1].table = self.covariance;
    add_sign(&self, 1, rates);
    add_sign(&self, -1, rates);
    return true;
}

bool nff_fisher_of_mode(nff_fisher *owner, nff_block_density *density, nff_scoring scoring,
                        nff_error *error) {
    const nff_reference *reference = &density->at->reference;
    const size_t n = density->table.count, channel = NFF_LOADING + reference->structure->modes - 1;
    nff_jacobian *jacobian = &owner->jacobian;
    nff_columns_of columns;
    if (!nff_jacobian_begin(jacobian, reference->layout, error) ||
        !nff_jacobian_add_channel(jacobian, density, channel, &columns, error) ||
        !nff_jacobian_finish(jacobian, n, error))
        return false;
    batch_work self = {.n = n, .width = columns.count};
    if (!make_room(owner, &self, error))
        return false;
    nff_jacobian_fill(jacobian, density, channel, columns);
    for (size_t i = 0; i < n; i++)
        cblas_dscal((int)self.width, density->points[i].scale, &jacobian->matrix[i * self.width],
                    1);
    self.sum = self.matrix;
    if (sum_panels(density, 0, scoring, self.block))
        project(&self, jacobian->matrix, columns, columns);
    return true;
}

void nff_fisher_free(nff_fisher *self) {
    nff_jacobian_free(&self->jacobian);
    free(self->numbers);
}
