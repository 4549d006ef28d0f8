#include "gp/prior/covariance.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

/* Arrays of scratch, each a padded row long. */
enum { AXES, STRETCHES = AXES + 3, VALUES, BY_WEIGHTS, BY_STRETCHES, SCRATCH_ROWS };

static bool reaches(const nff_reference *self, size_t component, size_t field) {
    return component == field || (component < field && self->structure->coupled);
}

/* W_fg */
static double coupling(const nff_reference *self, size_t field, size_t component) {
    return component == field ? 1
           : reaches(self, component, field)
               ? self->component[field].slots[NFF_COUPLING + component]
               : 0;
}

/* Equation (4). Distances are divided by the root mean square of the stretches λ and λ′, and the
 * factor (λλ′ / mean square)^(dim/2) keeps the covariance positive definite. */
static double component_covariance(const nff_component *component, const nff_point *a,
                                   const nff_point *b) {
    const nff_matern_sum *matern = &component->matern;
    double square = nff_metric_square(&component->metric, a->x, b->x), overlap = 1, value = 0;
    if (matern->stretch_dim > 0) {
        const double shrink = 2 / (a->stretch * a->stretch + b->stretch * b->stretch);
        const double ratio = a->stretch * b->stretch * shrink;
        overlap =
            (matern->stretch_dim % 2 ? sqrt(ratio) : 1) * (matern->stretch_dim > 1 ? ratio : 1);
        square *= shrink;
    }
    for (size_t s = 0; s < matern->scales; s++)
        value += matern->variance[s] *
                 nff_correlate(matern->smoothness, square * matern->inverse_square[s]);
    return overlap * value + component->level * component->level;
}

double nff_covariance(const nff_reference *self, const nff_point *a, const nff_point *b) {
    const size_t first = self->structure->coupled ? 0 : nff_max(a->field, b->field);
    double total = 0;
    for (size_t g = first; g <= nff_min(a->field, b->field); g++)
        total += coupling(self, a->field, g) * coupling(self, b->field, g) *
                 component_covariance(&self->component[g], a, b);
    for (size_t mode = self->regime_count - 1; mode < self->structure->modes; mode++)
        total += a->loading[mode] * b->loading[mode];
    return a->scale * b->scale * total;
}

static size_t field_count(const nff_covariance_table *self) {
    return self->reference->layout->field_count;
}

static double *scratch_row(const nff_covariance_table *self, size_t which) {
    return &self->scratch[which * nff_dense_stride(self->count)];
}

/* The numbers in row i of a component's parts. */
static size_t parts_size(const nff_covariance_table *self, size_t g, size_t i) {
    return nff_matern_parts(&self->reference->component[g].matern) * nff_dense_stride(i + 1);
}

static bool make_room(nff_covariance_table *self, bool with_parts, nff_error *error) {
    const size_t count = self->count, stride = nff_dense_stride(count), fields = field_count(self);
    uint32_t *indices = nff_grow(self->indices, &self->indices_room, fields * count + 1, 4);
    if (!indices)
        return nff_out_of_memory(error);
    self->indices = indices;
    size_t first[NFF_MAX_FIELDS], size = (count + 2 * self->rank) * count + SCRATCH_ROWS * stride;
    for (size_t g = 0; g < fields; g++) {
        nff_component_table *table = &self->component[g];
        *table = (nff_component_table){.rows = indices + g * count};
        first[g] = size;
        size += stride;
        for (uint32_t i = 0; i < count; i++)
            if (reaches(self->reference, g, self->points[i].field)) {
                size += with_parts ? parts_size(self, g, table->count) : 0;
                table->rows[table->count++] = i;
            }
    }
    double *numbers = nff_grow(self->numbers, &self->numbers_room, size + 1, sizeof *numbers);
    if (!numbers)
        return nff_out_of_memory(error);
    self->matrix = self->numbers = numbers;
    self->loadings = self->matrix + count * count;
    self->by_loading = self->loadings + count * self->rank;
    self->scratch = self->by_loading + count * self->rank;
    for (size_t g = 0; g < fields; g++) {
        self->component[g].weights = memset(numbers + first[g], 0, stride * sizeof *numbers);
        self->component[g].parts = with_parts ? numbers + first[g] + stride : NULL;
    }
    return true;
}

