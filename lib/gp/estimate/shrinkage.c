#include "gp/estimate/shrinkage.h"

#include "gp/prior/evidence.h"

#include <cblas.h>
#include <lapacke.h>
#include <string.h>

void nff_surface_start(nff_structure *structure, const nff_layout *layout, size_t field,
                       nff_surface_kind kind) {
    const bool everywhere = layout->field[field].anchors[kind].everywhere;
    structure->field[field].prior[kind] =
        (nff_surface_prior){.amplitude = kind == NFF_LOADING ? 0.5 : 0.1,
                            .length = 1,
                            .nugget = everywhere ? 3e-3 : 1e-6,
                            .smoothness = NFF_ONCE_SMOOTH};
}

void nff_surface_remove(nff_candidate *candidate, const nff_layout *layout, size_t field,
                        nff_surface_kind kind) {
    const nff_field_layout *place = &layout->field[field];
    memset(&candidate->theta[place->surface[kind]], 0,
           nff_surface_copies(&candidate->structure, field, kind) * place->anchors[kind].count *
               sizeof(double));
    if (kind == NFF_SKEW)
        candidate->theta[place->slots + NFF_BASE_SKEW] = 0;
    candidate->structure.field[field].prior[kind].amplitude = 0;
}

/* For the block b of `size` parameters from `first`, and the others o: L⁻¹H_ob, transposed, where
 * LLᵀ is the posterior precision of o, and in a last row L⁻¹∇_o of the log posterior. The block's
 * own rows of the precision are made the identity's. */
static bool whiten_coupling(nff_optimiser *optimiser, size_t first, size_t size, double *coupling,
                            nff_error *error) {
    const size_t count = optimiser->count;
    if (!nff_posterior_precision(optimiser, error))
        return false;
    for (size_t i = 0; i < count; i++)
        coupling[size * count + i] =
            i < first || i >= first + size
                ? optimiser->by_theta[optimiser->index[i]] - optimiser->pull[i]
                : 0;
    memcpy(coupling, &optimiser->information[first * count], size * count * sizeof *coupling);
    for (size_t i = 0; i < count; i++)
        memset(&optimiser->matrix[i * count + first], 0, size * sizeof(double));
    for (size_t i = 0; i < size; i++) {
        memset(&coupling[i * count + first], 0, size * sizeof *coupling);
        memset(&optimiser->matrix[(first + i) * count], 0, count * sizeof(double));
        optimiser->matrix[(first + i) * (count + 1)] = 1;
    }
    if (!nff_factor_precision(optimiser->matrix, count, error))
        return false;
    cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, (int)size + 1,
                (int)count, 1, optimiser->matrix, (int)count, coupling, (int)count);
    return true;
}

/* A strong mode loses far more when it shrinks to nothing than its curvature suggests. This holds
 * its size about where it is, and leaves it to the search to say whether it is worth having. */
static void stiffen(const double *values, int n, double *information, double *scratch) {
    const double stiffness = 20;
    cblas_dgemv(CblasRowMajor, CblasNoTrans, n, n, 1, information, n, values, 1, 0, scratch, 1);
    const double square = cblas_ddot(n, values, 1, scratch, 1);
    if (square > 0)
        cblas_dger(CblasRowMajor, n, n, stiffness / square, scratch, 1, scratch, 1, information, n);
}

/* The Schur complement H = H_bb − H_bo (H_oo + Λ_o)⁻¹ H_ob of one surface, and
 * h = H u + ∇_b − H_bo (H_oo + Λ_o)⁻¹ ∇_o. */
static void marginal_likelihood(const nff_optimiser *optimiser, size_t first, size_t size,
                                const double *coupling, const double *others, bool is_mode,
                                double *information, double *pull) {
    const size_t count = optimiser->count, offset = optimiser->index[first];
    const int n = (int)size;
    for (size_t i = 0; i < size; i++)
        memcpy(&information[i * size], &optimiser->information[(first + i) * count + first],
               size * sizeof *information);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, n, n, (int)count, -1, coupling, (int)count,
                coupling, (int)count, 1, information, n);
    if (is_mode)
        stiffen(&optimiser->candidate->theta[offset], n, information, pull);
    memcpy(pull, &optimiser->by_theta[offset], size * sizeof *pull);
    cblas_dgemv(CblasRowMajor, CblasNoTrans, n, n, 1, information, n,
                &optimiser->candidate->theta[offset], 1, 1, pull, 1);
    cblas_dgemv(CblasRowMajor, CblasNoTrans, n, (int)count, -1, coupling, (int)count, others, 1, 1,
                pull, 1);
}

bool nff_tune_surface(nff_optimiser *optimiser, size_t field, nff_surface_kind kind, bool afresh,
                      double *gain, nff_error *error) {
    const nff_layout *layout = optimiser->likelihood.basis.layout;
    nff_structure *structure = &optimiser->candidate->structure;
    const nff_anchors *anchors = &layout->field[field].anchors[kind];
    const nff_metric metric = nff_surface_metric(layout, structure, field, kind);
    const size_t size = anchors->count, copies = nff_surface_copies(structure, field, kind);
    const size_t first = optimiser->start[field][kind];
    nff_pool pool = {0};
    double *coupling = NFF_NEW(&pool, double, (copies * size + 1) * optimiser->count);
    double *information = NFF_NEW(&pool, double, copies *size *size);
    double *pull = NFF_NEW(&pool, double, copies *size);
    bool ok = nff_pool_ok(&pool, error) &&
              whiten_coupling(optimiser, first, copies * size, coupling, error);
    for (size_t c = 0; ok && c < copies; c++)
        marginal_likelihood(optimiser, first + c * size, size,
                            &coupling[c * size * optimiser->count],
                            &coupling[copies * size * optimiser->count], kind == NFF_LOADING,
                            &information[c * size * size], &pull[c * size]);
    nff_surface_prior prior = structure->field[field].prior[kind];
    if (afresh)
        prior.amplitude = 0;
    ok = ok && nff_choose_surface_prior(anchors, &metric,
                                        &(nff_surface_likelihood){copies, information, pull},
                                        &prior, gain, error);
    if (ok && isfinite(*gain))
        structure->field[field].prior[kind] = prior;
    nff_pool_free(&pool);
    return ok;
}

