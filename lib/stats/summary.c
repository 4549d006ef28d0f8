#include "stats/summary.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *new_named(size_t size, const char *name, nff_error *error) {
    if (strlen(name) > NFF_MAX_NAME) {
        (void)nff_fail(error, "the name '%.32s...' is longer than %d bytes", name, NFF_MAX_NAME);
        return NULL;
    }
    char *object = calloc(1, size); /* whose first member is its name */
    if (object)
        snprintf(object, NFF_MAX_NAME + 1, "%s", name);
    else
        (void)nff_out_of_memory(error);
    return object;
}

nff_summary *nff_summary_new(const char *given, nff_detail detail, nff_error *error) {
    nff_summary *summary = new_named(sizeof *summary, given ? given : "", error);
    if (summary) {
        summary->conditional = given != NULL;
        summary->detail = detail;
    }
    return summary;
}

static nff_tally *find_tally(const nff_summary *summary, const char *field) {
    for (size_t f = 0; f < summary->field_count; f++)
        if (strcmp(summary->fields[f]->name, field) == 0)
            return summary->fields[f];
    return NULL;
}

const nff_tally *nff_summary_find(const nff_summary *summary, const char *field) {
    return find_tally(summary, field);
}

static bool add_tally(nff_summary *summary, const char *field, size_t dim, nff_error *error) {
    if (summary->field_count == NFF_MAX_FIELDS)
        return nff_fail(error, "more than %d fields", NFF_MAX_FIELDS);
    nff_tally *tally = new_named(sizeof *tally, field, error);
    if (!tally)
        return false;
    tally->detail = summary->detail;
    tally->sites.dim = summary->dim = dim;
    summary->fields[summary->field_count++] = tally;
    return true;
}

/* realloc that zeroes what it adds. */
static void *extend(void *items, size_t count, size_t new_count, size_t size) {
    char *larger = realloc(items, new_count * size);
    if (larger)
        memset(larger + count * size, 0, (new_count - count) * size);
    return larger;
}

static bool cover_sites(nff_tally *tally) {
    if (tally->sites.count <= tally->capacity)
        return true;
    const size_t capacity = nff_max(tally->sites.count, tally->capacity + tally->capacity / 2);
    nff_moments *moments = extend(tally->moments, tally->capacity, capacity, sizeof *moments);
    if (!moments)
        return false;
    tally->moments = moments;
    if (tally->detail.sketches) {
        nff_sketch *sketches = extend(tally->sketches, tally->capacity, capacity, sizeof *sketches);
        if (!sketches)
            return false;
        tally->sketches = sketches;
    }
    const size_t levels = nff_level_count(tally->detail);
    if (levels > 0) {
        double *above = extend(tally->above, tally->capacity, capacity, levels * sizeof *above);
        if (!above)
            return false;
        tally->above = above;
    }
    tally->capacity = capacity;
    return true;
}

/* nff_moments_add for every site of the set last placed. */
static void extend_streak(nff_tally *tally, const double *values) {
    const size_t count = tally->placed_count;
    double *origins = tally->streak, *sums = origins + count, *squares = sums + count;
    double *cubes = squares + count, *offsets = tally->offsets;
    if (tally->streak_length++ == 0) {
        memset(sums, 0, 3 * count * sizeof *sums);
        for (size_t i = 0; i < count; i++)
            origins[i] = tally->moments[tally->numbers[i]].origin;
    }
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        const double offset = offsets[i] = values[i] - origins[i];
        sums[i] += offset;
        squares[i] += offset * offset;
        cubes[i] += offset * offset * offset;
    }
}

static void end_streak(nff_tally *tally) {
    const size_t count = tally->placed_count;
    for (size_t i = 0; tally->streak_length > 0 && i < count; i++) {
        const double *site = tally->streak + i;
        const nff_moments waiting = {(double)tally->streak_length, site[0], site[count],
                                     site[2 * count], site[3 * count]};
        nff_moments_merge(&tally->moments[tally->numbers[i]], &waiting);
    }
    tally->streak_length = 0;
}

