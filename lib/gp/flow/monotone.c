#include "gp/flow/monotone.h"

#include <float.h>
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

static const double score_step = 0.4, usual_reach = 1.5, most_log_growth = 3;

/* To the end of an inner piece. */
static nff_monotone_step cross_piece(const nff_monotone *map, size_t piece) {
    nff_monotone_step step = {.piece = piece};
    nff_monotone_bulk()->to_reference(map, &map->y[piece], 1, &step);
    return step;
}

void nff_monotone_forward_all(const nff_monotone *map, const double *values, size_t count,
                              nff_monotone_step *steps) {
    for (size_t i = 0; i < count; i++) {
        size_t piece = 0;
        for (size_t left = map->count; left > 1; left -= left / 2) /* bisection without branches */
            piece += (size_t)(values[i] >= map->y[piece + left / 2]) * (left / 2);
        steps[i].piece = piece + (values[i] >= map->y[piece]);
    }
    nff_monotone_bulk()->to_reference(map, values, count, steps);
}

nff_monotone_step nff_monotone_forward(const nff_monotone *map, double y) {
    nff_monotone_step step;
    nff_monotone_forward_all(map, &y, 1, &step);
    return step;
}

void nff_monotone_backward(const nff_monotone_step *step, double by_t, double by_log_slope,
                           nff_monotone_sums *sums) {
    const size_t node = nff_node_of(step->piece);
    const double by_next = by_t * step->advance_by_next - by_log_slope * step->next_share;
    sums->by_t[node] += by_t;
    sums->by_log_g[node] -= by_t * step->advance + by_log_slope + by_next;
    sums->by_log_g[node + 1] += by_next;
}

/* The line through e^−bend at the first knot and e^bend at the last, and its log's derivative. */
static double tilt(const double *y, size_t count, size_t knot, double bend, double *by_bend) {
    const double range = y[count - 1] - y[0], rise = exp(bend);
    const double low = (y[count - 1] - y[knot]) / range / rise,
                 high = (y[knot] - y[0]) / range * rise;
    *by_bend = (high - low) / (high + low);
    return high + low;
}

/* A subnormal value would read as an underflow in many programs. */
double nff_just_inside(double bound, double inward) {
    return nextafter(bound, inward * INFINITY) + inward * DBL_MIN;
}

/* Toward an open bound g falls to zero, so that the bound lies at infinite t. */
static void set_tails(nff_monotone *map, const nff_knots *knots) {
    const size_t last = map->count - 1;
    const bool open_below = knots->lower<map->y[0], open_above = knots->upper> map->y[last];
    map->slope[0] = open_below ? map->g[0] / (map->y[0] - knots->lower) : 0;
    map->slope[last + 1] = open_above ? map->g[last] / (map->y[last] - knots->upper) : 0;
    map->least = open_below ? nff_just_inside(knots->lower, 1) : knots->lower;
    map->most = open_above ? nff_just_inside(knots->upper, -1) : knots->upper;
}

static double middle_span(const double *t, size_t count) {
    return t[count - 1 - count / 4] - t[count / 4];
}

void nff_monotone_build(nff_monotone *map, const nff_knots *knots, double bend,
                        const double *spline) {
    const size_t count = knots->count;
    double unused = 0;
    const double range = knots->value[count - 1] - knots->value[0];
    *map = (nff_monotone){.count = count};
    for (size_t k = 0; k < count; k++) {
        map->y[k] = knots->value[k];
        map->g[k] =
            range * tilt(knots->value, count, k, bend, &unused) * (spline ? exp(spline[k]) : 1);
        if (k == 0)
            continue;
        map->slope[k] = (map->g[k] - map->g[k - 1]) / (map->y[k] - map->y[k - 1]);
        map->t[k] = cross_piece(map, k).t;
    }
    const double middle = map->t[count / 2], unit = middle_span(map->t, count) / knots->span;
    for (size_t k = 0; k < count; k++) {
        map->t[k] = (map->t[k] - middle) / unit;
        map->g[k] *= unit;
        map->log_g[k] = log(map->g[k]);
        map->slope[k] *= unit;
        map->next_rate[k] = k > 0 ? map->g[k] / (map->y[k] - map->y[k - 1]) : 0;
    }
    set_tails(map, knots);
}

void nff_monotone_gradient(const nff_monotone *map, double bend, nff_monotone_sums *sums,
                           double *by_bend, double *by_spline) {
    const size_t count = map->count;
    double by_middle = 0, by_log_unit = 0, at_knot = 0;
    for (size_t k = 0; k < count; k++) {
        by_middle -= sums->by_t[k];
        by_log_unit += sums->by_log_g[k] - sums->by_t[k] * map->t[k];
    }
    sums->by_t[count / 2] += by_middle;
    sums->by_t[count - 1 - count / 4] += by_log_unit / middle_span(map->t, count);
    sums->by_t[count / 4] -= by_log_unit / middle_span(map->t, count);
    for (size_t k = count - 1; k > 0; k--) {
        const nff_monotone_step whole_piece = cross_piece(map, k);
        nff_monotone_backward(&whole_piece, sums->by_t[k], 0, sums);
    }
    for (size_t k = 0; k < count; k++) {
        tilt(map->y, count, k, bend, &at_knot);
        *by_bend += sums->by_log_g[k] * at_knot;
        by_spline[k] += sums->by_log_g[k];
    }
    *sums = (nff_monotone_sums){0};
}

static void copy_node(nff_monotone *target, const nff_monotone *source, size_t node) {
    const size_t at = target->count++;
    target->t[at] = source->t[node];
    target->y[at] = source->y[node];
    target->g[at] = source->g[node];
    target->log_g[at] = source->log_g[node];
}

