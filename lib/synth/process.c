/* Scattered sites get a pivoted Cholesky factor. On a lattice the correlation function is split
 * into squared exponentials. Each long one is a Kronecker product of low-rank factors, one per
 * axis; what remains has a short range, and embeds in a torus about twice as wide as the lattice,
 * however long the correlation length. */
#include "synth/process.h"

#include "simd/product.h"
#include "synth/circulant.h"

#include <cblas.h>
#include <math.h>

enum {
    MOST_BATCHED = 16384,          /* sites */
    FEW_SITES = 700,               /* for which one dense factor beats the split */
    MOST_FACTOR_COLUMNS = 1 << 24, /* over all scales of an axis: about 2 GB */
};
static const double TOLERANCE = 1e-10; /* of all factors together */
static const double RANGE = 7.5;       /* in lengths: exp(−7.5²/2) < 10⁻¹² */

struct nff_process {
    nff_pool pool;
    nff_correlation correlation;
    nff_process_needs needs;
    size_t site_count;
    nff_root dense; /* rank 0 on a lattice */
    nff_lattice lattice;
    size_t scale_count;
    nff_scale scales[NFF_MOST_SCALES];
    nff_root (*roots)[NFF_MAX_DIM]; /* per scale and axis */
    nff_circulant *remainder;       /* or NULL */
};

static double short_range_covariance(const void *context, double distance) {
    const nff_process *process = context;
    double covariance = nff_correlation_at(process->correlation, distance);
    for (size_t s = 0; s < process->scale_count; s++) {
        const nff_correlation term = {NFF_CORRELATION_SE, process->scales[s].length};
        covariance -= process->scales[s].weight * nff_correlation_at(term, distance);
    }
    return covariance;
}

/* Longer scales have a rank below about 30 along the narrowest axis. */
static double split_length(const nff_lattice *lattice) {
    double split = INFINITY;
    for (size_t d = 0; d < lattice->dim; d++)
        if (lattice->count[d] > 1)
            split = fmin(split, lattice->step[d] * fmax((double)(lattice->count[d] - 1) / 8, 1));
    return split;
}

static size_t noise_of(const nff_root *roots, size_t dim) {
    size_t count = 1;
    for (size_t d = 0; d < dim; d++)
        count *= roots[d].rank;
    return count;
}

static bool factor_scales(nff_process *process, nff_error *error) {
    const nff_lattice *lattice = &process->lattice;
    for (size_t d = 0; d < lattice->dim; d++)
        if (lattice->count[d] * process->scale_count > MOST_FACTOR_COLUMNS)
            return nff_fail(error,
                            "%zu points along one axis are too many for this kernel and length",
                            lattice->count[d]);
    process->roots = nff_pool_alloc(&process->pool, process->scale_count, sizeof *process->roots);
    if (!process->roots)
        return nff_out_of_memory(error);
    for (size_t s = 0; s < process->scale_count; s++) {
        const nff_correlation term = {NFF_CORRELATION_SE, process->scales[s].length};
        const double tolerance =
            fmin(TOLERANCE / (double)process->scale_count / process->scales[s].weight, 0.5);
        for (size_t d = 0; d < lattice->dim; d++)
            if (!nff_correlation_root(term, lattice->axis[d], lattice->count[d], 1, tolerance,
                                      &process->pool, &process->roots[s][d], error))
                return false;
        process->needs.noise += noise_of(process->roots[s], lattice->dim);
    }
    return true;
}

static bool plan_lattice(nff_process *process, nff_error *error) {
    const nff_lattice *lattice = &process->lattice;
    const bool se = process->correlation.kind == NFF_CORRELATION_SE;
    /* A squared exponential needs no torus, but a fine lattice is quicker with one. */
    double split = lattice->even ? split_length(lattice) : 0;
    if (se)
        split = lattice->nodes > FEW_SITES ? split / 8 : 0;
    process->scale_count = nff_correlation_scales(process->correlation, split, process->scales);
    process->needs = (nff_process_needs){.batch = 1, .scratch = 3 * lattice->nodes};
    if (!factor_scales(process, error))
        return false;
    if (se && process->scale_count > 0)
        return true;
    process->remainder =
        nff_circulant_new(lattice, short_range_covariance, process, RANGE * split, error);
    if (!process->remainder)
        return false;
    const size_t size = nff_circulant_size(process->remainder);
    process->needs.noise += size;
    process->needs.scratch = nff_max(process->needs.scratch, lattice->nodes + size);
    return true;
}

