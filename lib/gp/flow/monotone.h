/* The default model's flow: a monotone map between a field's values y and reference values t.
 * At the knots, dy/dt ∝ (a line in y, tilted by `bend`) × exp(spline). Without the
 * spline it is a shifted logarithm, skewed either way, and with no bend it is linear. */
#ifndef NFF_GP_FLOW_MONOTONE_H
#define NFF_GP_FLOW_MONOTONE_H

#include "base/snapshot.h"
#include "simd/monotone.h"

enum { NFF_MOST_KNOTS = NFF_MOST_NODES - 2 };

/* A bound on a knot is closed: readings there are censored. Any other is never reached. */
typedef struct {
    size_t count; /* at least 2 */
    double value[NFF_MOST_KNOTS];
    double lower, upper; /* infinite if there is none */
    double span;         /* of t over the middle half of the knots, which fixes its unit */
    double reach;        /* how far in t draws follow the end pieces before the tails go straight */
    bool unbounded;      /* a short tail widens again, so that it is no bound in disguise */
} nff_knots;

/* A reading on a bound is censored there, whatever its own side. */
static inline int8_t nff_bounded_side(double value, int side, double lower, double upper) {
    return (int8_t)(value <= lower ? NFF_AT_MOST : value >= upper ? NFF_AT_LEAST : side);
}

/* Puts knots at quantiles of `sorted`, which must vary and lie within the bounds, and gives the
 * normal score of each. Returns the bend that suits them best. */
double nff_place_knots(nff_knots *knots, const double *sorted, size_t count, double lower,
                       double upper, double scores[NFF_MOST_KNOTS]);

/* Moves the knots to the quantiles of other values that these scores name, and chooses a bend.
 * False if those are not distinct. */
bool nff_move_knots(nff_knots *knots, const double *sorted, size_t count, const double *scores,
                    double *bend);

/* The bend that makes the map log(y − lower) or −log(upper − y), if just one bound is given and
 * it is open; otherwise 0. */
double nff_natural_bend(const nff_knots *knots);

/* The value nearest to an open bound, on the side that `inward`, ±1, points to. */
double nff_just_inside(double bound, double inward);

/* `spline` has a value per knot, or is NULL. */
void nff_monotone_build(nff_monotone *map, const nff_knots *knots, double bend,
                        const double *spline);

/* The same for drawing: it goes on for knots->reach past the readings. */
void nff_monotone_build_extended(nff_monotone *map, const nff_knots *knots, double bend,
                                 const double *spline);

void nff_monotone_forward_all(const nff_monotone *map, const double *values, size_t count,
                              nff_monotone_step *steps);
nff_monotone_step nff_monotone_forward(const nff_monotone *map, double y);

/* Gradients with respect to each node's t and log g. Starts as {0}. */
typedef struct {
    double by_t[NFF_MOST_NODES], by_log_g[NFF_MOST_NODES];
} nff_monotone_sums;

void nff_monotone_backward(const nff_monotone_step *step, double by_t, double by_log_slope,
                           nff_monotone_sums *sums);

/* Adds the sums to the parameters' gradients, and zeroes them. */
void nff_monotone_gradient(const nff_monotone *map, double bend, nff_monotone_sums *sums,
                           double *by_bend, double *by_spline);

#endif
