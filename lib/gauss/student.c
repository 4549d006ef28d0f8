#include "gauss/student.h"

#include <cblas.h>
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_sf_gamma.h>
#include <gsl/gsl_sf_psi.h>
#include <math.h>
#include <string.h>

enum { PEAK_DOF, PEAK_VALUE, PEAK_BY_DOF, PEAK_NUMBERS };

/* Outer products are added this many at a time, while their rows stay in the cache. */
enum { MOST_WAITING = 16 };

/* The orthant's integral cancels the limits' rᵀQr. Beyond this, rounding decides what is left. */
static const double most_censored_square = 1e14;

void nff_student_init(nff_student *self, size_t capacity, nff_pool *pool) {
    const size_t stride = nff_dense_stride(capacity);
    nff_cholesky_init(&self->whole, capacity, pool);
    nff_cholesky_init(&self->gaps, capacity, pool);
    nff_orthant_init(&self->orthant, &self->gaps, capacity, pool);
    self->side = NFF_NEW(pool, int8_t, capacity);
    self->unknown = NFF_NEW(pool, size_t, capacity);
    self->log_peaks = NFF_NEW(pool, double, (capacity + 1) * PEAK_NUMBERS);
    self->by_residual = NFF_NEW(pool, double, stride);
    self->exact_solution = NFF_NEW(pool, double, stride);
    self->solution = NFF_NEW(pool, double, stride);
    self->by_covariance = NFF_NEW(pool, double, capacity *stride);
    self->precision = NFF_NEW(pool, double, capacity *stride);
    self->unknown_covariance = NFF_NEW(pool, double, capacity *stride);
    self->waiting = NFF_NEW(pool, double, 2 * stride * MOST_WAITING);
    self->scratch = NFF_NEW(pool, double, capacity *stride);
}

void nff_student_begin(nff_student *self, size_t size, double dof) {
    nff_cholesky_begin(&self->whole, size);
    nff_cholesky_begin(&self->gaps, 0);
    memset(self->side, 0, size * sizeof *self->side);
    memset(self->by_covariance, 0, size * self->whole.stride * sizeof(double));
    self->dof = dof;
    self->factored = self->inverted = self->has_unknown = false;
    self->by_dof = self->shares = 0;
    self->censored = self->waiting_count = 0;
}

bool nff_student_factor(nff_student *self) {
    if (!self->factored && (self->factored = nff_cholesky_factor(&self->whole)))
        self->log_det = nff_cholesky_log_det(&self->whole);
    return self->factored;
}

/* Gaussian readings need only the orthant's factor, if some are censored. */
static bool needs_exact_part(const nff_student *self) {
    return self->censored == 0 || !isinf(self->dof);
}

bool nff_student_mask(nff_student *self) {
    const nff_cholesky *whole = &self->whole;
    nff_cholesky *gaps = &self->gaps;
    size_t count = 0;
    self->censored = 0;
    for (size_t i = 0; i < whole->size; i++) {
        self->unknown[count] = i;
        self->orthant.side[count] = self->side[i];
        count += self->side[i] != NFF_EXACT;
        self->censored += self->side[i] != NFF_EXACT && self->side[i] != NFF_UNREAD;
    }
    if (!nff_student_factor(self))
        return false;
    nff_cholesky_begin(gaps, count);
    if (count == 0)
        return true;
    if (!self->inverted)
        nff_cholesky_invert(whole, self->precision);
    self->inverted = true;
    for (size_t i = 0; i < count; i++) {
        const double *row = &self->precision[self->unknown[i] * whole->stride];
        double *target = &gaps->matrix[i * gaps->stride];
        for (size_t j = i; j < count; j++)
            target[j] = row[self->unknown[j]];
    }
    return !needs_exact_part(self) || nff_cholesky_factor(gaps);
}

/* The log density of n readings with Σ = I at r = 0, and its derivative in ν. */
static const double *log_peak(nff_student *self, size_t count) {
    double *peak = &self->log_peaks[count * PEAK_NUMBERS];
    const double half = 0.5 * (double)count, dof = self->dof;
    if (peak[PEAK_DOF] == dof)
        return peak;
    peak[PEAK_DOF] = dof;
    peak[PEAK_VALUE] = isinf(dof) ? -half * log(2 * M_PI)
                                  : gsl_sf_lngamma(dof / 2 + half) - gsl_sf_lngamma(dof / 2) -
                                        half * log(M_PI * (dof - 2));
    peak[PEAK_BY_DOF] =
        isinf(dof) ? 0 : (gsl_sf_psi(dof / 2 + half) - gsl_sf_psi(dof / 2)) / 2 - half / (dof - 2);
    return peak;
}

