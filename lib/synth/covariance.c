#include "synth/covariance.h"

#include "simd/dispatch.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

enum {
    MOST_DENSE = 10000,      /* sites whose whole matrix is formed: 800 MB */
    MOST_NUMBERS = 1 << 27,  /* in a factor built row by row: 1 GB */
    MOST_RANK = 1024,        /* of such a factor */
    RANK_BEFORE_DENSE = 128, /* beyond which LAPACK's blocked factorisation is the faster */
};

static double smoothness(nff_correlation_kind kind) {
    return kind == NFF_CORRELATION_MATERN12 ? 0.5 : kind == NFF_CORRELATION_MATERN32 ? 1.5 : 2.5;
}

double nff_correlation_at(nff_correlation correlation, double distance) {
    const double scaled = fmin(distance / correlation.length, 1e3);
    if (correlation.kind == NFF_CORRELATION_SE)
        return exp(-scaled * scaled / 2);
    const double nu = smoothness(correlation.kind), r = sqrt(2 * nu) * scaled;
    return (1 + (nu > 1 ? r : 0) + (nu > 2 ? r * r / 3 : 0)) * exp(-r);
}

/* Matérn(d) = E exp(−d²/2s²) with s² = l² t/ν and t ~ Gamma(ν). The trapezoidal rule in log t
 * converges like exp(−π²/step), and t > 40 has a probability below 10⁻¹⁴. */
size_t nff_correlation_scales(nff_correlation correlation, double shortest,
                              nff_scale scales[NFF_MOST_SCALES]) {
    if (correlation.kind == NFF_CORRELATION_SE) {
        scales[0] = (nff_scale){1, correlation.length};
        return correlation.length > shortest;
    }
    const double nu = smoothness(correlation.kind), step = 0.27;
    size_t count = 0;
    for (size_t node = 0; node < NFF_MOST_SCALES; node++) {
        const double t = 40 * exp(-step * (double)node);
        const nff_scale scale = {step * pow(t, nu) * exp(-t) / tgamma(nu),
                                 correlation.length * sqrt(t / nu)};
        if (scale.length > shortest && scale.weight > 1e-14)
            scales[count++] = scale;
    }
    return count;
}

typedef struct {
    nff_correlation correlation;
    const double *coords;
    size_t count, dim;
    double tolerance;
} matrix;

static void fill_row(const matrix *m, size_t site, size_t first, double *row) {
    const nff_correlation unit = {m->correlation.kind, 1};
    for (size_t i = first; i < m->count; i++) {
        double squared = 0;
        for (size_t d = 0; d < m->dim; d++) {
            const double gap =
                (m->coords[i * m->dim + d] - m->coords[site * m->dim + d]) / m->correlation.length;
            squared += gap * gap;
        }
        row[i] = nff_correlation_at(unit, sqrt(squared));
    }
}

/* Forms only the rows it pivots on. Returns the rank, or 0 if that exceeds `most`. */
static size_t factor_by_rows(const matrix *m, size_t most, double *rows, double *unexplained) {
    const int n = (int)m->count;
    for (size_t i = 0; i < m->count; i++)
        unexplained[i] = 1;
    for (size_t rank = 0;; rank++) {
        const size_t pivot = cblas_idamax(n, unexplained, 1);
        if (unexplained[pivot] <= m->tolerance)
            return rank;
        if (rank == most)
            return 0;
        double *row = rows + rank * m->count;
        fill_row(m, pivot, 0, row);
        cblas_dgemv(CblasRowMajor, CblasTrans, (int)rank, n, -1, rows, n, rows + pivot, n, 1, row,
                    1);
        cblas_dscal(n, 1 / sqrt(unexplained[pivot]), row, 1);
        for (size_t i = 0; i < m->count; i++)
            unexplained[i] = fmax(unexplained[i] - row[i] * row[i], 0);
        unexplained[pivot] = 0;
    }
}

static bool factor_dense(const matrix *m, nff_pool *pool, nff_root *root, nff_error *error) {
    const size_t n = m->count;
    double *rows = NFF_NEW(pool, double, (n * n + NFF_MAX_DOUBLES)),
           *row = NFF_NEW(pool, double, n);
    lapack_int *pivots = NFF_NEW(pool, lapack_int, n), rank = 0;
    if (!nff_pool_ok(pool, error))
        return false;
    for (size_t i = 0; i < n; i++)
        fill_row(m, i, i, rows + i * n);
    if (LAPACKE_dpstrf(LAPACK_COL_MAJOR, 'L', (lapack_int)n, rows, (lapack_int)n, pivots, &rank,
                       m->tolerance) < 0)
        return nff_fail(error, "the covariance matrix could not be factored");
    for (size_t r = 0; r < (size_t)rank; r++) {
        for (size_t i = 0; i < n; i++)
            row[pivots[i] - 1] = rows[r * n + i];
        memcpy(rows + r * n, row, n * sizeof *row);
    }
    *root = (nff_root){(size_t)rank, n, rows};
    return true;
}

bool nff_correlation_root(nff_correlation correlation, const double *coords, size_t count,
                          size_t dim, double tolerance, nff_pool *pool, nff_root *root,
                          nff_error *error) {
    const matrix m = {correlation, coords, count, dim, tolerance};
    const size_t most = count <= MOST_DENSE ? nff_min(count, RANK_BEFORE_DENSE)
                                            : nff_min(MOST_RANK, MOST_NUMBERS / count);
    if (correlation.kind == NFF_CORRELATION_SE) {
        double *rows = NFF_NEW(pool, double, (most * count + NFF_MAX_DOUBLES));
        double *unexplained = NFF_NEW(pool, double, count);
        if (!nff_pool_ok(pool, error))
            return false;
        *root = (nff_root){factor_by_rows(&m, most, rows, unexplained), count, rows};
        if (root->rank > 0)
            return true;
    }
    if (count > MOST_DENSE)
        return nff_fail(error,
                        "this kernel and length cannot be drawn exactly at %zu such sites; use at "
                        "most %d, or an even grid with sides of like size",
                        count, MOST_DENSE);
    return factor_dense(&m, pool, root, error);
}