/* Adds a node beyond an end of `inner`, unless that comes near the bound. It follows the end piece
 * for the knots' reach; or, on a short side, brings the slope back to that at the middle knot. */
static void extend(nff_monotone *map, const nff_monotone *inner, const nff_knots *knots,
                   bool upward) {
    const size_t node = upward ? inner->count - 1 : 0, at = map->count;
    const double bound = upward ? knots->upper : knots->lower;
    const double recovery = inner->log_g[inner->count / 2] - inner->log_g[node];
    const bool widens = knots->unbounded && isinf(bound) && recovery > 0;
    const double reach = widens ? usual_reach : knots->reach;
    const double most_growth = most_log_growth * reach / usual_reach,
                 step = upward ? reach : -reach;
    const double growth =
        widens ? recovery
               : fmax(-most_growth, fmin(inner->slope[upward ? node : 1] * step, most_growth));
    const double distance = inner->g[node] * step * (growth != 0 ? expm1(growth) / growth : 1);
    if (!(2 * fabs(distance) < fabs(bound - inner->y[node])))
        return;
    copy_node(map, inner, node);
    map->t[at] += step;
    map->y[at] += distance;
    map->g[at] *= exp(growth);
    map->log_g[at] += growth;
    map->slope[upward ? at : 1] = growth / step;
}

void nff_monotone_build_extended(nff_monotone *map, const nff_knots *knots, double bend,
                                 const double *spline) {
    nff_monotone inner;
    nff_monotone_build(&inner, knots, bend, spline);
    *map = (nff_monotone){0};
    extend(map, &inner, knots, false);
    for (size_t k = 0; k < inner.count; k++) {
        if (!spline && k > 0 && k + 1 < inner.count)
            continue; /* the pieces are then all one */
        if (k > 0)
            map->slope[map->count] = inner.slope[k];
        copy_node(map, &inner, k);
    }
    extend(map, &inner, knots, true);
    set_tails(map, knots);
}

double nff_natural_bend(const nff_knots *knots) {
    const double first = knots->value[0], last = knots->value[knots->count - 1];
    const double bound = isinf(knots->upper) ? knots->lower : knots->upper;
    if (!isfinite(knots->lower) == !isfinite(knots->upper) || bound == first || bound == last)
        return 0;
    return 0.5 * (log(fabs(last - bound)) - log(fabs(first - bound)));
}

static void add_knot(nff_knots *knots, double *scores, double value, double score, double gap) {
    if (knots->count > 0 && value - knots->value[knots->count - 1] <= gap)
        return;
    scores[knots->count] = score;
    knots->value[knots->count++] = value;
}

/* Scans for the bend that lines the knots' t up with their scores. */
static double choose_bend(const nff_knots *knots, const double *scores) {
    nff_monotone map;
    double best = 0, best_correlation = -1;
    for (int step = -80; step <= 80; step++) {
        const double bend = 0.2 * step;
        nff_monotone_build(&map, knots, bend, NULL);
        const double correlation =
            gsl_stats_correlation(map.t, 1, scores, 1, map.count) - 1e-6 * fabs(bend);
        if (correlation > best_correlation) {
            best_correlation = correlation;
            best = bend;
        }
    }
    return best;
}

/* No knot lies on a value: the density has a kink there, and rounding would pick its side. */
bool nff_move_knots(nff_knots *knots, const double *sorted, size_t count, const double *scores,
                    double *bend) {
    for (size_t k = 0; k < knots->count; k++) {
        const size_t rank = (size_t)(gsl_cdf_ugaussian_P(scores[k]) * (double)count);
        const size_t above = rank < 1 ? 1 : rank >= count ? count - 1 : rank;
        knots->value[k] = k == 0 ? sorted[0] - (sorted[1] - sorted[0]) / 100
                          : k + 1 == knots->count
                              ? sorted[count - 1] + (sorted[count - 1] - sorted[count - 2]) / 100
                              : (sorted[above - 1] + sorted[above]) / 2;
        if (k > 0 &&
            !(knots->value[k] - knots->value[k - 1] > 1e-12 * (sorted[count - 1] - sorted[0])))
            return false;
    }
    *bend = choose_bend(knots, scores);
    return true;
}

double nff_place_knots(nff_knots *knots, const double *sorted, size_t count, double lower,
                       double upper, double scores[NFF_MOST_KNOTS]) {
    /* The shape of a tail is trusted fully from 1,000 readings, and not at all up to 100. */
    const double trust = fmax(0.01, fmin(log10((double)count / 100), 1));
    *knots = (nff_knots){
        .lower = lower, .upper = upper, .reach = trust * usual_reach, .unbounded = true};
    size_t first = 0, last = count - 1; /* the innermost of the readings equal to each extreme */
    while (sorted[first + 1] == sorted[0])
        first++;
    while (sorted[last - 1] == sorted[count - 1])
        last--;
    const double n = (double)count, gap = 1e-12 * (sorted[last] - sorted[first]);
    const double lowest = gsl_cdf_ugaussian_Pinv(((double)first + 0.5) / n);
    const double highest = gsl_cdf_ugaussian_Pinv(((double)last + 0.5) / n);
    add_knot(knots, scores, sorted[first], lowest, gap);
    const int side = (NFF_MOST_KNOTS - 3) / 2;
    for (int step = -side; step <= side; step++) {
        const double score = score_step * step;
        const double value = sorted[(size_t)(gsl_cdf_ugaussian_P(score) * n)];
        if (score > lowest + score_step / 2 && score < highest - score_step / 2 &&
            value < sorted[last] - gap)
            add_knot(knots, scores, value, score, gap);
    }
    add_knot(knots, scores, sorted[last], highest, 0);
    knots->span = middle_span(scores, knots->count);
    return choose_bend(knots, scores);
}
