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
    if (kind == NFF_LOADING)
        memset(&candidate->theta[nff_effects_of(layout, field, NFF_LOADING)], 0,
               layout->covariate_count * layout->most_modes * sizeof(double));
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
    nff_factor_precision(optimiser->matrix, count, optimiser->diagonal);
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

static bool tune(nff_optimiser *optimiser, size_t field, nff_surface_kind kind, bool afresh,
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

/* A sketch of the information is enough to dismiss a new surface, and for the spline, which every
 * reading bears on. */
bool nff_tune_surface(nff_optimiser *optimiser, size_t field, nff_surface_kind kind, bool afresh,
                      double *gain, nff_error *error) {
    if (kind == NFF_SPLINE || (afresh && kind != NFF_LOADING)) {
        nff_surface_prior *prior = &optimiser->candidate->structure.field[field].prior[kind];
        const nff_surface_prior first = *prior;
        if (!tune(optimiser, field, kind, afresh, gain, error))
            return false;
        if (kind == NFF_SPLINE || *gain < NFF_IDLE_EVIDENCE || optimiser->informed == NFF_THOROUGH)
            return true;
        *prior = first;
    }
    return nff_optimiser_inform(optimiser, NFF_THOROUGH, error) &&
           tune(optimiser, field, kind, afresh, gain, error);
}
