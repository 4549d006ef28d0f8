#include "gp/estimate/modes.h"

#include "gp/estimate/shrinkage.h"
#include "gp/information/information.h"

#include <cblas.h>
#include <lapacke.h>

/* Over a mode's parameters in all fields: its anchors, and its coefficients of the covariates. */
typedef struct {
    size_t size;
    size_t *index;
    double *excess, *expected, *bound, *eigenvalues, *product;
} mode_search;

static void list_parameters(const nff_layout *layout, size_t mode, size_t *index) {
    for (size_t f = 0; f < layout->field_count; f++) {
        const size_t anchors = layout->field[f].anchors[NFF_LOADING].count;
        for (size_t i = 0; i < anchors; i++)
            *index++ = layout->field[f].surface[NFF_LOADING] + mode * anchors + i;
        for (size_t c = 0; c < layout->covariate_count; c++)
            *index++ = nff_effects_of(layout, f, NFF_LOADING + mode) + c;
    }
}

/* With α = Σ⁻¹r, a mode b gains in proportion to bᵀ(Σααᵀ − E Σααᵀ)b. Measuring that against
 * bᵀ(E Σααᵀ + Λ)b, for the prior's precision Λ, gives a generalised eigenproblem. */
static bool find_directions(nff_optimiser *optimiser, mode_search *self, nff_error *error) {
    const nff_basis *basis = &optimiser->likelihood.basis;
    const size_t size = self->size;
    for (size_t f = 0, at = 0; f < basis->layout->field_count; f++) {
        const nff_kriging *kriging = &basis->surface[f][NFF_LOADING].kriging;
        nff_kriging_add_precision(kriging, &self->bound[at * (size + 1)], size);
        at += kriging->anchors.count;
        for (size_t c = 0; c < basis->layout->covariate_count; c++)
            self->bound[at++ * (size + 1)] = 1 / (NFF_MODE_EFFECT * NFF_MODE_EFFECT);
    }
    list_parameters(basis->layout, optimiser->candidate->structure.modes - 1, self->index);
    if (!nff_mode_information(&optimiser->likelihood, optimiser->batches, self->index, size,
                              self->expected, self->excess, error))
        return false;
    for (size_t i = 0; i < size * size; i++)
        self->bound[i] = self->expected[i] * (i % (size + 1) ? 1 : 1 + 1e-9) +
                         self->bound[i] * sqrt((double)optimiser->batches->snapshot_count);
    const int failure = LAPACKE_dsygv(LAPACK_COL_MAJOR, 1, 'V', 'U', (int)size, self->excess,
                                      (int)size, self->bound, (int)size, self->eigenvalues);
    if (failure > 0) /* rounding has hidden any mode, so they start at 0 and stay there */
        self->size = 0;
    return failure >= 0 || nff_fail(error, "the fit broke down while looking for a mode");
}

/* Scales a direction so that it accounts for the excess variance along it. */
static void start_mode(const nff_optimiser *optimiser, const mode_search *self, size_t rank,
                       size_t mode) {
    const int n = (int)self->size;
    const double *direction = &self->excess[(self->size - 1 - rank) * self->size];
    cblas_dgemv(CblasRowMajor, CblasNoTrans, n, n, 1, self->expected, n, direction, 1, 0,
                self->product, 1);
    const double expected = cblas_ddot(n, direction, 1, self->product, 1);
    const double excess = fmax(self->eigenvalues[self->size - 1 - rank], 0.01 * expected);
    const double largest = direction[cblas_idamax(n, direction, 1)];
    const double scale =
        fmin(sqrt(excess * (double)optimiser->batches->snapshot_count) / fabs(expected),
             1 / fabs(largest));
    list_parameters(optimiser->likelihood.basis.layout, mode, self->index);
    for (size_t i = 0; i < self->size; i++)
        optimiser->candidate->theta[self->index[i]] = copysign(scale, largest) * direction[i];
}

bool nff_add_modes(nff_optimiser *optimiser, size_t count, nff_error *error) {
    const nff_layout *layout = optimiser->likelihood.basis.layout;
    nff_structure *structure = &optimiser->candidate->structure;
    const size_t old_modes = structure->modes++;
    size_t size = 0;
    for (size_t f = 0; f < layout->field_count; f++) {
        size += layout->field[f].anchors[NFF_LOADING].count + layout->covariate_count;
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
    for (size_t rank = 0; ok && rank < nff_min(count, search.size); rank++)
        start_mode(optimiser, &search, rank, old_modes + rank);
    structure->modes = old_modes + nff_min(count, size);
    nff_pool_free(&pool);
    return ok && nff_optimiser_focus(optimiser, optimiser->candidate, optimiser->batches, error);
}
