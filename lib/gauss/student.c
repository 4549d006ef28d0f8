#include "gauss/student.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <gsl/gsl_sf_gamma.h>
#include <gsl/gsl_sf_psi.h>
#include <math.h>
#include <string.h>

void nff_student_init(nff_student *self, size_t capacity, nff_pool *pool) {
    const size_t stride = nff_dense_stride(capacity);
    nff_cholesky_init(&self->whole, capacity, pool);
    nff_cholesky_init(&self->exact, capacity, pool);
    nff_orthant_init(&self->orthant, capacity, pool);
    self->side = NFF_NEW(pool, nff_side, capacity);
    self->order = NFF_NEW(pool, size_t, capacity);
    self->by_residual = NFF_NEW(pool, double, stride);
    self->by_covariance = NFF_NEW(pool, double, capacity *stride);
    self->gain = NFF_NEW(pool, double, capacity *stride);
    self->by_gain = NFF_NEW(pool, double, capacity *stride);
    self->by_exact = NFF_NEW(pool, double, capacity *stride);
}

void nff_student_restart(nff_student *self) {
    memset(self->by_covariance, 0, self->whole.size * self->whole.stride * sizeof(double));
    self->by_dof = 0;
    self->pending = 0;
}

void nff_student_begin(nff_student *self, size_t size, double dof) {
    nff_cholesky_begin(&self->whole, size);
    memset(self->side, 0, size * sizeof *self->side);
    self->dof = dof;
    self->factored = false;
    nff_student_restart(self);
}

/* The log density at r = 0. */
static double log_peak(const nff_cholesky *factor, double dof, double *by_dof) {
    const double half = 0.5 * (double)factor->size, volume = 0.5 * nff_cholesky_log_det(factor);
    *by_dof = 0;
    if (isinf(dof))
        return -half * log(2 * M_PI) - volume;
    *by_dof = 0.5 * (gsl_sf_psi(dof / 2 + half) - gsl_sf_psi(dof / 2)) - half / (dof - 2);
    return gsl_sf_lngamma(dof / 2 + half) - gsl_sf_lngamma(dof / 2) - half * log(M_PI * (dof - 2)) -
           volume;
}

/* The rest, −(ν + n)/2 log(1 + q/(ν − 2)). Its derivative in q is −weight/2. */
static double log_decay(double square, size_t size, double dof, double *weight, double *by_dof) {
    *weight = 1;
    if (isinf(dof))
        return -0.5 * square;
    const double growth = log1p(square / (dof - 2));
    *weight = (dof + (double)size) / (dof - 2 + square);
    *by_dof += 0.5 * (*weight * square / (dof - 2) - growth);
    return -0.5 * (dof + (double)size) * growth;
}

bool nff_student_factor(nff_student *self) {
    if (!self->factored && (self->factored = nff_cholesky_factor(&self->whole)))
        self->constant = log_peak(&self->whole, self->dof, &self->constant_by_dof);
    return self->factored;
}

static double add_exact(nff_student *self, double share) {
    nff_cholesky *whole = &self->whole;
    if (!nff_student_factor(self))
        return NAN;
    double weight = 0, by_dof = self->constant_by_dof;
    const double decay =
        log_decay(nff_cholesky_solve(whole), whole->size, self->dof, &weight, &by_dof);
    if (share == 0)
        return self->constant + decay;
    weight *= share;
    for (size_t i = 0; i < whole->size; i++)
        self->by_residual[i] = -weight * whole->solution[i];
    nff_dense()->add_outer(whole->size, whole->stride, whole->solution, weight / 2, false,
                           self->by_covariance);
    self->by_dof += share * by_dof;
    self->pending += share;
    return self->constant + decay;
}

void nff_student_finish(nff_student *self) {
    if (self->pending > 0)
        nff_dense()->add_precision(self->whole.size, self->whole.stride, self->whole.whiten,
                                   -0.5 * self->pending, self->by_covariance);
    self->pending = 0;
}