/* The variance of τ given n exact readings: (ν − 2 + q)/(ν + n). */
static double conditional_scale(double dof, size_t count, double square) {
    return isinf(dof) ? 1 : (dof - 2 + square) / (dof + (double)count);
}

/* solution = Q (r + u), where u is `offsets` in the rows M. */
static void complete(const nff_student *self, const double *offsets, double *solution) {
    const nff_cholesky *whole = &self->whole;
    memcpy(solution, whole->solution, whole->stride * sizeof *solution);
    for (size_t i = 0; i < self->gaps.size; i++)
        nff_dense()->add_scaled(whole->size, offsets[i],
                                &self->precision[self->unknown[i] * whole->stride], solution);
}

/* The exact rows have rᵀΣ⁻¹r = rᵀQr − hᵀQ_MM⁻¹h, for h = −(Qr)_M, and det Σ det Q_MM. */
static double exact_part(nff_student *self, double whole_square, double *log_det) {
    const size_t count = self->whole.size - self->gaps.size;
    const double dof = self->dof, *peak = log_peak(self, count);
    self->square = whole_square;
    *log_det = self->log_det;
    if (self->gaps.size > 0) {
        self->square = fmax(whole_square - nff_cholesky_solve(&self->gaps), 0);
        *log_det += nff_cholesky_log_det(&self->gaps);
    }
    complete(self, self->gaps.solution, self->exact_solution);
    self->exact_weight = 1 / conditional_scale(dof, count, self->square);
    self->last_by_dof = 0;
    if (isinf(dof))
        return peak[PEAK_VALUE] - (*log_det + self->square) / 2;
    const double growth = log1p(self->square / (dof - 2));
    self->last_by_dof =
        peak[PEAK_BY_DOF] + (self->exact_weight * self->square / (dof - 2) - growth) / 2;
    return peak[PEAK_VALUE] - (*log_det + (dof + (double)count) * growth) / 2;
}

/* Given the exact readings the others are Student's t, which we take as a Gaussian of that scale s.
 * Scaling their mean with their deviations changes nothing, which gives the derivative in s. */
static void follow_scale(nff_student *self) {
    const double scale = self->orthant.scale;
    const double total_dof = self->dof + (double)(self->whole.size - self->gaps.size);
    double by_scale = 0;
    for (size_t i = 0; i < self->gaps.size; i++)
        if (self->orthant.side[i] != NFF_UNREAD)
            by_scale -=
                self->solution[self->unknown[i]] * self->gaps.solution[i] / (2 * scale * scale);
    self->exact_weight = -2 * by_scale / total_dof;
    self->last_by_dof += by_scale * (1 - scale) / total_dof;
}

double nff_student_log_density(nff_student *self, nff_ep_factor *factors) {
    nff_cholesky *whole = &self->whole;
    const double square = nff_cholesky_solve(whole),
                 count = (double)(whole->size - self->gaps.size);
    for (size_t i = 0; i < self->gaps.size; i++)
        self->gaps.vector[i] = -whole->solution[self->unknown[i]];
    double log_det = 0;
    const double exact = needs_exact_part(self) ? exact_part(self, square, &log_det) : 0;
    if (self->censored == 0)
        return exact;
    if (square > most_censored_square)
        return NAN;
    const double scale = self->orthant.scale = isinf(self->dof) ? 1 : 1 / self->exact_weight;
    const double gaussian = nff_orthant_integrate(&self->orthant, factors) -
                            (self->log_det + square / scale + count * log(2 * M_PI)) / 2;
    complete(self, self->orthant.mean, self->solution);
    if (isinf(self->dof)) {
        self->exact_weight = self->last_by_dof = 0;
        return gaussian;
    }
    follow_scale(self);
    /* Student's density takes the place of the Gaussian one in the exact rows. */
    return exact + gaussian +
           (log_det + self->square / scale + count * log(2 * M_PI) -
            (double)self->gaps.size * log(scale)) /
               2;
}

