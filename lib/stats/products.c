#include "stats/products.h"

#include "base/parallel.h"
#include "base/pool.h"
#include "simd/product.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

enum {
    FEW_SITES = 200, /* for which our own kernel beats BLAS */
    BLOCK = 128,     /* snapshots per matrix product */
    PANEL = 384,     /* rows of the sums per job */
};

static double pair_count(const nff_products *p, size_t i, size_t j) {
    return p->pair_counts ? p->pair_counts[nff_max(i, j) * p->size + nff_min(i, j)] : p->complete;
}

static double pair_sum(const nff_products *p, size_t i, size_t j) {
    return p->pair_counts ? p->pair_sums[i * p->size + j] : p->sums[i];
}

/* Replaces a matrix, of which rows × columns is in use, by a larger one padded with zeros. */
static bool enlarge(double **matrix, size_t rows, size_t columns, size_t new_rows,
                    size_t new_columns) {
    double *larger = calloc(new_rows * new_columns + NFF_MAX_DOUBLES, sizeof *larger);
    if (!larger)
        return false;
    for (size_t r = 0; *matrix && r < rows; r++)
        memcpy(larger + r * new_columns, *matrix + r * columns, columns * sizeof *larger);
    free(*matrix);
    *matrix = larger;
    return true;
}

static bool allow_gaps(nff_products *p) {
    const size_t n = p->size;
    if (!enlarge(&p->pair_sums, 0, 0, n, n) || !enlarge(&p->pair_counts, 0, 0, n, n))
        return false;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++) {
            p->pair_sums[i * n + j] = p->sums[i];
            if (j <= i)
                p->pair_counts[i * n + j] = p->complete;
        }
    return true;
}

static bool check_size(size_t size, nff_error *error) {
    return size <= NFF_MOST_PAIRED_SITES ||
           nff_fail(error,
                    "a covariance matrix is limited to %d sites; thin them with mask-sensors",
                    NFF_MOST_PAIRED_SITES);
}

bool nff_products_reserve(nff_products *p, size_t size, bool gappy, nff_error *error) {
    const size_t old = p->size;
    if (!check_size(size, error))
        return false;
    gappy = gappy || (size > old && p->complete > 0);
    if (gappy && !p->pair_counts && !allow_gaps(p))
        return nff_out_of_memory(error);
    if (size <= old)
        return true;
    if (!enlarge(&p->products, old, old, size, size) || !enlarge(&p->sums, 1, old, 1, size) ||
        (p->pair_counts && (!enlarge(&p->pair_counts, old, old, size, size) ||
                            !enlarge(&p->pair_sums, old, old, size, size))))
        return nff_out_of_memory(error);
    p->size = size;
    return true;
}

/* Rows [first, end) of the lower triangle of sums += rowsᵀ rows. */
static void add_gram(const nff_products *p, const double *rows, size_t first, size_t end,
                     double *sums) {
    if (p->size <= FEW_SITES && p->size == p->width) {
        nff_product()->multiply(&(nff_transposed_product){p->size, p->size, p->waiting, rows, rows,
                                                          sums, .scale = 1, .adds = true,
                                                          .lower = true});
        return;
    }
    const int height = (int)(end - first), depth = (int)p->waiting;
    const int width = (int)p->width, size = (int)p->size;
    sums += first * p->size;
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, height, (int)first, depth, 1, rows + first,
                width, rows, width, 1, sums, size);
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, height, depth, 1, rows + first, width, 1,
                sums + first, size);
}

static bool add_panel(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker, (void)error;
    const nff_products *p = context;
    const size_t end = p->width - job * PANEL, first = end - nff_min(end, PANEL);
    add_gram(p, p->rows, first, end, p->products);
    if (p->pair_counts) {
        add_gram(p, p->present, first, end, p->pair_counts);
        cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, (int)(end - first), (int)p->width,
                    (int)p->waiting, 1, p->rows + first, (int)p->width, p->present, (int)p->width,
                    1, p->pair_sums + first * p->size, (int)p->size);
    }
    return true;
}

