/* Goodnight's sweep operator turns [Σ r; rᵀ 0] into [−Σ⁻¹ Σ⁻¹r; rᵀΣ⁻¹ −rᵀΣ⁻¹r]. Only the lower
 * triangle is stored, by rows. Shorter snapshots are padded with the identity. */
#include "simd/marginal.h"

#include "simd/elementary.h"

static size_t row_start(size_t i) {
    return i * (i + 1) / 2;
}

/* Returns log det Σ, for Σ of order n. */
static vd sweep(vd *matrix, size_t n) {
    vd log_determinant = {0}, column[NFF_MARGINAL_MOST + 1];
    for (size_t k = 0; k < n; k++) {
        vd *pivot_row = matrix + row_start(k);
        for (size_t i = 0; i <= n; i++)
            column[i] = i < k ? pivot_row[i] : matrix[row_start(i) + k];
        const vd pivot = vd_select(pivot_row[k] > 0, pivot_row[k], vd_splat(NAN));
        const vd reciprocal = 1 / pivot;
        log_determinant += vd_log(pivot);
        for (size_t i = 0; i <= n; i++) {
            vd *row = matrix + row_start(i);
            const vd ratio = column[i] * reciprocal;
            for (size_t j = 0; j <= i; j++)
                row[j] -= ratio * column[j];
        }
        for (size_t i = 0; i <= n; i++)
            *(i < k ? &pivot_row[i] : &matrix[row_start(i) + k]) = column[i] * reciprocal;
        pivot_row[k] = -reciprocal;
    }
    return log_determinant;
}

static void set_identity(vd *matrix, size_t n) {
    memset(matrix, 0, row_start(n + 1) * sizeof *matrix);
    for (size_t i = 0; i < n; i++)
        matrix[row_start(i) + i] = vd_splat(1);
}

static void gather(const double *covariance, size_t rows, const nff_row_readings *readings,
                   size_t snapshot, vd *matrix, size_t n) {
    const size_t first = readings->first[snapshot], lane = snapshot % VD_LANES;
    const uint32_t *row = readings->row + first;
    for (size_t i = 0; i < readings->first[snapshot + 1] - first; i++) {
        for (size_t j = 0; j <= i; j++)
            matrix[row_start(i) + j][lane] = covariance[row[i] * rows + row[j]];
        matrix[row_start(n) + i][lane] = readings->value[first + i];
    }
}

/* The gradient by Σ is ½(Σ⁻¹ − ααᵀ), where α = Σ⁻¹r. */
static void scatter(const vd *matrix, size_t n, const nff_row_readings *readings, size_t snapshot,
                    size_t rows, double *by_covariance, double *by_value) {
    const size_t first = readings->first[snapshot], lane = snapshot % VD_LANES;
    const uint32_t *row = readings->row + first;
    double *alpha = by_value + first;
    for (size_t i = 0; i < readings->first[snapshot + 1] - first; i++) {
        const double own = alpha[i] = matrix[row_start(n) + i][lane];
        const vd *swept = matrix + row_start(i);
        double *target = by_covariance + row[i] * rows;
        for (size_t j = 0; j < i; j++)
            target[row[j]] -= swept[j][lane] + own * alpha[j];
        target[row[i]] -= (swept[i][lane] + own * own) / 2;
    }
}

static double loss(const double *covariance, size_t rows, const nff_row_readings *readings,
                   double *by_covariance, double *by_value, void *scratch) {
    vd *matrix = scratch, total = {0};
    for (size_t first = 0; first < readings->snapshots; first += VD_LANES) {
        size_t n = 0, end = first;
        for (; end < first + VD_LANES && end < readings->snapshots; end++)
            if (n < readings->first[end + 1] - readings->first[end])
                n = readings->first[end + 1] - readings->first[end];
        set_identity(matrix, n);
        for (size_t s = first; s < end; s++)
            gather(covariance, rows, readings, s, matrix, n);
        total += sweep(matrix, n);
        total -= matrix[row_start(n) + n];
        for (size_t s = first; s < end; s++)
            scatter(matrix, n, readings, s, rows, by_covariance, by_value);
    }
    return vd_sum(total) / 2;
}

NFF_DEFINE_KERNELS(nff_marginal) = {.loss = loss};