static void tabulate_loadings(nff_covariance_table *self) {
    const nff_reference *reference = self->reference;
    double *next = self->loadings;
    for (const nff_point *point = self->points; point < self->points + self->count; point++) {
        for (size_t g = 0; g < field_count(self); g++)
            *next++ =
                point->scale * coupling(reference, point->field, g) * reference->component[g].level;
        for (size_t mode = reference->regime_count - 1; mode < reference->structure->modes; mode++)
            *next++ = point->scale * point->loading[mode];
    }
    const int count = (int)self->count, rank = (int)self->rank;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, count, count, rank, 1, self->loadings,
                rank, self->loadings, rank, 0, self->matrix, count);
}

static void tabulate_component(nff_covariance_table *self, size_t g) {
    const nff_component_table *table = &self->component[g];
    const nff_matern_sum *matern = &self->reference->component[g].matern;
    const nff_matern_columns columns = {
        {scratch_row(self, AXES), scratch_row(self, AXES + 1), scratch_row(self, AXES + 2)},
        scratch_row(self, STRETCHES)};
    for (size_t i = 0; table->count > 0 && i < nff_dense_stride(table->count); i++) {
        const nff_point *point = &self->points[table->rows[nff_min(i, table->count - 1)]];
        for (size_t d = 0; d < 3; d++)
            scratch_row(self, AXES + d)[i] = point->x[d];
        scratch_row(self, STRETCHES)[i] = point->stretch;
        table->weights[i] = point->scale * coupling(self->reference, point->field, g);
    }
    double *values = scratch_row(self, VALUES), *parts = table->parts;
    for (size_t i = 0; i < table->count; i++) {
        const nff_point *point = &self->points[table->rows[i]];
        double *target = &self->matrix[table->rows[i] * self->count];
        const double weight = table->weights[i];
        nff_matern()->forward(matern, point->x, point->stretch, &columns, i + 1, values, parts);
        for (size_t j = 0; j <= i; j++)
            target[table->rows[j]] += weight * table->weights[j] * values[j];
        parts = parts ? parts + parts_size(self, g, i) : NULL;
    }
}

bool nff_covariance_tabulate(nff_covariance_table *self, const nff_reference *reference,
                             const nff_point *points, size_t count, bool with_parts,
                             nff_error *error) {
    self->reference = reference;
    self->points = points;
    self->count = count;
    self->rank = field_count(self) + reference->structure->modes + 1 - reference->regime_count;
    if (!make_room(self, with_parts, error))
        return false;
    if (count > 0)
        tabulate_loadings(self);
    for (size_t g = 0; g < field_count(self); g++)
        tabulate_component(self, g);
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < i; j++)
            self->matrix[j * count + i] = self->matrix[i * count + j];
    return true;
}

/* A part's place among a field's slots. The parts that have one come first. */
static size_t slot_of_part(const nff_matern_sum *matern, size_t part) {
    const size_t scale = part / NFF_PARTS_PER_SCALE;
    if (scale >= matern->scales)
        return NFF_METRIC + part - NFF_PARTS_PER_SCALE * matern->scales;
    return (part % NFF_PARTS_PER_SCALE == NFF_BY_LENGTH ? NFF_LOG_LENGTH : NFF_LOG_AMPLITUDE) +
           scale;
}

static size_t parts_with_slots(const nff_matern_sum *matern) {
    return nff_matern_parts(matern) - (matern->stretch_dim > 0);
}