bool nff_products_flush(nff_products *p, nff_error *error) {
    if (p->waiting == 0)
        return true;
    if (!nff_products_reserve(p, p->width, p->gappy_rows, error) ||
        !nff_parallel_for((p->width + PANEL - 1) / PANEL, add_panel, p, error))
        return false;
    for (size_t r = 0; r < p->waiting; r++)
        cblas_daxpy((int)p->width, 1, p->rows + r * p->width, 1, p->sums, 1);
    p->complete += (double)p->waiting;
    p->waiting = 0;
    return true;
}

bool nff_products_add(nff_products *p, const double *offsets, const size_t *sites, size_t count,
                      size_t site_count, nff_error *error) {
    if (site_count > p->width) {
        if (!check_size(site_count, error))
            return false;
        if (!enlarge(&p->rows, p->waiting, p->width, BLOCK, site_count) ||
            !enlarge(&p->present, p->waiting, p->width, BLOCK, site_count))
            return nff_out_of_memory(error);
        p->gappy_rows |= p->waiting > 0;
        p->width = site_count;
        for (size_t i = p->waiting * p->width; i < BLOCK * p->width; i++)
            p->present[i] = 1;
    }
    double *row = p->rows + p->waiting * p->width, *present = p->present + p->waiting * p->width;
    if (count < p->width) {
        memset(row, 0, p->width * sizeof *row);
        p->gappy_rows = true;
    }
    if (sites)
        for (size_t i = 0; i < count; i++)
            row[sites[i]] = offsets[i];
    else
        memcpy(row, offsets, count * sizeof *row);
    /* Before the first gap, all rows of `present` stay as they were made: full of ones. */
    if (p->gappy_rows) {
        memset(present, 0, p->width * sizeof *present);
        for (size_t i = 0; i < count; i++)
            present[sites ? sites[i] : i] = 1;
    }
    return ++p->waiting < BLOCK || nff_products_flush(p, error);
}

bool nff_products_merge(nff_products *p, const nff_products *other, const size_t *sites,
                        const double *shifts, size_t site_count, nff_error *error) {
    if (!nff_products_reserve(p, site_count, other->pair_counts || other->size < site_count, error))
        return false;
    const size_t n = p->size;
    for (size_t i = 0; i < other->size; i++) {
        for (size_t j = 0; j <= i; j++) {
            const size_t a = sites[i], b = sites[j], lower = nff_max(a, b) * n + nff_min(a, b);
            const double count = pair_count(other, i, j);
            const double sum_i = pair_sum(other, i, j), sum_j = pair_sum(other, j, i);
            p->products[lower] += other->products[i * other->size + j] + shifts[i] * sum_j +
                                  shifts[j] * (sum_i + shifts[i] * count);
            if (!p->pair_counts)
                continue;
            p->pair_counts[lower] += count;
            p->pair_sums[a * n + b] += sum_i + shifts[i] * count;
            if (j < i)
                p->pair_sums[b * n + a] += sum_j + shifts[j] * count;
        }
        p->sums[sites[i]] += other->sums[i] + shifts[i] * other->complete;
    }
    p->complete += other->complete;
    return true;
}

size_t nff_products_to_covariance(nff_products *p) {
    size_t unknown = 0;
    for (size_t i = 0; i < p->size; i++)
        for (size_t j = 0; j <= i; j++) {
            const double n = pair_count(p, i, j);
            double *entry = &p->products[i * p->size + j];
            *entry = n > 1 ? (*entry - pair_sum(p, i, j) / n * pair_sum(p, j, i)) / (n - 1) : 0;
            unknown += n < 2;
        }
    return unknown;
}

void nff_products_free(nff_products *p) {
    free(p->products);
    free(p->sums);
    free(p->pair_counts);
    free(p->pair_sums);
    free(p->rows);
    free(p->present);
}