static bool place(nff_tally *tally, const double *coords, size_t count, nff_error *error) {
    end_streak(tally);
    tally->serial = 0;
    tally->placed_count = count;
    if (count > tally->placed_capacity) {
        free(tally->numbers);
        free(tally->offsets);
        tally->numbers = calloc(count, sizeof *tally->numbers);
        tally->offsets = calloc(5 * count, sizeof *tally->offsets);
        if (!tally->numbers || !tally->offsets)
            return nff_out_of_memory(error);
        tally->streak = tally->offsets + count;
        tally->placed_capacity = count;
    }
    return nff_site_index_add(&tally->sites, coords, count, tally->numbers, error) &&
           (cover_sites(tally) || nff_out_of_memory(error));
}

nff_tally *nff_summary_place(nff_summary *summary, const char *field, const double *coords,
                             size_t count, size_t dim, nff_error *error) {
    if (summary->dim && summary->dim != dim) {
        (void)nff_fail(error, "field %s is %zu-D, but earlier readings were %zu-D", field, dim,
                       summary->dim);
        return NULL;
    }
    if (!find_tally(summary, field) && !add_tally(summary, field, dim, error))
        return NULL;
    nff_tally *tally = find_tally(summary, field);
    return place(tally, coords, count, error) ? tally : NULL;
}

/* A snapshot's row of products has room for one reading of each site. */
static bool check_distinct(nff_tally *tally, size_t count, nff_error *error) {
    bool *seen = calloc(tally->sites.count, sizeof *seen);
    bool ok = seen || nff_out_of_memory(error);
    for (size_t i = 0; ok && i < count; i++) {
        char text[NFF_POINT_TEXT];
        const size_t site = tally->numbers[i], dim = tally->sites.dim;
        ok = !seen[site] || nff_fail(error, "field %s has two readings at %s", tally->name,
                                     nff_point_text(tally->sites.coords + site * dim, dim, text));
        seen[site] = true;
    }
    free(seen);
    return ok;
}

bool nff_summary_add(nff_summary *summary, const nff_field *field, nff_error *error) {
    const nff_sites *sites = field->sites;
    const size_t count = sites->count;
    nff_tally *tally = find_tally(summary, field->name);
    if (count == 0)
        return true;
    if (tally && tally->serial == sites->serial) {
        extend_streak(tally, field->values);
    } else {
        tally = nff_summary_place(summary, field->name, sites->coords, count, sites->dim, error);
        if (!tally || (tally->detail.products && !check_distinct(tally, count, error)))
            return false;
        tally->serial = sites->serial;
        tally->in_order = true;
        for (size_t i = 0; i < count; i++)
            tally->in_order &= tally->numbers[i] == i;
        for (size_t i = 0; i < count; i++)
            tally->offsets[i] =
                nff_moments_add(&tally->moments[tally->numbers[i]], field->values[i]);
    }
    const size_t levels = nff_level_count(tally->detail);
    for (size_t l = 0; l < levels; l++)
        for (size_t i = 0; i < count; i++)
            tally->above[tally->numbers[i] * levels + l] +=
                field->values[i] > tally->detail.above->at[l];
    for (size_t i = 0; tally->detail.sketches && i < count; i++)
        if (!nff_sketch_add(&tally->sketches[tally->numbers[i]], field->values[i]))
            return nff_out_of_memory(error);
    return !tally->detail.products ||
           nff_products_add(&tally->products, tally->offsets,
                            tally->in_order ? NULL : tally->numbers, count, tally->sites.count,
                            error) ||
           nff_fail_in(error, "field %s", field->name);
}

