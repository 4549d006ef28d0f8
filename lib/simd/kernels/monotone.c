#include "simd/monotone.h"

#include "simd/elementary.h"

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

NFF_DEFINE_KERNELS(nff_monotone_bulk) = {.to_values = to_values};
