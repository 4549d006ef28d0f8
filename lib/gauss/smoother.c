#include "gauss/smoother.h"

#include "base/parallel.h"
#include "simd/normal.h"

#include <cholmod.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Over the censored nodes: in each advance of a chain, and from a chain to a draw. */
enum { SETTLING_SWEEPS = 12, DRAWING_SWEEPS = 4 };

/* About 8 GB. */
static const double most_factor_entries = 1e9;

struct nff_sparse_factor {
    cholmod_common common;
    cholmod_sparse *unread;   /* those columns of U, transposed */
    cholmod_sparse *censored; /* those columns of U */
    cholmod_factor *factor;
};

static void start_cholmod(cholmod_common *common) {
    cholmod_start(common);
    common->print = 0;
    common->final_ll = true;
}

static bool report(const cholmod_common *common, nff_error *error) {
    return common->status == CHOLMOD_OUT_OF_MEMORY || common->status == CHOLMOD_TOO_LARGE
               ? nff_out_of_memory(error)
               : nff_fail(error, "the covariance of the record's gaps is singular");
}

static double rate_of(const nff_slice *slice, const nff_regression *row) {
    return 1 / (row->deviation * sqrt(slice->variance));
}

/* Adds −Uᵀ innovations in the unread nodes, less the same of `before` unless that is NULL. */
static void pull_unread(const nff_smoother *self, const double *innovations, const double *before,
                        double *pulls) {
    const cholmod_sparse *matrix = self->sparse->unread;
    const int *starts = matrix->p, *rows = matrix->i;
    const double *entries = matrix->x;
    for (size_t i = 0; i < self->node_count; i++) {
        const double change = innovations[i] - (before ? before[i] : 0);
        for (int at = starts[i]; change != 0 && at < starts[i + 1]; at++)
            pulls[rows[at]] -= entries[at] * change;
    }
}

static bool innovate(void *context, size_t chain, size_t worker, nff_error *error) {
    (void)worker, (void)error;
    const nff_smoother *self = context;
    const double *values = &self->chains[chain * self->node_count];
    for (const nff_slice *slice = self->slices; slice < self->slices + self->slice_count; slice++) {
        const double *sources[NFF_MOST_SOURCES];
        for (size_t s = 0; s < NFF_MOST_SOURCES; s++)
            sources[s] = values + slice->first[s];
        for (size_t r = 0; r < slice->regressions->count; r++) {
            const nff_regression *row = &slice->regressions->rows[r];
            self->innovations[chain * self->node_count + slice->first[0] + row->node] =
                (sources[0][row->node] - nff_regression_mean(row, sources)) * rate_of(slice, row);
        }
    }
    pull_unread(
        self, &self->innovations[chain * self->node_count], NULL,
        memset(&self->pulls[chain * self->node_count], 0, self->unread_count * sizeof(double)));
    return true;
}

/* Returns whether the unread nodes are others than before. */
static bool list_unknown(nff_smoother *self) {
    const size_t before = self->unread_count;
    self->unknown_count = 0;
    for (int censored = 0; censored < 2; censored++) {
        self->unread_count = self->unknown_count;
        for (uint32_t i = 0; i < self->node_count; i++) {
            self->number[i] = censored ? self->number[i] : UINT32_MAX;
            if (self->sides[i] != NFF_EXACT && (self->sides[i] != NFF_UNREAD) == censored)
                self->unknown[self->number[i] = (uint32_t)self->unknown_count++] = i;
        }
    }
    return self->unread_count != before;
}

/* Walks over U's entries in the unknown nodes from `first` to `end`. With `filling` NULL it counts
 * each row's into `starts`, and otherwise writes them. */
static void walk_entries(const nff_smoother *self, size_t first, size_t end, int *starts,
                         cholmod_sparse *filling) {
    for (const nff_slice *slice = self->slices; slice < self->slices + self->slice_count; slice++)
        for (size_t r = 0; r < slice->regressions->count; r++) {
            const nff_regression *row = &slice->regressions->rows[r];
            const size_t own = slice->first[0] + row->node;
            const double rate = rate_of(slice, row);
            int next = filling ? starts[own] : 0;
            for (size_t i = 0; i <= row->count; i++) {
                const size_t number =
                    self->number[i < row->count ? nff_parent_number(slice, row->parents[i]) : own];
                if (number < first || number >= end)
                    continue;
                if (filling) {
                    ((int *)filling->i)[next] = (int)(number - first);
                    ((double *)filling->x)[next] = i < row->count ? -rate * row->weights[i] : rate;
                }
                next++;
            }
            if (!filling)
                starts[own + 1] = next;
        }
}