static bool plan(nff_process *process, const nff_sites *sites, nff_error *error) {
    const nff_lattice *lattice = &process->lattice;
    if (!nff_lattice_around(sites, &process->pool, &process->lattice, error))
        return false;
    const bool separable = process->correlation.kind == NFF_CORRELATION_SE && sites->dim > 1;
    if (lattice->nodes > 1 && (separable || (lattice->even && sites->count > FEW_SITES)))
        return plan_lattice(process, error);
    if (!nff_correlation_root(process->correlation, sites->coords, sites->count, sites->dim,
                              TOLERANCE, &process->pool, &process->dense, error))
        return false;
    process->needs = (nff_process_needs){.batch = sites->count <= MOST_BATCHED ? NFF_MOST_BATCH : 1,
                                         .noise = process->dense.rank};
    return true;
}

nff_process *nff_process_new(nff_correlation correlation, const nff_sites *sites,
                             nff_error *error) {
    nff_pool pool = {0};
    nff_process *process = NFF_NEW(&pool, nff_process, 1);
    if (!nff_pool_ok(&pool, error))
        return NULL;
    process->pool = pool;
    process->correlation = correlation;
    process->site_count = sites->count;
    if (plan(process, sites, error))
        return process;
    nff_process_free(process);
    return NULL;
}

nff_process_needs nff_process_needs_of(const nff_process *process) {
    return process->needs;
}

/* Sets or adds amplitude × (F₁ᵀ ⊗ … ⊗ F_dimᵀ) noise. Each product takes the leading axis from its
 * rank to its nodes and moves it to the back. `scratch` holds two fields. */
static void apply_kronecker(const nff_root *roots, const nff_lattice *lattice, double amplitude,
                            const double *noise, double *scratch, bool adds, double *field) {
    size_t size = noise_of(roots, lattice->dim);
    for (size_t d = 0; d < lattice->dim; d++) {
        const bool last = d + 1 == lattice->dim;
        double *result = last ? field : scratch + d * lattice->nodes;
        const nff_transposed_product product = {.rows = size / roots[d].rank,
                                                .columns = roots[d].count,
                                                .depth = roots[d].rank,
                                                .a = noise,
                                                .b = roots[d].rows,
                                                .c = result,
                                                .scale = last ? amplitude : 1,
                                                .adds = last && adds};
        nff_product()->multiply(&product);
        size = product.rows * product.columns;
        noise = result;
    }
}

static bool colour_lattice(const nff_process *process, double *noise, double *scratch,
                           double *field) {
    const nff_lattice *lattice = &process->lattice;
    double *nodes = lattice->node ? scratch : field;
    scratch += lattice->nodes;
    if (process->remainder) {
        if (!nff_circulant_colour(process->remainder, noise, scratch, nodes))
            return false;
        noise += nff_circulant_size(process->remainder);
    }
    for (size_t s = 0; s < process->scale_count; s++) {
        apply_kronecker(process->roots[s], lattice, sqrt(process->scales[s].weight), noise, scratch,
                        s > 0 || process->remainder, nodes);
        noise += noise_of(process->roots[s], lattice->dim);
    }
    for (size_t i = 0; lattice->node && i < process->site_count; i++)
        field[i] = nodes[lattice->node[i]];
    return true;
}

bool nff_process_colour(const nff_process *process, double *noise, double *scratch, double *fields,
                        nff_error *error) {
    const int rank = (int)process->dense.rank, count = (int)process->site_count;
    if (rank == 0)
        return colour_lattice(process, noise, scratch, fields) || nff_out_of_memory(error);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)process->needs.batch, count, rank,
                1, noise, rank, process->dense.rows, count, 0, fields, count);
    return true;
}

void nff_process_free(nff_process *process) {
    if (!process)
        return;
    nff_circulant_free(process->remainder);
    nff_pool_free(&process->pool);
}
