#include "stats/sketch.h"

#include "numeric/random.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCK = NFF_SKETCH_EXACT, RUN = BLOCK / 2 };

/* Merges two ascending arrays without a branch that depends on the values. */
static void merge(const double *a, size_t a_count, const double *b, size_t b_count, double *to) {
    size_t i = 0, j = 0;
    while (i < a_count && j < b_count) {
        const bool second = b[j] < a[i];
        to[i + j] = second ? b[j] : a[i];
        i += !second;
        j += second;
    }
    memcpy(to + i + j, i < a_count ? a + i : b + j, (a_count - i + b_count - j) * sizeof *to);
}

/* The same for two halves of equal length, from both ends at once, which needs no bounds check
 * and gives the processor two chains of work. */
static void merge_halves(const double *from, size_t half, double *to) {
    size_t a = 0, b = half, a_last = half - 1, b_last = 2 * half - 1;
    for (size_t k = 0; k < half; k++) {
        const double low_a = from[a], low_b = from[b], high_a = from[a_last], high_b = from[b_last];
        const size_t low_is_b = low_b<low_a, high_is_a = high_a> high_b;
        to[k] = low_b < low_a ? low_b : low_a;
        to[2 * half - 1 - k] = high_a > high_b ? high_a : high_b;
        a += 1 - low_is_b;
        b += low_is_b;
        a_last -= high_is_a;
        b_last -= 1 - high_is_a;
    }
}

/* Merge sort of at most BLOCK values, several times faster than qsort. */
static void sort(double *values, size_t count) {
    double spare[BLOCK], *from = values, *to = spare;
    for (size_t half = 1; half < count; half *= 2) {
        size_t done = 0;
        for (; done + 2 * half <= count; done += 2 * half)
            merge_halves(from + done, half, to + done);
        const size_t first = nff_min(half, count - done);
        merge(from + done, first, from + done + first, count - done - first, to + done);
        double *sorted = to;
        to = from;
        from = sorted;
    }
    memmove(values, from, count * sizeof *values);
}

/* Keeps the odd or the even places, by a coin that the values toss, so that errors cancel. */
static void halve(const double block[BLOCK], uint64_t salt, double run[RUN]) {
    const size_t first = nff_key_bytes(salt, block + RUN, sizeof *block) & 1;
    for (size_t i = 0; i < RUN; i++)
        run[i] = block[2 * i + first];
}

static bool add_run(nff_sketch *sketch, const double *run, size_t level) {
    double pair[BLOCK], block[BLOCK];
    const uint64_t blocks = sketch->blocks + ((uint64_t)1 << level);
    memcpy(pair, run, RUN * sizeof *run);
    for (; sketch->blocks >> level & 1; level++) {
        memcpy(pair + RUN, sketch->runs + level * RUN, RUN * sizeof *run);
        merge_halves(pair, RUN, block);
        halve(block, nff_key(blocks, level), pair);
    }
    if (level >= sketch->levels) {
        double *runs = realloc(sketch->runs, (level + 1) * RUN * sizeof *runs);
        if (!runs)
            return false;
        sketch->runs = runs;
        sketch->levels = level + 1;
    }
    memcpy(sketch->runs + level * RUN, pair, RUN * sizeof *run);
    sketch->blocks = blocks;
    return true;
}

static void widen(nff_sketch *sketch, double least, double most) {
    sketch->least = sketch->blocks ? fmin(sketch->least, least) : least;
    sketch->most = sketch->blocks ? fmax(sketch->most, most) : most;
}

static bool make_room(nff_sketch *sketch) {
    if (sketch->fresh_count == BLOCK) {
        double run[RUN];
        sort(sketch->fresh, BLOCK);
        widen(sketch, sketch->fresh[0], sketch->fresh[BLOCK - 1]);
        halve(sketch->fresh, sketch->blocks, run);
        sketch->fresh_count = 0;
        return add_run(sketch, run, 0);
    }
    const size_t capacity = nff_max(2, 2 * sketch->fresh_capacity);
    double *fresh = realloc(sketch->fresh, capacity * sizeof *fresh);
    if (!fresh)
        return false;
    sketch->fresh = fresh;
    sketch->fresh_capacity = capacity;
    return true;
}

bool nff_sketch_add(nff_sketch *sketch, double value) {
    if (sketch->fresh_count == sketch->fresh_capacity && !make_room(sketch))
        return false;
    sketch->fresh[sketch->fresh_count++] = value;
    return true;
}

static bool add_all(nff_sketch *sketch, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!nff_sketch_add(sketch, values[i]))
            return false;
    return true;
}