/* Q_t = Q − Q V Q, where V is the covariance of r_M given the snapshot. Q waits for the finish. */
void nff_student_add_precision(nff_student *self, double share) {
    const size_t stride = self->whole.stride, count = self->gaps.size;
    double *covariance = self->orthant.covariance;
    self->shares += share;
    if (count == 0)
        return;
    if (!self->has_unknown)
        memset(self->unknown_covariance, 0, self->whole.size * stride * sizeof(double));
    self->has_unknown = true;
    if (self->censored > 0) {
        share /= self->orthant.scale;
    } else {
        memset(covariance, 0, count * self->gaps.stride * sizeof *covariance);
        nff_dense()->add_precision(count, self->gaps.stride, self->gaps.whiten, 1, covariance);
    }
    for (size_t i = 0; i < count; i++) {
        double *target = &self->unknown_covariance[self->unknown[i] * stride];
        const double *row = &covariance[i * self->gaps.stride];
        for (size_t j = 0; j <= i; j++)
            target[self->unknown[j]] += share * row[j];
    }
}

static void add_waiting(nff_student *self) {
    nff_dense()->add_outers(self->whole.size, self->whole.stride, self->waiting_count,
                            self->waiting, self->waiting + MOST_WAITING * self->whole.stride,
                            self->by_covariance);
    self->waiting_count = 0;
}

static void add_solution(nff_student *self, const double *solution, double weight) {
    const size_t stride = self->whole.stride;
    double *row = &self->waiting[self->waiting_count * stride];
    nff_dense()->add_scaled(self->whole.size, -weight, solution, self->by_residual);
    for (size_t i = 0; i < stride; i++) {
        row[i] = solution[i];
        row[MOST_WAITING * stride + i] = weight / 2 * solution[i];
    }
    if (++self->waiting_count == MOST_WAITING)
        add_waiting(self);
}

/* By Fisher's identity, ∂/∂Σ = (w ααᵀ − Q_t)/2 and ∂/∂r = −w α, where α = Q E[r]. */
void nff_student_add_gradient(nff_student *self, double share) {
    memset(self->by_residual, 0, self->whole.stride * sizeof(double));
    if (needs_exact_part(self))
        add_solution(self, self->exact_solution, share * self->exact_weight);
    if (self->censored > 0)
        add_solution(self, self->solution, share / self->orthant.scale);
    self->by_dof += share * self->last_by_dof;
    nff_student_add_precision(self, share);
}

void nff_student_finish(nff_student *self) {
    const size_t size = self->whole.size, stride = self->whole.stride;
    add_waiting(self);
    if (self->shares != 0 && !self->inverted)
        nff_dense()->add_precision(size, stride, self->whole.whiten, -self->shares / 2,
                                   self->by_covariance);
    else if (self->shares != 0)
        nff_dense()->add_scaled(size * stride, -self->shares / 2, self->precision,
                                self->by_covariance);
    if (!self->has_unknown)
        return;
    /* With V = L + Lᵀ for a lower triangle L, Q V Q = Q (LQ) + (LQ)ᵀ Q. */
    const int n = (int)size, step = (int)stride;
    cblas_dscal(n, 0.5, self->unknown_covariance, step + 1);
    memcpy(self->scratch, self->precision, size * stride * sizeof(double));
    cblas_dtrmm(CblasRowMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, n, n, 1,
                self->unknown_covariance, step, self->scratch, step);
    cblas_dsyr2k(CblasRowMajor, CblasLower, CblasTrans, n, n, 0.5, self->precision, step,
                 self->scratch, step, 1, self->by_covariance, step);
}

void nff_student_impute(nff_student *self, nff_rng *rng, double *residuals) {
    nff_orthant_draw(&self->orthant, rng, self->scratch);
    for (size_t i = 0; i < self->gaps.size; i++)
        residuals[self->unknown[i]] = self->whole.vector[self->unknown[i]] + self->scratch[i];
}

double nff_student_marginal(double residual, double variance, double dof, int side) {
    const bool gaussian = isinf(dof);
    const double scale = sqrt(variance * conditional_scale(dof, 0, 0)), r = residual / scale;
    if (side != NFF_EXACT)
        return gaussian ? gsl_cdf_ugaussian_P(-side * r) : gsl_cdf_tdist_P(-side * r, dof);
    if (gaussian)
        return exp(-r * r / 2) / (sqrt(2 * M_PI) * scale);
    return exp(gsl_sf_lngamma((dof + 1) / 2) - gsl_sf_lngamma(dof / 2) -
               (dof + 1) / 2 * log1p(r * r / dof)) /
           (sqrt(M_PI * dof) * scale);
}

double nff_student_scale(double dof, size_t count, double square, nff_rng *rng) {
    if (isinf(dof))
        return 1;
    return sqrt((dof - 2 + square) / (2 * nff_rng_gamma(rng, (dof + (double)count) / 2)));
}