static double dot(const double *a, const double *b, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

static double sign_of(const nff_student *self, size_t i) {
    return self->side[i] == NFF_AT_LEAST ? 1 : -1;
}

/* Factors the block of exact readings, and solves for their residuals. */
static bool separate_exact(nff_student *self, double *square) {
    const nff_cholesky *whole = &self->whole;
    size_t *order = self->order, count = 0;
    for (size_t i = 0; i < whole->size; i++)
        if (self->side[i] == NFF_EXACT)
            order[count++] = i;
    nff_cholesky_begin(&self->exact, count);
    for (size_t i = 0; i < whole->size; i++)
        if (self->side[i] != NFF_EXACT)
            order[count++] = i;
    for (size_t i = 0; i < self->exact.size; i++)
        for (size_t j = 0; j <= i; j++)
            nff_cholesky_set(&self->exact, i, j,
                             whole->matrix[order[i] * whole->stride + order[j]]);
    if (!nff_cholesky_factor(&self->exact))
        return false;
    for (size_t i = 0; i < self->exact.size; i++)
        self->exact.vector[i] = whole->vector[order[i]];
    *square = nff_cholesky_solve(&self->exact);
    return true;
}

/* Given the exact readings, the others are Student's t with the scale s = (ν − 2 + q)/(ν + n),
 * which we take as Gaussian. This poses their signed excesses over the bounds as an orthant. */
static void pose_orthant(nff_student *self, double scale) {
    const nff_cholesky *whole = &self->whole, *exact = &self->exact;
    const size_t known = exact->size, stride = exact->stride, *censored = self->order + known;
    nff_cholesky *prior = &self->orthant.prior;
    double *cross = self->by_residual, *white = self->by_gain;
    nff_cholesky_begin(prior, whole->size - known);
    memset(cross, 0, stride * sizeof *cross);
    for (size_t i = 0; i < prior->size; i++) {
        const double *row = &whole->matrix[censored[i] * whole->stride];
        const double sign = sign_of(self, censored[i]);
        for (size_t j = 0; j < known; j++)
            cross[j] = row[self->order[j]];
        nff_dense()->solve(known, stride, exact->whiten, cross, &white[i * stride],
                           &self->gain[i * stride]);
        prior->vector[i] = sign * (dot(cross, exact->solution, known) - whole->vector[censored[i]]);
        for (size_t j = 0; j <= i; j++)
            nff_cholesky_set(
                prior, i, j,
                scale * sign * sign_of(self, censored[j]) *
                    (row[censored[j]] - dot(&white[i * stride], &white[j * stride], known)));
    }
}

static double conditional_scale(double dof, size_t count, double square) {
    return isinf(dof) ? 1 : (dof - 2 + square) / (dof + (double)count);
}

static void add_entry(nff_student *self, size_t i, size_t j, double value) {
    self->by_covariance[nff_max(i, j) * self->whole.stride + nff_min(i, j)] += value;
}

/* Carries the orthant's gradients g and G back to Σ and r, through the conditional mean A r_e and
 * covariance s (Σ_cc − A Σ_ec), with A the gain. `weight` is −2 ∂/∂q. */
static void pull_back(nff_student *self, double scale, double weight, double share) {
    scale *= share;
    weight *= share;
    const nff_orthant *orthant = &self->orthant;
    const size_t known = self->exact.size, stride = self->exact.stride, count = orthant->prior.size;
    const size_t *order = self->order, *censored = order + known;
    const double *solution = self->exact.solution;
    memset(self->by_exact, 0, known * stride * sizeof(double));
    nff_dense()->add_outer(known, stride, solution, weight / 2, false, self->by_exact);
    nff_dense()->add_precision(known, stride, self->exact.whiten, -0.5 * share, self->by_exact);
    for (size_t j = 0; j < known; j++)
        self->by_residual[order[j]] = -weight * solution[j];
    for (size_t i = 0; i < count; i++) {
        const double sign = sign_of(self, censored[i]),
                     by_mean = share * sign * orthant->by_mean[i];
        const double *gain = &self->gain[i * stride];
        double *spread = self->by_gain; /* row i of s G A */
        memset(spread, 0, known * sizeof *spread);
        for (size_t k = 0; k < count; k++) {
            const double entry =
                scale * sign * sign_of(self, censored[k]) *
                orthant->by_covariance[nff_max(i, k) * orthant->prior.stride + nff_min(i, k)];
            if (k <= i)
                add_entry(self, censored[i], censored[k], entry);
            for (size_t j = 0; j < known; j++)
                spread[j] += entry * self->gain[k * stride + j];
        }
        self->by_residual[censored[i]] = -by_mean;
        for (size_t j = 0; j < known; j++) {
            const double half = 0.5 * by_mean * solution[j];
            self->by_residual[order[j]] += by_mean * gain[j];
            add_entry(self, censored[i], order[j], half - spread[j]);
            for (size_t k = 0; k <= j; k++)
                self->by_exact[j * stride + k] +=
                    (spread[j] - half) * gain[k] - 0.5 * by_mean * gain[j] * solution[k];
        }
    }
    for (size_t j = 0; j < known; j++)
        for (size_t k = 0; k <= j; k++)
            add_entry(self, order[j], order[k], self->by_exact[j * stride + k]);
}

static double add_censored(nff_student *self, double share) {
    double square = 0, weight = 0, by_dof = 0;
    if (!separate_exact(self, &square))
        return NAN;
    const size_t known = self->exact.size;
    const double scale = conditional_scale(self->dof, known, square);
    pose_orthant(self, scale);
    const double peak = log_peak(&self->exact, self->dof, &by_dof);
    const double total = peak + log_decay(square, known, self->dof, &weight, &by_dof) +
                         nff_orthant_log_probability(&self->orthant);
    if (!isinf(self->dof)) {
        /* Scaling the mean with the deviations changes nothing, so ∂/∂s = −g·a/2s. */
        const nff_cholesky *prior = &self->orthant.prior;
        const double by_scale =
            -dot(self->orthant.by_mean, prior->vector, prior->size) / (2 * scale);
        weight -= 2 * by_scale / (self->dof + (double)known);
        self->by_dof += share * (by_dof + by_scale * (1 - scale) / (self->dof + (double)known));
    }
    if (share > 0)
        pull_back(self, scale, weight, share);
    return total;
}

double nff_student_add(nff_student *self, bool censored, double share) {
    return censored ? add_censored(self, share) : add_exact(self, share);
}

double nff_student_marginal(double residual, double variance, double dof, nff_side side) {
    const bool gaussian = isinf(dof);
    const double scale = sqrt(variance * conditional_scale(dof, 0, 0)), r = residual / scale;
    if (side == NFF_EXACT)
        return (gaussian ? gsl_ran_ugaussian_pdf(r) : gsl_ran_tdist_pdf(r, dof)) / scale;
    const double edge = side == NFF_AT_MOST ? r : -r;
    return gaussian ? gsl_cdf_ugaussian_P(edge) : gsl_cdf_tdist_P(edge, dof);
}

double nff_student_scale(double dof, size_t count, double square, nff_rng *rng) {
    if (isinf(dof))
        return 1;
    return sqrt((dof - 2 + square) / (2 * nff_rng_gamma(rng, (dof + (double)count) / 2)));
}

bool nff_student_prepare_imputing(nff_student *self) {
    double square = 0;
    if (!separate_exact(self, &square))
        return false;
    pose_orthant(self, conditional_scale(self->dof, self->exact.size, square));
    return nff_orthant_prepare_draws(&self->orthant);
}

void nff_student_impute(nff_student *self, nff_rng *rng, double *residuals) {
    const size_t *censored = self->order + self->exact.size;
    double *excess = self->by_residual;
    nff_orthant_draw(&self->orthant, rng, excess);
    for (size_t i = 0; i < self->orthant.prior.size; i++)
        residuals[censored[i]] =
            self->whole.vector[censored[i]] + sign_of(self, censored[i]) * excess[i];
}
