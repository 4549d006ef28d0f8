/* The first three moments of a stream of values. */
#ifndef NFF_STATS_MOMENTS_H
#define NFF_STATS_MOMENTS_H

#include <math.h>

/* Starts as {0}. The sums are of powers of value − origin. The origin is the first value, so an
 * offset costs no digits, and a constant has a variance of exactly 0. */
typedef struct {
    double count, origin, sum, squares, cubes;
} nff_moments;

/* Returns value − origin. */
static inline double nff_moments_add(nff_moments *m, double value) {
    if (m->count == 0)
        m->origin = value;
    const double offset = value - m->origin;
    m->count++;
    m->sum += offset;
    m->squares += offset * offset;
    m->cubes += offset * offset * offset;
    return offset;
}

/* Moves the other's sums to this origin by the binomial theorem. */
static inline void nff_moments_merge(nff_moments *m, const nff_moments *other) {
    if (m->count == 0)
        m->origin = other->origin;
    const double shift = other->origin - m->origin, n = other->count;
    m->count += n;
    m->sum += other->sum + shift * n;
    m->squares += other->squares + shift * (2 * other->sum + shift * n);
    m->cubes += other->cubes + shift * (3 * other->squares + shift * (3 * other->sum + shift * n));
}

static inline double nff_moments_mean(const nff_moments *m) {
    return m->origin + m->sum / m->count;
}

/* Σ (value − mean)² */
static inline double nff_moments_scatter(const nff_moments *m) {
    const double scatter = m->squares - m->sum / m->count * m->sum;
    return scatter < 0 ? 0 : scatter;
}

/* With divisor n − 1, and 0 for one value. */
static inline double nff_moments_std(const nff_moments *m) {
    return m->count > 1 ? sqrt(nff_moments_scatter(m) / (m->count - 1)) : 0;
}

/* m₃ / m₂^(3/2), of central moments with divisor n, and 0 for a constant. */
static inline double nff_moments_skew(const nff_moments *m) {
    const double centre = m->sum / m->count, second = nff_moments_scatter(m) / m->count;
    const double third = m->cubes / m->count - centre * (3 * second + centre * centre);
    const double scale = second * sqrt(second);
    return m->count > 2 && scale > 0 ? third / scale : 0;
}

#endif
