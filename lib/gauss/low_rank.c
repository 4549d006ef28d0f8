/* LAPACK's column-major upper triangles are the lower triangles of the row-major matrices here. */
#include "gauss/low_rank.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

/* Up to this many rows, the whole covariance is formed once and shared by the snapshots. */
enum { MOST_SHARED_ROWS = 160 };

nff_low_rank nff_low_rank_new(nff_pool *pool, size_t rows, size_t modes) {
    return (nff_low_rank){rows, modes, NFF_NEW(pool, double, rows),
                          NFF_NEW(pool, double, (rows * modes)), NFF_NEW(pool, double, rows)};
}

nff_low_rank_work nff_low_rank_work_new(nff_pool *pool, size_t modes, size_t readings,
                                        size_t longest) {
    const size_t square = (size_t)MOST_SHARED_ROWS * MOST_SHARED_ROWS;
    return (nff_low_rank_work){.residual = NFF_NEW(pool, double, readings),
                               .scaled = NFF_NEW(pool, double, (longest * modes)),
                               .product = NFF_NEW(pool, double, (longest * modes)),
                               .capacitance = NFF_NEW(pool, double, (modes * modes)),
                               .xi = NFF_NEW(pool, double, modes),
                               .covariance = NFF_NEW(pool, double, square),
                               .by_covariance = NFF_NEW(pool, double, square),
                               .lanes = NFF_NEW(pool, double, NFF_MARGINAL_SCRATCH)};
}

static double loss_by_covariance(const nff_low_rank *g, const nff_row_readings *residuals,
                                 const nff_low_rank_work *work, const nff_low_rank *gradient,
                                 double *by_value) {
    const size_t rows = g->rows;
    const int n = (int)rows, m = (int)g->modes;
    double *by = work->by_covariance;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, n, n, m, 1, g->loading, m, g->loading, m,
                0, work->covariance, n);
    for (size_t i = 0; i < rows; i++)
        work->covariance[i * rows + i] += g->noise[i] * g->noise[i];
    memset(by, 0, rows * rows * sizeof *by);
    const double loss =
        nff_marginal()->loss(work->covariance, rows, residuals, by, by_value, work->lanes);
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j <= i; j++)
            by[i * rows + j] = by[j * rows + i] = by[i * rows + j] + by[j * rows + i];
        gradient->noise[i] = by[i * rows + i] * g->noise[i];
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, n, m, n, 1, by, n, g->loading, m, 0,
                gradient->loading, m);
    return loss;
}

static void scale_row(const nff_low_rank *g, size_t row, double *scaled) {
    const double reciprocal = 1 / g->noise[row];
    for (size_t j = 0; j < g->modes; j++)
        scaled[j] = g->loading[row * g->modes + j] * reciprocal;
}

/* L such that LLᵀ = I + SᵀS, where S is rows × modes. */
static bool factor_capacitance(const double *scaled, size_t rows, size_t modes, double *factor) {
    const int m = (int)modes;
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, m, (int)rows, 1, scaled, m, 0, factor, m);
    for (size_t j = 0; j < modes; j++)
        factor[j * modes + j] += 1;
    return LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', m, factor, m) == 0;
}

/* One snapshot, by Woodbury's identity and the determinant lemma. With S = C⁻¹B and P = S(I +
 * SᵀS)⁻¹, the posterior mean of ξ is μ = PᵀC⁻¹r, Σ⁻¹r = C⁻²(r − Bμ), and Σ⁻¹B = C⁻¹P. */
