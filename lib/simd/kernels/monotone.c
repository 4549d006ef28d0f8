#include "simd/monotone.h"

#include "simd/elementary.h"

#include <float.h>

/* Within a piece Δt = (y − y₀)/g₀ × log(1 + e)/e, where 1 + e = g/g₀. */
static void to_reference(const nff_monotone *map, const double *values, size_t count,
                         nff_monotone_step *steps) {
    for (size_t i = 0; i < count; i += VD_LANES) {
        vd apart = {0}, g0 = {0}, slope = {0}, next_rate = {0};
        NFF_UNROLL
        for (size_t lane = 0; lane < VD_LANES; lane++) {
            const size_t at = i + lane < count ? i + lane : i;
            const size_t piece = steps[at].piece, node = nff_node_of(piece);
            apart[lane] = values[at] - map->y[node];
            g0[lane] = map->g[node];
            slope[lane] = map->slope[piece];
            next_rate[lane] = map->next_rate[piece];
        }
        const vd first_slope = 1 / g0, straight = apart * first_slope;
        const vd factor = vd_max(1 + slope * straight, vd_splat(DBL_EPSILON / 2)), e = factor - 1;
        const vd growth = vd_log(factor), shrink = 1 / factor, by_e = 1 / e;
        const vi64 gentle = vd_abs(e) < 1e-4;
        const vd ratio = vd_select(gentle, 1 - e * (0.5 - e * (1. / 3)), growth * by_e);
        const vd ratio_slope = vd_select(gentle, e * (2. / 3) - 0.5, (shrink - ratio) * by_e);
        const vd advance = straight * ratio, next = straight * next_rate;
        for (size_t lane = 0; lane < VD_LANES && i + lane < count; lane++) {
            nff_monotone_step *step = &steps[i + lane];
            const size_t node = nff_node_of(step->piece);
            step->t = map->t[node] + advance[lane];
            step->log_slope = -map->log_g[node] - growth[lane];
            step->slope = (first_slope * shrink)[lane];
            step->advance = advance[lane];
            step->advance_by_next = (straight * ratio_slope * next)[lane];
            step->next_share = (next * shrink)[lane];
        }
    }
}

/* y = y₀ + g₀ expm1(s Δt)/s, from the node at or below t. */
static void to_values(const nff_monotone *map, double *values, double *derivatives, size_t count) {
    for (size_t i = 0; i < count; i += VD_LANES) {
        const vd t = vd_load_some(values + i, count - i);
        vd t0 = vd_splat(map->t[0]), y0 = vd_splat(map->y[0]), g0 = vd_splat(map->g[0]);
        vd slope = vd_splat(map->slope[0]);
        for (size_t node = 0; node < map->count; node++) {
            const vi64 past = t >= map->t[node];
            t0 = vd_select(past, vd_splat(map->t[node]), t0);
            y0 = vd_select(past, vd_splat(map->y[node]), y0);
            g0 = vd_select(past, vd_splat(map->g[node]), g0);
            slope = vd_select(past, vd_splat(map->slope[node + 1]), slope);
        }
        const vd growth = vd_expm1(slope * (t - t0));
        const vd y = y0 + g0 * vd_select(slope == 0, t - t0, growth / slope);
        const vd clipped = vd_min(vd_splat(map->most), vd_max(vd_splat(map->least), y));
        vd_store_some(values + i, clipped, count - i);
        if (derivatives)
            vd_store_some(derivatives + i, vd_where(clipped == y, g0 + g0 * growth), count - i);
    }
}

NFF_DEFINE_KERNELS(nff_monotone_bulk) = {.to_reference = to_reference, .to_values = to_values};