/* The slots hold log amplitudes, and the parts are in log variances. */
static double slot_rate(const nff_matern_sum *matern, size_t part) {
    return part < NFF_PARTS_PER_SCALE * matern->scales &&
                   part % NFF_PARTS_PER_SCALE == NFF_BY_VARIANCE
               ? 2
               : 1;
}

static double sum_over_scales(const nff_matern_sum *matern, const double *parts, size_t stride) {
    return parts[0] + (matern->scales > 1 ? parts[NFF_PARTS_PER_SCALE * stride] : 0);
}

/* From the gradient in a point's σ W_fg. */
static void weight_backward(const nff_covariance_table *self, size_t g, size_t row,
                            double by_weight, double *by_channel, double *by_theta) {
    const nff_point *point = &self->points[row];
    by_channel[row * NFF_MOST_CHANNELS + NFF_SCALE] +=
        by_weight * point->scale * coupling(self->reference, point->field, g);
    if (g < point->field)
        by_theta[self->reference->layout->field[point->field].slots + NFF_COUPLING + g] +=
            by_weight * point->scale;
}

static void component_backward(const nff_covariance_table *self, size_t g, const double *by_matrix,
                               double *by_channel, double *by_theta) {
    const nff_component_table *table = &self->component[g];
    const nff_component *component = &self->reference->component[g];
    const nff_matern_sum *matern = &component->matern;
    double *by_entry = scratch_row(self, VALUES), sums[NFF_MOST_PARTS];
    double *by_slot = by_theta + self->reference->layout->field[g].slots;
    memset(by_entry, 0, (SCRATCH_ROWS - VALUES) * nff_dense_stride(self->count) * sizeof(double));
    nff_matern_adjoint row = {.parts = table->parts,
                              .by_entry = by_entry,
                              .weights = table->weights,
                              .by_weights = scratch_row(self, BY_WEIGHTS),
                              .by_stretches = scratch_row(self, BY_STRETCHES)};
    for (size_t i = 0; i < table->count; row.parts += parts_size(self, g, i++)) {
        const double *source = &by_matrix[table->rows[i] * self->count];
        for (size_t j = 0; j < i; j++)
            by_entry[j] = 2 * source[table->rows[j]]; /* for its mirror image */
        by_entry[i] = source[table->rows[i]];
        row.count = i + 1;
        row.weight = table->weights[i];
        nff_matern()->backward(matern, &row, sums);
        for (size_t p = 0; p < parts_with_slots(matern); p++)
            by_slot[slot_of_part(matern, p)] += slot_rate(matern, p) * row.weight * sums[p];
        row.by_weights[i] += sum_over_scales(matern, sums + NFF_BY_VARIANCE, 1);
        if (matern->stretch_dim > 0)
            row.by_stretches[i] +=
                row.weight / 2 *
                (sum_over_scales(matern, sums + NFF_BY_LENGTH, 1) + sums[parts_with_slots(matern)]);
    }
    for (size_t i = 0; i < table->count; i++) {
        const size_t at = table->rows[i];
        const double by_level = self->by_loading[at * self->rank + g];
        by_slot[NFF_LEVEL] += by_level * table->weights[i];
        by_channel[at * NFF_MOST_CHANNELS + NFF_STRETCH] += row.by_stretches[i];
        weight_backward(self, g, at, row.by_weights[i] + by_level * component->level, by_channel,
                        by_theta);
    }
}

void nff_covariance_backward(nff_covariance_table *self, const double *by_matrix,
                             double *by_channel, double *by_theta) {
    const int count = (int)self->count, rank = (int)self->rank;
    cblas_dsymm(CblasRowMajor, CblasLeft, CblasLower, count, rank, 2, by_matrix, count,
                self->loadings, rank, 0, self->by_loading, rank);
    for (size_t g = 0; g < field_count(self); g++)
        component_backward(self, g, by_matrix, by_channel, by_theta);
    for (size_t i = 0; i < self->count; i++) {
        double *by_point = &by_channel[i * NFF_MOST_CHANNELS];
        for (size_t r = field_count(self), mode = self->reference->regime_count - 1; r < self->rank;
             r++, mode++) {
            const double by_loading = self->by_loading[i * self->rank + r];
            by_point[NFF_SCALE] += by_loading * self->loadings[i * self->rank + r];
            by_point[NFF_LOADING + mode] += by_loading * self->points[i].scale;
        }
    }
}

