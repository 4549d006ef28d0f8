#include "gauss/orthant.h"

#include <math.h>
#include <string.h>

enum { MOST_SWEEPS = 40, GIBBS_SWEEPS = 4 };

/* Sweeps end when no mean moves by this many deviations. The log probability is stationary in
 * the pseudo-readings, so its error is the square of that. */
static const double tolerance = 2e-3;

void nff_orthant_init(nff_orthant *self, size_t capacity, nff_pool *pool) {
    const size_t stride = nff_dense_stride(capacity);
    nff_cholesky_init(&self->prior, capacity, pool);
    nff_cholesky_init(&self->posterior, capacity, pool);
    nff_cholesky_init(&self->sites, capacity, pool);
    self->precision = NFF_NEW(pool, double, stride);
    self->reading = NFF_NEW(pool, double, stride);
    self->by_mean = NFF_NEW(pool, double, stride);
    self->scratch = NFF_NEW(pool, double, stride);
    self->by_covariance = NFF_NEW(pool, double, capacity *stride);
    self->inverse = NFF_NEW(pool, double, capacity *stride);
}

/* N(z, 1) held positive: log Φ(z), and its mean and variance. */
typedef struct {
    double log_mass, mean, variance;
} half_normal;

static half_normal truncate_normal(double z) {
    const double log_density = -0.5 * z * z - 0.5 * log(2 * M_PI);
    if (z < -30) { /* the asymptotic series of Mills's ratio */
        const double w = 1 / (z * z), mean = -(1 - 2 * w + 10 * w * w) / z;
        return (half_normal){log_density - log(mean - z), mean, w * (1 - 6 * w + 50 * w * w)};
    }
    const double mass = 0.5 * erfc(-z * M_SQRT1_2), hazard = exp(log_density) / mass;
    return (half_normal){log(mass), z + hazard, 1 - hazard * (z + hazard)};
}

/* The law of y[i] without its own pseudo-reading. */
static void cavity(const nff_orthant *self, size_t i, double *mean, double *variance) {
    const double known = self->posterior.matrix[i * (self->posterior.stride + 1)];
    const double share = 1 - known * self->precision[i];
    *variance = known / share;
    *mean = (self->posterior.vector[i] - known * self->precision[i] * self->reading[i]) / share;
}

/* Renews one pseudo-reading, and returns how far its mean moved. */
static double update_site(nff_orthant *self, size_t i) {
    nff_cholesky *posterior = &self->posterior;
    double mean = 0, variance = 0;
    cavity(self, i, &mean, &variance);
    const double deviation = sqrt(variance);
    const half_normal held = truncate_normal(mean / deviation);
    const double precision = fmax(1 / held.variance - 1, 0) / variance;
    const double reading = mean + deviation / held.mean;
    const double gained = precision - self->precision[i];
    const double pull = precision * (reading - posterior->vector[i]) -
                        self->precision[i] * (self->reading[i] - posterior->vector[i]);
    double *row = memcpy(self->scratch, &posterior->matrix[i * posterior->stride],
                         posterior->stride * sizeof(double));
    const double damping = 1 / (1 + gained * row[i]);
    for (size_t j = 0; j < posterior->size; j++)
        posterior->vector[j] += row[j] * pull * damping;
    nff_dense()->add_outer(posterior->size, posterior->stride, row, -gained * damping, true,
                           posterior->matrix);
    self->precision[i] = precision;
    self->reading[i] = reading;
    return fabs(pull * damping) * sqrt(row[i]);
}

static void propagate(nff_orthant *self) {
    const nff_cholesky *prior = &self->prior;
    nff_cholesky_begin(&self->posterior, prior->size);
    memcpy(self->posterior.matrix, prior->matrix, prior->size * prior->stride * sizeof(double));
    memcpy(self->posterior.vector, prior->vector, prior->size * sizeof(double));
    memset(self->precision, 0, prior->size * sizeof(double));
    memset(self->reading, 0, prior->size * sizeof(double));
    for (size_t sweep = 0; sweep < MOST_SWEEPS; sweep++) {
        double moved = 0;
        for (size_t i = 0; i < prior->size; i++)
            moved = fmax(moved, update_site(self, i));
        if (!(moved > tolerance) || prior->size == 1)
            break;
    }
}

