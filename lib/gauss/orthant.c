#include "gauss/orthant.h"

#include <math.h>
#include <string.h>

enum { MOST_ROUNDS = 30, MOST_SWEEPS = 8, GIBBS_SWEEPS = 4 };

/* The integral is stationary in the factors, so its error is about the square of these: the last
 * move of a mean, in deviations, and the root mean square error of the variances, as a share. */
static const double mean_tolerance = 0.03, variance_tolerance = 0.015;

/* This many deviations inside its side, a constraint does nothing. */
static const double slack = 5;

void nff_orthant_init(nff_orthant *self, nff_cholesky *given, size_t capacity, nff_pool *pool) {
    const size_t stride = nff_dense_stride(capacity);
    *self = (nff_orthant){.given = given,
                          .side = NFF_NEW(pool, int8_t, capacity),
                          .mean = NFF_NEW(pool, double, stride),
                          .covariance = NFF_NEW(pool, double, capacity *stride),
                          .precision = NFF_NEW(pool, double, capacity),
                          .pull = NFF_NEW(pool, double, capacity),
                          .wanted = NFF_NEW(pool, double, capacity)};
    nff_cholesky_init(&self->posterior, capacity, pool);
}

typedef struct {
    double mean, variance;
} moments;

/* Of N(z, 1) held positive. Far out it uses the asymptotic series of Mills's ratio. */
static moments truncated_moments(double z) {
    if (z > slack)
        return (moments){z, 1};
    if (z < -30) {
        const double w = 1 / (z * z);
        return (moments){-(1 - 2 * w + 10 * w * w) / z, w * (1 - 6 * w + 50 * w * w)};
    }
    const double hazard = M_2_SQRTPI * M_SQRT1_2 * exp(-0.5 * z * z) / erfc(-z * M_SQRT1_2);
    return (moments){z + hazard, 1 - hazard * (z + hazard)};
}

/* log Φ(z) */
static double log_mass(double z) {
    if (z < -30)
        return -0.5 * (z * z + log(2 * M_PI)) - log(truncated_moments(z).mean - z);
    return z > slack ? 0 : log(0.5 * erfc(-z * M_SQRT1_2));
}

static double variance_of(const nff_orthant *self, size_t i) {
    return self->covariance[i * (self->posterior.stride + 1)];
}

/* The law of u[i] without its own factor. */
static moments cavity(const nff_orthant *self, size_t i) {
    const double variance = variance_of(self, i);
    const double widening = 1 / fmax(1 - variance * self->precision[i], 1e-12);
    return (moments){(self->mean[i] - variance * self->pull[i]) * widening, variance * widening};
}

static bool factor_posterior(nff_orthant *self) {
    const nff_cholesky *given = self->given;
    nff_cholesky *posterior = &self->posterior;
    nff_cholesky_begin(posterior, given->size);
    for (size_t i = 0; i < given->size; i++) {
        nff_dense()->add_scaled(given->size, 1 / self->scale, &given->matrix[i * given->stride],
                                &posterior->matrix[i * given->stride]);
        posterior->matrix[i * (given->stride + 1)] += self->precision[i];
        posterior->vector[i] = given->vector[i] / self->scale + self->pull[i];
    }
    if (!nff_cholesky_factor(posterior))
        return false;
    nff_cholesky_solve(posterior);
    memcpy(self->mean, posterior->solution, given->stride * sizeof(double));
    nff_cholesky_invert(posterior, self->covariance);
    return true;
}

/* Matches each mean in turn by its factor's pull, which leaves the covariance as it is. Returns the
 * largest move. */
static double match_means(nff_orthant *self) {
    const size_t size = self->posterior.size, stride = self->posterior.stride;
    double moved = 0;
    for (size_t i = 0; i < size; i++) {
        if (self->side[i] == NFF_UNREAD)
            continue;
        const moments open = cavity(self, i);
        const double deviation = self->side[i] * sqrt(open.variance);
        const moments held = truncated_moments(open.mean / deviation);
        const double move = deviation * held.mean - self->mean[i];
        const double pull = move / variance_of(self, i);
        self->wanted[i] = fmax(1 / held.variance - 1, 0) / open.variance;
        if (!(move * pull > 1e-10))
            continue;
        self->pull[i] += pull;
        nff_dense()->add_scaled(size, pull, &self->covariance[i * stride], self->mean);
        moved = moved > move * pull ? moved : move * pull;
    }
    return sqrt(moved);
}