bool nff_sketch_merge(nff_sketch *sketch, const nff_sketch *other) {
    if (other->blocks)
        widen(sketch, other->least, other->most);
    for (size_t level = 0; level < other->levels; level++)
        if (other->blocks >> level & 1 && !add_run(sketch, other->runs + level * RUN, level))
            return false;
    return add_all(sketch, other->fresh, other->fresh_count);
}

/* The least and the greatest value in blocks, the runs from level 0 up, and the fresh values. */
size_t nff_sketch_packed_size(uint64_t count) {
    return 2 + RUN * (size_t)__builtin_popcountll((count - 1) / BLOCK) + (count - 1) % BLOCK + 1;
}

void nff_sketch_pack(const nff_sketch *sketch, double *packed) {
    *packed++ = sketch->least;
    *packed++ = sketch->most;
    for (size_t level = 0; level < sketch->levels; level++)
        if (sketch->blocks >> level & 1) {
            memcpy(packed, sketch->runs + level * RUN, RUN * sizeof *packed);
            packed += RUN;
        }
    memcpy(packed, sketch->fresh, sketch->fresh_count * sizeof *packed);
}

bool nff_sketch_unpack(nff_sketch *sketch, uint64_t count, const double *packed) {
    sketch->least = *packed++;
    sketch->most = *packed++;
    const uint64_t blocks = (count - 1) / BLOCK;
    for (size_t level = 0; blocks >> level; level++)
        if (blocks >> level & 1) {
            if (!add_run(sketch, packed, level))
                return false;
            packed += RUN;
        }
    return add_all(sketch, packed, (count - 1) % BLOCK + 1);
}

void nff_sketch_free(nff_sketch *sketch) {
    free(sketch->fresh);
    free(sketch->runs);
}

/* Merges ascending values in from the back. */
static bool include(nff_distribution *d, const double *values, size_t count, double weight) {
    struct nff_weighted *items = nff_grow(d->items, &d->capacity, d->count + count, sizeof *items);
    if (!items)
        return false;
    for (size_t i = d->count, j = count; j > 0;) {
        struct nff_weighted *last = &items[i + j - 1];
        if (i > 0 && items[i - 1].value > values[j - 1])
            *last = items[--i];
        else
            *last = (struct nff_weighted){values[--j], weight};
    }
    d->items = items;
    d->count += count;
    d->total += weight * (double)count;
    return true;
}

bool nff_distribution_of(const nff_sketch *sketch, nff_distribution *distribution,
                         nff_error *error) {
    double fresh[BLOCK];
    memcpy(fresh, sketch->fresh, sketch->fresh_count * sizeof *fresh);
    sort(fresh, sketch->fresh_count);
    const double least = fresh[0], most = fresh[sketch->fresh_count - 1];
    distribution->count = 0;
    distribution->total = 0;
    distribution->least = sketch->blocks ? fmin(sketch->least, least) : least;
    distribution->most = sketch->blocks ? fmax(sketch->most, most) : most;
    bool ok = include(distribution, fresh, sketch->fresh_count, 1);
    for (size_t level = 0; ok && level < sketch->levels; level++)
        if (sketch->blocks >> level & 1)
            ok = include(distribution, sketch->runs + level * RUN, RUN, ldexp(2, (int)level));
    return ok || nff_out_of_memory(error);
}

static double order_statistic(const nff_distribution *d, double rank) {
    if (rank == 0 || rank >= d->total - 1)
        return rank == 0 ? d->least : d->most;
    size_t i = 0;
    double reached = d->items[0].weight;
    while (reached <= rank)
        reached += d->items[++i].weight;
    return d->items[i].value;
}

double nff_distribution_quantile(const nff_distribution *distribution, double probability) {
    const double rank = probability * (distribution->total - 1), whole = floor(rank);
    const double low = order_statistic(distribution, whole);
    return low + (rank - whole) * (order_statistic(distribution, whole + 1) - low);
}

/* Σ_{i<j} |x_i − x_j| is each gap times the weights on its two sides. */
double nff_distribution_crps(const nff_distribution *distribution, double truth) {
    const struct nff_weighted *items = distribution->items;
    const double n = distribution->total;
    double miss = 0, spread = 0, below = 0;
    for (size_t i = 0; i < distribution->count; i++) {
        miss += items[i].weight * fabs(items[i].value - truth);
        if (i > 0)
            spread += (items[i].value - items[i - 1].value) * below * (n - below);
        below += items[i].weight;
    }
    return fmax(miss / n - (n > 1 ? spread / (n * (n - 1)) : 0), 0);
}

void nff_distribution_free(nff_distribution *distribution) {
    free(distribution->items);
}