/* For each component: its parts' slots, its level, and its weight in each later field. */
size_t nff_covariance_scalars(const nff_reference *reference, size_t *index) {
    const nff_layout *layout = reference->layout;
    size_t count = 0;
    for (size_t g = 0; g < layout->field_count; g++) {
        const nff_matern_sum *matern = &reference->component[g].matern;
        const size_t parts = parts_with_slots(matern);
        for (size_t p = 0; p <= parts; p++, count++)
            if (index)
                index[count] =
                    layout->field[g].slots + (p < parts ? slot_of_part(matern, p) : NFF_LEVEL);
        for (size_t f = g + 1; f < layout->field_count && reaches(reference, g, f); f++, count++)
            if (index)
                index[count] = layout->field[f].slots + NFF_COUPLING + g;
    }
    return count;
}

/* Adds half of an entry on the diagonal twice. */
static void add_pair(double *matrix, size_t count, size_t i, size_t j, double by_i, double by_j) {
    matrix[i * count + j] += i == j ? by_i / 2 : by_i;
    matrix[j * count + i] += i == j ? by_j / 2 : by_j;
}

static void pair_derivatives(const nff_covariance_table *self, size_t g, size_t i, size_t j,
                             const double *parts, double *by_scalar, double *by_stretch) {
    const nff_component_table *table = &self->component[g];
    const nff_matern_sum *matern = &self->reference->component[g].matern;
    const size_t count = self->count, stride = nff_dense_stride(i + 1);
    const size_t a = table->rows[i], b = table->rows[j], slots = parts_with_slots(matern);
    const double weight = table->weights[i] * table->weights[j];
    const double level = self->reference->component[g].level;
    for (size_t p = 0; p <= slots; p++) {
        const double by =
            weight * (p < slots ? slot_rate(matern, p) * parts[p * stride] : 2 * level);
        add_pair(&by_scalar[p * count * count], count, a, b, by, by);
    }
    const double value = sum_over_scales(matern, parts, stride) + level * level;
    for (size_t end = 0; end < 2; end++) {
        const nff_point *point = &self->points[end ? b : a];
        const double by = point->scale * table->weights[end ? i : j] * value;
        if (point->field > g)
            add_pair(&by_scalar[(slots + point->field - g) * count * count], count, a, b, by, by);
    }
    if (matern->stretch_dim == 0)
        return;
    const double slope = sum_over_scales(matern, parts + NFF_BY_LENGTH * stride, stride);
    add_pair(by_stretch, count, a, b, weight * (slope + parts[slots * stride]) / 2,
             weight * (slope - parts[slots * stride]) / 2);
}

void nff_covariance_derivatives(const nff_covariance_table *self, double *by_scalar,
                                double *by_stretch) {
    for (size_t g = 0; g < field_count(self); g++) {
        const double *parts = self->component[g].parts;
        for (size_t i = 0; i < self->component[g].count; parts += parts_size(self, g, i++))
            for (size_t j = 0; j <= i; j++)
                pair_derivatives(self, g, i, j, parts + j, by_scalar, by_stretch);
        const size_t later = self->reference->structure->coupled ? field_count(self) - g - 1 : 0;
        by_scalar += (parts_with_slots(&self->reference->component[g].matern) + 1 + later) *
                     self->count * self->count;
    }
}

void nff_covariance_table_free(nff_covariance_table *self) {
    free(self->numbers);
    free(self->indices);
}