/* Over the last mode's anchors in all fields. */
typedef struct {
    size_t size;
    size_t *index;
    double *excess, *expected, *bound, *eigenvalues, *product;
} mode_search;

/* With α = Σ⁻¹r, a mode b gains in proportion to bᵀ(Σααᵀ − E Σααᵀ)b. Measuring that against
 * bᵀ(E Σααᵀ + Λ)b, for the prior's precision Λ, gives a generalised eigenproblem. */
static bool find_directions(nff_optimiser *optimiser, mode_search *self, nff_error *error) {
    const nff_basis *basis = &optimiser->likelihood.basis;
    const size_t size = self->size, mode = optimiser->candidate->structure.modes - 1;
    for (size_t f = 0, at = 0; f < basis->layout->field_count; f++) {
        const nff_field_layout *field = &basis->layout->field[f];
        const size_t count = field->anchors[NFF_LOADING].count;
        nff_kriging_add_precision(&basis->surface[f][NFF_LOADING].kriging,
                                  &self->bound[at * (size + 1)], size);
        for (size_t i = 0; i < count; i++)
            self->index[at++] = field->surface[NFF_LOADING] + mode * count + i;
    }
    if (!nff_information(&optimiser->likelihood, optimiser->batches, NFF_PROBE_OBSERVED,
                         self->index, size, self->excess, error) ||
        !nff_information(&optimiser->likelihood, optimiser->batches, NFF_PROBE_SIMULATED,
                         self->index, size, self->expected, error))
        return false;
    for (size_t i = 0; i < size * size; i++) {
        self->excess[i] -= self->expected[i];
        self->bound[i] = self->expected[i] * (i % (size + 1) ? 1 : 1 + 1e-12) +
                         self->bound[i] * sqrt((double)optimiser->batches->member_count);
    }
    return LAPACKE_dsygv(LAPACK_COL_MAJOR, 1, 'V', 'U', (int)size, self->excess, (int)size,
                         self->bound, (int)size, self->eigenvalues) == 0 ||
           nff_fail(error, "the fit broke down while looking for a mode");
}

/* Scales a direction so that it accounts for the excess variance along it. */
static void start_mode(const nff_optimiser *optimiser, const mode_search *self, size_t rank,
                       size_t mode) {
    const nff_layout *layout = optimiser->likelihood.basis.layout;
    const int n = (int)self->size;
    const double *direction = &self->excess[(self->size - 1 - rank) * self->size];
    cblas_dgemv(CblasRowMajor, CblasNoTrans, n, n, 1, self->expected, n, direction, 1, 0,
                self->product, 1);
    const double expected = cblas_ddot(n, direction, 1, self->product, 1);
    const double excess = fmax(self->eigenvalues[self->size - 1 - rank], 0.01 * expected);
    const double largest = fabs(direction[cblas_idamax(n, direction, 1)]);
    const double scale =
        fmin(sqrt(excess * (double)optimiser->batches->member_count) / expected, 1 / largest);
    for (size_t f = 0; f < layout->field_count; f++) {
        const size_t count = layout->field[f].anchors[NFF_LOADING].count;
        double *values =
            &optimiser->candidate->theta[layout->field[f].surface[NFF_LOADING] + mode * count];
        for (size_t i = 0; i < count; i++)
            values[i] = scale * *direction++;
    }
}

bool nff_add_modes(nff_optimiser *optimiser, size_t count, nff_error *error) {
    const nff_layout *layout = optimiser->likelihood.basis.layout;
    nff_structure *structure = &optimiser->candidate->structure;
    const size_t old_modes = structure->modes++;
    size_t size = 0;
    for (size_t f = 0; f < layout->field_count; f++) {
        size += layout->field[f].anchors[NFF_LOADING].count;
        if (old_modes == 0)
            nff_surface_start(structure, layout, f, NFF_LOADING);
    }
    nff_pool pool = {0};
    mode_search search = {.size = size,
                          .index = NFF_NEW(&pool, size_t, size),
                          .excess = NFF_NEW(&pool, double, size *size),
                          .expected = NFF_NEW(&pool, double, size *size),
                          .bound = NFF_NEW(&pool, double, size *size),
                          .eigenvalues = NFF_NEW(&pool, double, size),
                          .product = NFF_NEW(&pool, double, size)};
    const bool ok = nff_pool_ok(&pool, error) &&
                    nff_likelihood_set(&optimiser->likelihood, optimiser->candidate, error) &&
                    find_directions(optimiser, &search, error);
    count = nff_min(count, size);
    for (size_t rank = 0; ok && rank < count; rank++)
        start_mode(optimiser, &search, rank, old_modes + rank);
    structure->modes = old_modes + count;
    nff_pool_free(&pool);
    return ok && nff_optimiser_focus(optimiser, optimiser->candidate, optimiser->batches, error);
}
