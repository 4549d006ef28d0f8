#include "stats/partial.h"

#include <stdlib.h>
#include <string.h>

/* The entries: "given" for conditional draws, "fields", "dim", "levels", the marks "lonlat" and
 * "of_formula", and for field F from 0
 *   F.name, F.sites, F.moments (sites × nff_moments), F.above (sites × levels),
 *   F.sketches (packed, one after another),
 *   F.products (lower triangle, by rows), F.sums, F.complete, and after gaps F.pair_counts (a
 *   triangle too) and F.pair_sums. */

enum { PER_MOMENTS = sizeof(nff_moments) / sizeof(double) };

static size_t packed_sketches(const nff_moments *moments, size_t count) {
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += nff_sketch_packed_size((uint64_t)moments[i].count);
    return size;
}

static bool save_sketches(const nff_tally *tally, size_t f, nff_archive *archive) {
    const size_t size = packed_sketches(tally->moments, tally->sites.count);
    double *packed = calloc(size + 1, sizeof *packed);
    if (!packed)
        return false;
    for (size_t i = 0, used = 0; i < tally->sites.count; i++) {
        nff_sketch_pack(&tally->sketches[i], packed + used);
        used += packed_sketches(&tally->moments[i], 1);
    }
    nff_archive_put(archive, NFF_F64, packed, size, "%zu.sketches", f);
    free(packed);
    return true;
}

static size_t triangle(size_t rows) {
    return rows * (rows + 1) / 2;
}

static bool save_triangle(const double *matrix, size_t n, size_t f, const char *name,
                          nff_archive *archive) {
    double *packed = calloc(triangle(n) + 1, sizeof *packed);
    if (!packed)
        return false;
    for (size_t i = 0; i < n; i++)
        memcpy(packed + triangle(i), matrix + i * n, (i + 1) * sizeof *packed);
    nff_archive_put(archive, NFF_F64, packed, triangle(n), "%zu.%s", f, name);
    free(packed);
    return true;
}

static bool save_products(const nff_products *p, size_t f, nff_archive *archive) {
    nff_archive_put(archive, NFF_F64, &p->complete, 1, "%zu.complete", f);
    nff_archive_put(archive, NFF_F64, p->sums, p->size, "%zu.sums", f);
    if (p->pair_counts)
        nff_archive_put(archive, NFF_F64, p->pair_sums, p->size * p->size, "%zu.pair_sums", f);
    return save_triangle(p->products, p->size, f, "products", archive) &&
           (!p->pair_counts || save_triangle(p->pair_counts, p->size, f, "pair_counts", archive));
}

bool nff_partial_save(const nff_summary *summary, nff_archive *archive, nff_error *error) {
    if (summary->conditional)
        nff_archive_put_text(archive, "given", summary->name);
    nff_archive_put_count(archive, "fields", summary->field_count);
    nff_archive_put_count(archive, "dim", summary->dim);
    const size_t levels = nff_level_count(summary->detail);
    if (levels > 0)
        nff_archive_put(archive, NFF_F64, summary->detail.above->at, levels, "levels");
    if (summary->lonlat)
        nff_archive_put_count(archive, "lonlat", 1);
    if (summary->of_formula) {
        nff_archive_put_count(archive, "of_formula", 1);
        archive->version = 2;
    }
    for (size_t f = 0; f < summary->field_count; f++) {
        const nff_tally *tally = summary->fields[f];
        const size_t count = tally->sites.count;
        nff_archive_put(archive, NFF_TEXT, tally->name, strlen(tally->name), "%zu.name", f);
        nff_archive_put(archive, NFF_F64, tally->sites.coords, count * summary->dim, "%zu.sites",
                        f);
        nff_archive_put(archive, NFF_F64, tally->moments, count * PER_MOMENTS, "%zu.moments", f);
        if (levels > 0)
            nff_archive_put(archive, NFF_F64, tally->above, count * levels, "%zu.above", f);
        if ((tally->detail.sketches && !save_sketches(tally, f, archive)) ||
            (tally->detail.products && !save_products(&tally->products, f, archive)))
            return nff_out_of_memory(error);
    }
    return nff_pool_ok(&archive->pool, error);
}

typedef struct {
    const nff_archive *archive;
    size_t field;
    nff_error *error;
} source;

static const nff_entry *find(const source *from, const char *name) {
    return nff_archive_find(from->archive, NFF_F64, "%zu.%s", from->field, name);
}

static const double *get(const source *from, const char *name, size_t count) {
    return nff_archive_get(from->archive, NFF_F64, count, from->error, "%zu.%s", from->field, name);
}

static bool load_array(const source *from, const char *name, size_t count, void *target) {
    const double *values = get(from, name, count);
    if (values)
        memcpy(target, values, count * sizeof *values);
    return values != NULL;
}

