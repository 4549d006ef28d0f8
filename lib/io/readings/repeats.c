#include "io/readings/repeats.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static int compare_places(const nff_reading *a, const nff_reading *b) {
    return a->field != b->field ? (a->field < b->field ? -1 : 1)
                                : nff_compare_points(a->point, b->point, NFF_MAX_DIM);
}

/* Then by value, so that the rounding of a mean does not depend on the order of the rows. */
static int by_place(const void *left, const void *right) {
    const nff_reading *a = left, *b = right;
    const int order = compare_places(a, b);
    return order ? order : nff_compare_points(&a->value, &b->value, 1);
}

static int by_field_and_position(const void *left, const void *right) {
    const nff_reading *a = left, *b = right;
    if (a->field != b->field)
        return a->field < b->field ? -1 : 1;
    return (a->position > b->position) - (a->position < b->position);
}

static void tally(const nff_reading *a, const nff_reading *b, uint64_t line, nff_repeats *repeats) {
    if (repeats->count++ == 0 || line < repeats->first_line)
        repeats->first_line = line;
    if (a->value != b->value)
        repeats->discord += fabs(a->value / 2 - b->value / 2) /
                            fmax(fabs(a->value / 2) + fabs(b->value / 2), DBL_MIN);
    uint32_t differing = 0;
    for (size_t t = 0; t < NFF_MOST_TRAITS; t++)
        differing |= (uint32_t)(a->traits[t] != b->traits[t]) << t;
    for (size_t t = 0; t < NFF_MOST_TRAITS; t++) {
        repeats->differing[t] += differing >> t & 1;
        repeats->unexplained[t] += differing >> t & 1 && !(differing & repeats->replicate_traits);
    }
}

static void absorb(nff_reading *mean, const nff_reading *next, size_t count, nff_repeats *repeats) {
    const uint64_t later = next->line > mean->line ? next->line : mean->line;
    if (!next->is_covariate)
        tally(mean, next, later, repeats);
    if (!nff_join_sides(&mean->side, next->side))
        repeats->opposed_line = later;
    mean->value += next->value / (double)count - mean->value / (double)count;
    if (next->position < mean->position) {
        mean->position = next->position;
        mean->line = next->line;
    }
}

size_t nff_merge_repeats(nff_reading *readings, size_t count, bool by_position,
                         nff_repeats *repeats) {
    size_t sorted = 1;
    while (sorted < count && compare_places(&readings[sorted - 1], &readings[sorted]) < 0)
        sorted++;
    if (sorted >= count)
        return count;
    qsort(readings, count, sizeof *readings, by_place);
    size_t kept = 1;
    for (size_t i = 1, together = 1; i < count; i++) {
        if (compare_places(&readings[kept - 1], &readings[i]) == 0) {
            absorb(&readings[kept - 1], &readings[i], ++together, repeats);
        } else {
            readings[kept++] = readings[i];
            together = 1;
        }
    }
    if (by_position)
        qsort(readings, kept, sizeof *readings, by_field_and_position);
    return kept;
}

nff_sites *nff_sites_of(const nff_reading *readings, size_t count, size_t dim, nff_error *error) {
    nff_sites *sites = nff_sites_new(count, dim, NULL, error);
    for (size_t i = 0; sites && i < count; i++)
        memcpy(sites->coords + i * dim, readings[i].point, dim * sizeof(double));
    return sites;
}

bool nff_add_readings(nff_snapshot *snapshot, const char *field, const nff_reading *readings,
                      size_t count, size_t dim, nff_error *error) {
    nff_sites *sites = nff_sites_of(readings, count, dim, error);
    double *values = sites ? nff_snapshot_add(snapshot, field, sites, error) : NULL;
    bool ok = values != NULL;
    for (size_t i = 0; ok && i < count; i++) {
        values[i] = readings[i].value;
        ok = nff_snapshot_censor(snapshot, i, (nff_side)readings[i].side, error);
    }
    nff_sites_release(sites);
    return ok;
}