static double loss_by_capacitance(const nff_low_rank *g, size_t count, const uint32_t *row,
                                  const double *residual, const nff_low_rank_work *work,
                                  const nff_low_rank *gradient, double *by_value) {
    const size_t modes = g->modes;
    const int n = (int)count, m = (int)modes;
    double *inverse = work->capacitance, loss = 0;
    for (size_t i = 0; i < count; i++) {
        scale_row(g, row[i], work->scaled + i * modes);
        by_value[i] = residual[i] / g->noise[row[i]];
    }
    if (!factor_capacitance(work->scaled, count, modes, inverse))
        return NAN;
    for (size_t j = 0; j < modes; j++)
        loss += log(inverse[j * modes + j]);
    cblas_dgemv(CblasRowMajor, CblasTrans, n, m, 1, work->scaled, m, by_value, 1, 0, work->xi, 1);
    if (LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'U', m, 1, inverse, m, work->xi, m) != 0 ||
        LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'U', m, inverse, m) != 0)
        return NAN;
    cblas_dsymm(CblasRowMajor, CblasRight, CblasLower, n, m, 1, inverse, m, work->scaled, m, 0,
                work->product, m);
    loss += cblas_ddot(m, work->xi, 1, work->xi, 1) / 2;
    for (size_t i = 0; i < count; i++) {
        const double *scaled = work->scaled + i * modes, *product = work->product + i * modes;
        const double reciprocal = 1 / g->noise[row[i]];
        const double misfit = by_value[i] - cblas_ddot(m, scaled, 1, work->xi, 1);
        const double leverage = cblas_ddot(m, scaled, 1, product, 1);
        double *by_loading = gradient->loading + row[i] * modes;
        for (size_t j = 0; j < modes; j++)
            by_loading[j] += (product[j] - misfit * work->xi[j]) * reciprocal;
        gradient->noise[row[i]] += (1 - leverage - misfit * misfit) * reciprocal;
        by_value[i] = misfit * reciprocal;
        loss += misfit * misfit / 2 - log(reciprocal);
    }
    return loss;
}

double nff_low_rank_loss(const nff_low_rank *gaussian, const nff_row_readings *readings,
                         const nff_low_rank_work *work, nff_low_rank *gradient, double *by_value) {
    const size_t *first = readings->first, total = first[readings->snapshots];
    gradient->rows = gaussian->rows;
    memset(gradient->mean, 0, gaussian->rows * sizeof(double));
    memset(gradient->loading, 0, gaussian->rows * gaussian->modes * sizeof(double));
    memset(gradient->noise, 0, gaussian->rows * sizeof(double));
    for (size_t i = 0; i < total; i++)
        work->residual[i] = readings->value[i] - gaussian->mean[readings->row[i]];
    bool small = gaussian->rows <= MOST_SHARED_ROWS;
    for (size_t s = 0; s < readings->snapshots; s++)
        small = small && first[s + 1] - first[s] <= NFF_MARGINAL_MOST;

    double loss = (double)total * log(2 * M_PI) / 2;
    const nff_row_readings residuals = {readings->snapshots, first, readings->row, work->residual};
    if (small)
        loss += loss_by_covariance(gaussian, &residuals, work, gradient, by_value);
    else
        for (size_t s = 0; s < readings->snapshots; s++)
            loss +=
                loss_by_capacitance(gaussian, first[s + 1] - first[s], readings->row + first[s],
                                    work->residual + first[s], work, gradient, by_value + first[s]);
    for (size_t i = 0; i < total; i++)
        gradient->mean[readings->row[i]] -= by_value[i];
    return loss;
}

bool nff_xi_posterior_new(nff_xi_posterior *posterior, const nff_low_rank *gaussian, nff_pool *pool,
                          nff_error *error) {
    const size_t rows = gaussian->rows, modes = gaussian->modes;
    *posterior = (nff_xi_posterior){gaussian, NFF_NEW(pool, double, (rows * modes)),
                                    NFF_NEW(pool, double, (modes * modes))};
    if (!nff_pool_ok(pool, error))
        return false;
    for (size_t i = 0; i < rows; i++)
        scale_row(gaussian, i, posterior->scaled + i * modes);
    return factor_capacitance(posterior->scaled, rows, modes, posterior->factor) ||
           nff_fail(error, "the model cannot explain readings at these sites");
}

/* ξ = L⁻ᵀ(η + L⁻¹SᵀC⁻¹(z − A)) = (LLᵀ)⁻¹(Lη + SᵀC⁻¹(z − A)), for standard normal η. */
void nff_xi_posterior_draw(const nff_xi_posterior *posterior, size_t count, double *z, double *xi) {
    const nff_low_rank *g = posterior->gaussian;
    const int draws = (int)count, n = (int)g->rows, m = (int)g->modes;
    const double *factor = posterior->factor;
    for (size_t d = 0; d < count; d++)
        for (size_t i = 0; i < g->rows; i++)
            z[d * g->rows + i] = (z[d * g->rows + i] - g->mean[i]) / g->noise[i];
    cblas_dtrmm(CblasRowMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, draws, m, 1,
                factor, m, xi, m);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, draws, m, n, 1, z, n, posterior->scaled,
                m, 1, xi, m);
    LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'U', m, draws, factor, m, xi, m);
}