/* Those columns of U, transposed. */
static cholmod_sparse *columns_of(const nff_smoother *self, size_t first, size_t end) {
    cholmod_common *common = &self->sparse->common;
    cholmod_sparse *matrix =
        cholmod_spzeros(end - first, self->node_count, 1, CHOLMOD_REAL, common);
    if (!matrix || first == end)
        return matrix;
    int *starts = matrix->p;
    size_t total = 0;
    walk_entries(self, first, end, starts, NULL);
    for (size_t i = 1; i <= self->node_count; i++)
        starts[i] = (int)nff_min(total += (size_t)starts[i], INT_MAX);
    if (total >= INT_MAX || !cholmod_reallocate_sparse(total, matrix, common)) {
        cholmod_free_sparse(&matrix, common);
        return NULL;
    }
    matrix->sorted = false;
    walk_entries(self, first, end, starts, matrix);
    return matrix;
}

static bool open_smoother(nff_smoother *self, nff_error *error) {
    self->innovations = NFF_NEW(&self->pool, double, NFF_CHAINS * self->node_count);
    self->pulls = NFF_NEW(&self->pool, double, NFF_CHAINS * self->node_count);
    self->unknown = NFF_NEW(&self->pool, uint32_t, self->node_count);
    self->number = NFF_NEW(&self->pool, uint32_t, self->node_count);
    self->sparse = self->pool.failed ? NULL : NFF_NEW(&self->pool, struct nff_sparse_factor, 1);
    if (self->sparse)
        start_cholmod(&self->sparse->common);
    return nff_pool_ok(&self->pool, error);
}

bool nff_smoother_factor(nff_smoother *self, nff_error *error) {
    if (!self->sparse && !open_smoother(self, error))
        return false;
    struct nff_sparse_factor *sparse = self->sparse;
    cholmod_common *common = &sparse->common;
    if (list_unknown(self))
        cholmod_free_factor(&sparse->factor, common);
    cholmod_free_sparse(&sparse->unread, common);
    cholmod_free_sparse(&sparse->censored, common);
    cholmod_sparse *censored = columns_of(self, self->unread_count, self->unknown_count);
    sparse->censored = censored ? cholmod_transpose(censored, 1, common) : NULL;
    cholmod_free_sparse(&censored, common);
    sparse->unread = columns_of(self, 0, self->unread_count);
    if (!sparse->unread || !sparse->censored)
        return nff_out_of_memory(error);
    if (self->unread_count > 0 && !sparse->factor &&
        !(sparse->factor = cholmod_analyze(sparse->unread, common)))
        return report(common, error);
    if (self->unread_count > 0 && common->lnz > most_factor_entries)
        return nff_fail(error,
                        "the record's %zu gaps are too many to fill at once; give it in shorter "
                        "stretches, or fit with --time no",
                        self->unread_count);
    if (self->unread_count > 0 && (!cholmod_factorize(sparse->unread, sparse->factor, common) ||
                                   common->status != CHOLMOD_OK))
        return report(common, error);
    return nff_parallel_for(NFF_CHAINS, innovate, self, error);
}

void nff_smoother_forget_pattern(nff_smoother *self) {
    if (self->sparse)
        cholmod_free_factor(&self->sparse->factor, &self->sparse->common);
}

/* `values` are the unknown nodes'. */
static void sweep_censored(const nff_smoother *self, nff_rng *rng, double *values,
                           double *innovations) {
    const cholmod_sparse *matrix = self->sparse->censored;
    const int *starts = matrix->p, *rows = matrix->i;
    const double *entries = matrix->x;
    for (size_t c = 0, number = self->unread_count; number < self->unknown_count; c++, number++) {
        const size_t node = self->unknown[number];
        double pull = 0, precision = 0;
        for (int at = starts[c]; at < starts[c + 1]; at++) {
            pull += entries[at] * innovations[rows[at]];
            precision += entries[at] * entries[at];
        }
        const double excess = values[number] - self->limits[node];
        const double move = nff_truncated_normal(rng, excess - pull / precision,
                                                 1 / sqrt(precision), self->sides[node]) -
                            excess;
        values[number] += move;
        for (int at = starts[c]; at < starts[c + 1]; at++)
            innovations[rows[at]] += move * entries[at];
    }
}

static cholmod_dense *solve(int system, cholmod_factor *factor, cholmod_dense *right,
                            cholmod_common *common) {
    cholmod_dense *solution = right ? cholmod_solve(system, factor, right, common) : NULL;
    cholmod_free_dense(&right, common);
    return solution;
}