static bool variances_match(const nff_orthant *self) {
    double sum = 0, count = 0;
    for (size_t i = 0; i < self->posterior.size; i++)
        if (self->side[i] != NFF_UNREAD) {
            const double error = (self->wanted[i] - self->precision[i]) * variance_of(self, i);
            sum += error * error;
            count++;
        }
    return !(sum > count * variance_tolerance * variance_tolerance);
}

/* Moves all precisions a share of the way at once, and keeps the means. */
static void match_variances(nff_orthant *self, double share) {
    for (size_t i = 0; i < self->posterior.size; i++)
        if (self->side[i] != NFF_UNREAD) {
            const double gained = share * (self->wanted[i] - self->precision[i]);
            self->precision[i] += gained;
            self->pull[i] += gained * self->mean[i];
        }
}

/* The Gaussian integral with the factors, and for each the ratio of the constraint's mass under its
 * cavity to the factor's. */
static double log_integral(const nff_orthant *self) {
    double total = -nff_cholesky_log_det(&self->posterior) / 2;
    for (size_t i = 0; i < self->posterior.size; i++) {
        const double precision = self->precision[i], pull = self->pull[i];
        total += (self->given->vector[i] / self->scale + pull) * self->mean[i] / 2;
        if (self->side[i] == NFF_UNREAD)
            continue;
        const moments open = cavity(self, i);
        const double widened = 1 + precision * open.variance;
        total +=
            log_mass(self->side[i] * open.mean / sqrt(open.variance)) + log(widened) / 2 -
            (pull * (2 * open.mean + pull * open.variance) - precision * open.mean * open.mean) /
                (2 * widened);
    }
    return total;
}

double nff_orthant_integrate(nff_orthant *self, nff_ep_factor *factors) {
    const size_t size = self->given->size;
    for (size_t i = 0, held = 0; i < size; i++) {
        const nff_ep_factor start =
            factors && self->side[i] != NFF_UNREAD ? factors[held++] : (nff_ep_factor){0};
        self->precision[i] = start.precision;
        self->pull[i] = start.pull;
    }
    for (size_t round = 1;; round++) {
        if (!factor_posterior(self))
            return NAN;
        for (size_t sweep = 0; sweep < MOST_SWEEPS && match_means(self) > mean_tolerance;)
            sweep++;
        if (round == MOST_ROUNDS || variances_match(self))
            break;
        match_variances(self, round < 3 ? 1 : 0.6); /* damped, as neighbours can take turns */
    }
    const double total = log_integral(self);
    match_variances(self, 1);
    for (size_t i = 0; factors && i < size; i++)
        if (self->side[i] != NFF_UNREAD)
            *factors++ = isfinite(total) && self->precision[i] + fabs(self->pull[i]) < 1e30
                             ? (nff_ep_factor){(float)self->precision[i], (float)self->pull[i]}
                             : (nff_ep_factor){0};
    return total;
}

/* In the tail, by Robert's exponential proposal. */
double nff_truncated_normal(nff_rng *rng, double mean, double deviation, int side) {
    if (side == NFF_UNREAD)
        return mean + deviation * nff_rng_normal(rng);
    const double least = -side * mean / deviation, rate = 0.5 * (least + sqrt(least * least + 4));
    while (isfinite(rate)) {
        const double x = least < 0 ? nff_rng_normal(rng) : least - log(nff_rng_uniform(rng)) / rate;
        if (least < 0 ? x >= least : -2 * log(nff_rng_uniform(rng)) >= (x - rate) * (x - rate))
            return mean + side * deviation * x;
    }
    return 0;
}

void nff_orthant_draw(const nff_orthant *self, nff_rng *rng, double *u) {
    const size_t size = self->given->size, stride = self->given->stride;
    memcpy(u, self->mean, size * sizeof *u);
    for (size_t i = size; i-- > 0;) { /* u = mean + Wᵀε */
        const double *row = &self->posterior.whiten[i * stride], before = u[i];
        u[i] = nff_truncated_normal(rng, before, row[i], self->side[i]);
        const double normal = (u[i] - before) / row[i];
        for (size_t j = 0; j < i; j++)
            u[j] += row[j] * normal;
    }
    for (size_t step = 0; step < GIBBS_SWEEPS * size; step++) {
        const size_t i = step % size;
        const double *row = &self->given->matrix[i * stride];
        double pull = self->given->vector[i];
        for (size_t j = 0; j < i; j++)
            pull -= self->given->matrix[j * stride + i] * u[j];
        for (size_t j = i; j < size; j++)
            pull -= row[j] * u[j];
        u[i] = nff_truncated_normal(rng, u[i] + pull / row[i], sqrt(self->scale / row[i]),
                                    self->side[i]);
    }
}
