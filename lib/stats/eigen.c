/* To LAPACK and BLAS, which are told of columns, the matrix is an upper triangle and each vector a
 * column. */
#include "stats/eigen.h"

#include "base/pool.h"
#include "numeric/random.h"

#include <cblas.h>
#include <lapacke.h>
#include <string.h>

enum { SPARE_VECTORS = 32 };

static bool solve_directly(double *matrix, int n, int top, double *values, double *vectors,
                           nff_error *error) {
    nff_pool pool = {0};
    double *ascending = NFF_NEW(&pool, double, (size_t)n);
    lapack_int *support = NFF_NEW(&pool, lapack_int, 2 * (size_t)n), found = 0;
    bool ok = nff_pool_ok(&pool, error);
    if (ok && (LAPACKE_dsyevr(LAPACK_COL_MAJOR, 'V', 'I', 'U', n, matrix, n, 0, 0, n - top + 1, n,
                              0, &found, ascending, vectors, n, support) != 0 ||
               found != top))
        ok = nff_fail(error, "the eigenvalues could not be found");
    for (int k = 0; ok && k < top; k++) {
        values[k] = ascending[top - 1 - k];
        if (k < top / 2)
            cblas_dswap(n, vectors + (ptrdiff_t)k * n, 1, vectors + (ptrdiff_t)(top - 1 - k) * n,
                        1);
    }
    nff_pool_free(&pool);
    return ok;
}

typedef struct {
    int n, width;
    double *basis, *image; /* Q and AQ: n × width */
    double *small, *ritz;  /* QᵀAQ and then its eigenvectors, and its ascending eigenvalues */
    double *residual;
} subspace;

/* Orthonormalises the basis, applies the matrix and solves the projected problem. */
static bool rayleigh_ritz(const double *matrix, const subspace *s) {
    const int n = s->n, w = s->width;
    if (LAPACKE_dgeqrf(LAPACK_COL_MAJOR, n, w, s->basis, n, s->ritz) != 0 ||
        LAPACKE_dorgqr(LAPACK_COL_MAJOR, n, w, w, s->basis, n, s->ritz) != 0)
        return false;
    cblas_dsymm(CblasColMajor, CblasLeft, CblasUpper, n, w, 1, matrix, n, s->basis, n, 0, s->image,
                n);
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, w, w, n, 1, s->basis, n, s->image, n, 0,
                s->small, w);
    return LAPACKE_dsyev(LAPACK_COL_MAJOR, 'V', 'U', w, s->small, w, s->ritz) == 0;
}

/* Takes the top Ritz pairs, and says whether each has ‖Av − λv‖ ≤ 10⁻¹⁰ λ₁. */
static bool take_pairs(const subspace *s, int top, double *values, double *vectors) {
    const int n = s->n, w = s->width;
    for (int k = 0; k < top; k++) {
        const double *mix = s->small + (ptrdiff_t)(w - 1 - k) * w;
        double *vector = vectors + (ptrdiff_t)k * n;
        values[k] = s->ritz[w - 1 - k];
        cblas_dgemv(CblasColMajor, CblasNoTrans, n, w, 1, s->basis, n, mix, 1, 0, vector, 1);
        cblas_dcopy(n, vector, 1, s->residual, 1);
        cblas_dgemv(CblasColMajor, CblasNoTrans, n, w, 1, s->image, n, mix, 1, -values[k],
                    s->residual, 1);
        if (!(cblas_dnrm2(n, s->residual, 1) <= 1e-10 * values[0]))
            return false;
    }
    /* The iteration finds the largest in size, so negative ones could crowd out those wanted. */
    return values[top - 1] >= -1e-10 * values[0];
}

/* Subspace iteration. It gives up, as on a flat spectrum, once it has cost about half as much as
 * the direct method would. */
static bool iterate(const double *matrix, size_t size, size_t top, double *values,
                    double *vectors) {
    const size_t width = 2 * top + SPARE_VECTORS, steps = size / width;
    if (steps < 10)
        return false;
    nff_pool pool = {0};
    const subspace s = {(int)size,
                        (int)width,
                        NFF_NEW(&pool, double, (size * width)),
                        NFF_NEW(&pool, double, (size * width)),
                        NFF_NEW(&pool, double, (width * width)),
                        NFF_NEW(&pool, double, width),
                        NFF_NEW(&pool, double, size)};
    nff_rng rng = nff_rng_stream(0, 0);
    if (!pool.failed)
        nff_rng_normals(&rng, s.basis, size * width);
    bool converged = false;
    for (size_t step = 0; !pool.failed && !converged && step < steps; step++) {
        if (!rayleigh_ritz(matrix, &s))
            break;
        converged = take_pairs(&s, (int)top, values, vectors);
        memcpy(s.basis, s.image, size * width * sizeof *s.basis);
    }
    nff_pool_free(&pool);
    return converged;
}

bool nff_top_eigenpairs(double *matrix, size_t size, size_t top, double *values, double *vectors,
                        nff_error *error) {
    return iterate(matrix, size, top, values, vectors) ||
           solve_directly(matrix, (int)size, (int)top, values, vectors, error);
}