bool nff_summary_settle(nff_summary *summary, nff_error *error) {
    for (size_t f = 0; f < summary->field_count; f++) {
        nff_tally *tally = summary->fields[f];
        end_streak(tally);
        if (!nff_products_flush(&tally->products, error))
            return false;
        for (size_t i = 0; i < tally->sites.count; i++) {
            const nff_moments *m = &tally->moments[i];
            if (!isfinite(m->cubes + m->squares + nff_moments_skew(m) + nff_moments_mean(m)))
                return nff_fail(error, "field %s: its values are too large to sum; rescale them",
                                tally->name);
        }
    }
    return true;
}

bool nff_summary_merge(nff_summary *summary, const nff_tally *other, nff_error *error) {
    const nff_site_index *sites = &other->sites;
    nff_tally *tally =
        nff_summary_place(summary, other->name, sites->coords, sites->count, sites->dim, error);
    if (!tally || !nff_products_flush(&tally->products, error))
        return false;
    for (size_t i = 0; i < sites->count; i++) {
        const size_t site = tally->numbers[i];
        nff_moments_merge(&tally->moments[site], &other->moments[i]);
        tally->offsets[i] = other->moments[i].origin - tally->moments[site].origin;
        for (size_t l = 0, levels = nff_level_count(tally->detail); l < levels; l++)
            tally->above[site * levels + l] += other->above[i * levels + l];
        if (tally->moments[site].count > 0x1p53)
            return nff_fail(error, "field %s has more than 2^53 readings at a site", tally->name);
        if (tally->detail.sketches &&
            !nff_sketch_merge(&tally->sketches[site], &other->sketches[i]))
            return nff_out_of_memory(error);
    }
    return !tally->detail.products ||
           nff_products_merge(&tally->products, &other->products, tally->numbers, tally->offsets,
                              tally->sites.count, error);
}

static void free_tally(nff_tally *tally) {
    for (size_t i = 0; tally->sketches && i < tally->capacity; i++)
        nff_sketch_free(&tally->sketches[i]);
    nff_site_index_free(&tally->sites);
    nff_products_free(&tally->products);
    free(tally->moments);
    free(tally->sketches);
    free(tally->above);
    free(tally->numbers);
    free(tally->offsets);
    free(tally);
}

void nff_summary_free(nff_summary *summary) {
    for (size_t f = 0; summary && f < summary->field_count; f++)
        free_tally(summary->fields[f]);
    free(summary);
}

/* A summary begins with its name, so either serves as a key. */
static int compare_names(const void *a, const void *b) {
    return strcmp(a, b);
}

nff_summary *nff_summaries_find(const nff_summaries *summaries, const char *given) {
    nff_summary *const *found = tfind(given ? given : "", &summaries->tree, compare_names);
    return found && (*found)->conditional == (given != NULL) ? *found : NULL;
}

static bool adopt(nff_summaries *summaries, nff_summary *summary, nff_error *error) {
    if (summaries->count > 0 && summaries->items[0]->conditional != summary->conditional)
        return nff_fail(error, "conditional draws are mixed with other snapshots");
    nff_summary **items = nff_grow(summaries->items, &summaries->capacity, summaries->count + 1,
                                   sizeof(nff_summary *));
    if (items)
        summaries->items = items;
    if (!items || !tsearch(summary, &summaries->tree, compare_names))
        return nff_out_of_memory(error);
    items[summaries->count++] = summary;
    return true;
}

nff_summary *nff_summaries_need(nff_summaries *summaries, const char *given, nff_detail detail,
                                nff_error *error) {
    nff_summary *summary = nff_summaries_find(summaries, given);
    if (summary)
        return summary;
    summary = nff_summary_new(given, detail, error);
    if (summary && adopt(summaries, summary, error))
        return summary;
    nff_summary_free(summary);
    return NULL;
}

void nff_summaries_free(nff_summaries *summaries) {
    for (size_t i = 0; i < summaries->count; i++) {
        tdelete(summaries->items[i], &summaries->tree, compare_names);
        nff_summary_free(summaries->items[i]);
    }
    free(summaries->items);
    *summaries = (nff_summaries){0};
}