/* With the precision PᵀLLᵀP, a draw's move is PᵀL⁻ᵀ(L⁻¹P pull + ε). This takes over `pulls`. */
static bool move_unread(const nff_smoother *self, cholmod_dense *pulls, nff_rng *rng,
                        double *values, double *normals, cholmod_common *common) {
    cholmod_factor *factor = self->sparse->factor;
    const size_t count = pulls->ncol, unread = self->unread_count;
    cholmod_dense *half = solve(CHOLMOD_L, factor, solve(CHOLMOD_P, factor, pulls, common), common);
    for (size_t d = 0; half && d < count; d++) {
        nff_normal()->doubles(rng, normals, unread);
        for (size_t i = 0; i < unread; i++)
            ((double *)half->x)[d * unread + i] += normals[i];
    }
    cholmod_dense *moves =
        solve(CHOLMOD_Pt, factor, solve(CHOLMOD_Lt, factor, half, common), common);
    for (size_t d = 0; moves && d < count; d++)
        for (size_t i = 0; i < unread; i++)
            values[d * self->unknown_count + i] += ((const double *)moves->x)[d * unread + i];
    const bool ok = moves != NULL;
    cholmod_free_dense(&moves, common);
    return ok;
}

/* `count` × unknown_count values, each from a chain, for the caller to free. */
static double *draw_from_chains(const nff_smoother *self, size_t count, size_t sweeps, nff_rng *rng,
                                nff_error *error) {
    const size_t nodes = self->node_count, unread = self->unread_count;
    const bool censored = self->unknown_count > unread;
    cholmod_common common;
    start_cholmod(&common);
    double *values = malloc((count * self->unknown_count + nodes + 1) * sizeof *values);
    cholmod_dense *pulls = values ? cholmod_zeros(unread, count, CHOLMOD_REAL, &common) : NULL;
    double *scratch = values ? values + count * self->unknown_count : NULL;
    for (size_t d = 0; pulls && d < count; d++) {
        const size_t chain = d % NFF_CHAINS;
        double *own = &values[d * self->unknown_count], *pull = (double *)pulls->x + d * unread;
        for (size_t i = 0; i < self->unknown_count; i++)
            own[i] = self->chains[chain * nodes + self->unknown[i]];
        memcpy(pull, &self->pulls[chain * nodes], unread * sizeof *pull);
        if (!censored)
            continue;
        memcpy(scratch, &self->innovations[chain * nodes], nodes * sizeof *scratch);
        for (size_t sweep = 0; sweep < sweeps; sweep++)
            sweep_censored(self, rng, own, scratch);
        pull_unread(self, scratch, &self->innovations[chain * nodes], pull);
    }
    const bool ok =
        pulls && (unread == 0 ? cholmod_free_dense(&pulls, &common)
                              : move_unread(self, pulls, rng, values, scratch, &common));
    cholmod_finish(&common);
    if (ok)
        return values;
    free(values);
    (void)nff_out_of_memory(error);
    return NULL;
}

bool nff_smoother_advance(nff_smoother *self, uint64_t key, nff_error *error) {
    if (self->unknown_count == 0)
        return true;
    nff_rng rng = nff_rng_stream(key, 0);
    double *values = draw_from_chains(self, NFF_CHAINS, SETTLING_SWEEPS, &rng, error);
    if (!values)
        return false;
    for (size_t chain = 0; chain < NFF_CHAINS; chain++)
        for (size_t i = 0; i < self->unknown_count; i++)
            self->chains[chain * self->node_count + self->unknown[i]] =
                values[chain * self->unknown_count + i];
    free(values);
    return nff_parallel_for(NFF_CHAINS, innovate, self, error);
}

bool nff_smoother_draw(const nff_smoother *self, nff_rng *rng, float *values, nff_error *error) {
    double *drawn = draw_from_chains(self, NFF_DRAW_GROUP, DRAWING_SWEEPS, rng, error);
    if (!drawn)
        return false;
    for (size_t i = 0; i < NFF_DRAW_GROUP * self->unknown_count; i++)
        values[i] = (float)drawn[i];
    free(drawn);
    return true;
}

void nff_smoother_leave_out(const nff_smoother *self, double *pulls, double *precisions) {
    memset(pulls, 0, self->node_count * sizeof *pulls);
    memset(precisions, 0, self->node_count * sizeof *precisions);
    for (const nff_slice *slice = self->slices; slice < self->slices + self->slice_count; slice++)
        for (size_t r = 0; r < slice->regressions->count; r++) {
            const nff_regression *row = &slice->regressions->rows[r];
            const size_t own = slice->first[0] + row->node;
            const double rate = rate_of(slice, row);
            for (size_t i = 0; i <= row->count; i++) {
                const size_t node =
                    i < row->count ? nff_parent_number(slice, row->parents[i]) : own;
                const double entry = i < row->count ? -rate * row->weights[i] : rate;
                pulls[node] += entry * self->innovations[own];
                precisions[node] += entry * entry;
            }
        }
}

void nff_smoother_free(nff_smoother *self) {
    if (self->sparse) {
        cholmod_free_sparse(&self->sparse->unread, &self->sparse->common);
        cholmod_free_sparse(&self->sparse->censored, &self->sparse->common);
        cholmod_free_factor(&self->sparse->factor, &self->sparse->common);
        cholmod_finish(&self->sparse->common);
    }
    nff_pool_free(&self->pool);
    *self = (nff_smoother){0};
}