static bool load_triangle(const source *from, const char *name, size_t n, double *matrix) {
    const double *packed = get(from, name, triangle(n));
    for (size_t i = 0; packed && i < n; i++)
        memcpy(matrix + i * n, packed + triangle(i), (i + 1) * sizeof *packed);
    return packed != NULL;
}

static bool load_sketches(const source *from, nff_tally *tally) {
    if (!find(from, "sketches"))
        return nff_fail(from->error, "this partial result has no quantiles; make it with "
                                     "stats --partial --quantiles 0.5");
    const double *packed =
        get(from, "sketches", packed_sketches(tally->moments, tally->sites.count));
    for (size_t i = 0; packed && i < tally->sites.count; i++) {
        if (!nff_sketch_unpack(&tally->sketches[i], (uint64_t)tally->moments[i].count, packed))
            return nff_out_of_memory(from->error);
        packed += packed_sketches(&tally->moments[i], 1);
    }
    return packed != NULL;
}

static bool load_products(const source *from, size_t n, nff_products *p) {
    if (!find(from, "products"))
        return nff_fail(from->error,
                        "this partial result has no covariances; make it with spectra --partial");
    const bool gappy = find(from, "pair_counts") != NULL;
    return get(from, "products", triangle(n)) && nff_products_reserve(p, n, gappy, from->error) &&
           load_triangle(from, "products", n, p->products) &&
           load_array(from, "complete", 1, &p->complete) && load_array(from, "sums", n, p->sums) &&
           (!gappy || (load_triangle(from, "pair_counts", n, p->pair_counts) &&
                       load_array(from, "pair_sums", n * n, p->pair_sums)));
}

static bool damaged(const source *from) {
    return nff_fail(from->error, "field %zu of this partial result is damaged", from->field + 1);
}

/* The part may have counted more levels than are wanted, and in another order. */
static bool load_above(const source *from, nff_tally *tally) {
    const nff_levels *wanted = tally->detail.above;
    const nff_entry *entry = nff_archive_find(from->archive, NFF_F64, "levels");
    const size_t stored = entry ? entry->count : 0;
    for (size_t l = 0; l < wanted->count; l++) {
        size_t own = 0;
        while (own < stored && ((const double *)entry->data)[own] != wanted->at[l])
            own++;
        if (own == stored)
            return nff_fail(from->error,
                            "this partial result has no count above %g; make it with stats "
                            "--partial --above %g",
                            wanted->at[l], wanted->at[l]);
        const double *counts = get(from, "above", tally->sites.count * stored);
        if (!counts)
            return false;
        for (size_t i = 0; i < tally->sites.count; i++)
            tally->above[i * wanted->count + l] = counts[i * stored + own];
    }
    return true;
}

static bool load_field(const source *from, size_t dim, nff_summary *summary) {
    const nff_entry *name = nff_archive_find(from->archive, NFF_TEXT, "%zu.name", from->field);
    const nff_entry *sites = find(from, "sites");
    if (!name || !sites || dim == 0 || sites->count < dim || nff_summary_find(summary, name->data))
        return damaged(from);
    const size_t count = sites->count / dim;
    const double *coords = get(from, "sites", count * dim);
    nff_tally *tally =
        coords ? nff_summary_place(summary, name->data, coords, count, dim, from->error) : NULL;
    if (!tally)
        return false;
    if (tally->sites.count != count)
        return damaged(from);
    if (!load_array(from, "moments", count * PER_MOMENTS, tally->moments))
        return false;
    for (size_t i = 0; i < count; i++) {
        const double n = tally->moments[i].count;
        if (n < 1 || n > 0x1p53 || n != floor(n))
            return damaged(from);
    }
    return (!summary->detail.above || load_above(from, tally)) &&
           (!summary->detail.sketches || load_sketches(from, tally)) &&
           (!summary->detail.products || load_products(from, count, &tally->products));
}

nff_summary *nff_partial_load(const nff_archive *archive, nff_detail detail, nff_error *error) {
    size_t fields = 0, dim = 0;
    if (!nff_archive_get_count(archive, "fields", 0, NFF_MAX_FIELDS, &fields, error) ||
        !nff_archive_get_count(archive, "dim", 0, NFF_MAX_DIM, &dim, error))
        return NULL;
    const nff_entry *given = nff_archive_find(archive, NFF_TEXT, "given");
    nff_summary *summary = nff_summary_new(given ? given->data : NULL, detail, error);
    if (summary) {
        summary->lonlat = nff_archive_find(archive, NFF_U64, "lonlat") != NULL;
        summary->of_formula = nff_archive_find(archive, NFF_U64, "of_formula") != NULL;
    }
    for (size_t f = 0; summary && f < fields; f++)
        if (!load_field(&(source){archive, f, error}, dim, summary)) {
            nff_summary_free(summary);
            return NULL;
        }
    return summary;
}