/* With T the pseudo-readings' precisions, they are scored under I + √T S √T. */
double nff_orthant_log_probability(nff_orthant *self) {
    const size_t size = self->prior.size, stride = self->prior.stride;
    nff_cholesky *sites = &self->sites;
    propagate(self);
    nff_cholesky_begin(sites, size);
    double *root = self->scratch, total = 0;
    for (size_t i = 0; i < size; i++) {
        double mean = 0, variance = 0;
        cavity(self, i, &mean, &variance);
        const double widened = 1 + self->precision[i] * variance, gap = self->reading[i] - mean;
        total += truncate_normal(mean / sqrt(variance)).log_mass + 0.5 * log(widened) +
                 0.5 * self->precision[i] * gap * gap / widened;
        root[i] = sqrt(self->precision[i]);
        sites->vector[i] = root[i] * (self->reading[i] - self->prior.vector[i]);
        for (size_t j = 0; j <= i; j++)
            nff_cholesky_set(sites, i, j,
                             (i == j) + root[i] * root[j] * self->prior.matrix[i * stride + j]);
    }
    if (!nff_cholesky_factor(sites))
        return NAN;
    total -= 0.5 * (nff_cholesky_solve(sites) + nff_cholesky_log_det(sites));
    memset(self->by_covariance, 0, size * stride * sizeof(double));
    nff_dense()->add_outer(size, stride, sites->solution, 0.5, false, self->by_covariance);
    nff_dense()->add_precision(size, stride, sites->whiten, -0.5, self->by_covariance);
    for (size_t i = 0; i < size; i++) {
        self->by_mean[i] = root[i] * sites->solution[i];
        for (size_t j = 0; j <= i; j++)
            self->by_covariance[i * stride + j] *= root[i] * root[j];
    }
    return total;
}

bool nff_orthant_prepare_draws(nff_orthant *self) {
    const size_t size = self->prior.size, stride = self->prior.stride;
    propagate(self);
    if (!nff_cholesky_factor(&self->prior) || !nff_cholesky_factor(&self->posterior))
        return false;
    memset(self->inverse, 0, size * stride * sizeof(double));
    nff_dense()->add_precision(size, stride, self->prior.whiten, 1, self->inverse);
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < i; j++)
            self->inverse[j * stride + i] = self->inverse[i * stride + j];
    return true;
}

/* A standard normal variate above `least`; in the tail, by Robert's exponential proposal. */
static double normal_above(nff_rng *rng, double least) {
    const double rate = 0.5 * (least + sqrt(least * least + 4));
    while (isfinite(rate)) {
        const double x = least < 0 ? nff_rng_normal(rng) : least - log(nff_rng_uniform(rng)) / rate;
        if (least < 0 ? x >= least : -2 * log(nff_rng_uniform(rng)) >= (x - rate) * (x - rate))
            return x;
    }
    return NAN;
}

void nff_orthant_draw(nff_orthant *self, nff_rng *rng, double *y) {
    const size_t size = self->prior.size, stride = self->prior.stride;
    memcpy(y, self->posterior.vector, size * sizeof *y);
    for (size_t i = 0; i < size; i++) {
        const double *row = &self->posterior.upper[i * stride];
        const double normal = normal_above(rng, -y[i] / row[i]);
        for (size_t j = i; j < size; j++)
            y[j] += row[j] * normal;
    }
    for (size_t step = 0; step < GIBBS_SWEEPS * size; step++) {
        const size_t i = step % size;
        const double *row = &self->inverse[i * stride], deviation = 1 / sqrt(row[i]);
        double pull = 0;
        for (size_t j = 0; j < size; j++)
            pull += row[j] * (y[j] - self->prior.vector[j]);
        const double mean = y[i] - pull / row[i];
        y[i] = mean + deviation * normal_above(rng, -mean / deviation);
    }
}
