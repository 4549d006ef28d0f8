/* The plain equation on an interval: resistors in series, whose Green's function is known. With
 * L and R the resistances from a node to the left and right ends, and T = L + R,
 *
 *     G(i, j) = L(i) R(j) / T  for i ≤ j.
 *
 * Nothing is subtracted, so no contrast in k costs any accuracy. */
#include "physics/schemes/scheme.h"

typedef struct {
    double *inverse;      /* 1 / k */
    double *left, *right; /* L, R */
} resistances;

typedef struct {
    size_t count;
    double ends[2];
    double *half;   /* half the distance from node i − 1 to node i; 0 at i = 0 and i = count */
    double *volume; /* 0 at the ends */
    double *flux;   /* k u' on those faces, times `half` */
    double *terms;  /* scratch on those faces */
    resistances passing, kept;
} interval;

static resistances new_resistances(nff_pool *pool, size_t count) {
    return (resistances){NFF_NEW(pool, double, count), NFF_NEW(pool, double, count),
                         NFF_NEW(pool, double, count)};
}

static void *interval_open(const nff_volumes *volumes, nff_pool *pool, nff_error *error) {
    (void)error;
    const nff_mesh *mesh = &volumes->mesh;
    const size_t count = mesh->count[0];
    const interval made = {.count = count,
                           .ends = {volumes->start[0], volumes->start[count - 1]},
                           .half = NFF_NEW(pool, double, count + 1),
                           .volume = NFF_NEW(pool, double, count),
                           .flux = NFF_NEW(pool, double, count + 1),
                           .terms = NFF_NEW(pool, double, count + 1),
                           .passing = new_resistances(pool, count),
                           .kept = new_resistances(pool, count)};
    if (pool->failed)
        return NULL;
    for (size_t i = 1; i < count; i++)
        made.half[i] = (mesh->axis[0][i] - mesh->axis[0][i - 1]) / 2;
    for (size_t i = 1; i + 1 < count; i++)
        made.volume[i] = nff_cell_width(mesh->axis[0], count, i);
    return nff_pool_copy(pool, &made, 1, sizeof made);
}

static void add_resistances(const interval *self, const double *k, resistances *r) {
    const size_t last = self->count - 1;
    double *restrict inverse = r->inverse;
#pragma omp simd
    for (size_t i = 0; i < self->count; i++)
        inverse[i] = 1 / k[i];
    double left = 0, right = 0;
    for (size_t i = 1, j = last; i <= last; i++, j--) {
        r->left[i] = left += self->half[i] * (inverse[i - 1] + inverse[i]);
        r->right[j - 1] = right += self->half[j] * (inverse[j - 1] + inverse[j]);
    }
}

/* u = G (volume f), plus what the end values give. */
static void apply_green(const interval *self, const resistances *r, const double *f, double *u) {
    const size_t last = self->count - 1;
    const double scale = 1 / r->left[last];
    double sum = self->ends[0];
    for (size_t i = 1; i < last; i++) {
        sum += r->left[i] * self->volume[i] * f[i];
        u[i] = scale * r->right[i] * sum;
    }
    sum = self->ends[1];
    for (size_t i = last - 1; i > 0; i--) {
        u[i] += scale * r->left[i] * sum;
        sum += r->right[i] * self->volume[i] * f[i];
    }
    u[0] = self->ends[0];
    u[last] = self->ends[1];
}

static size_t interval_solve(void *scheme, size_t count, const double *k, const double *f,
                             double *u) {
    interval *self = scheme;
    for (size_t at = 0; at < count * self->count; at += self->count) {
        add_resistances(self, k + at, &self->passing);
        apply_green(self, &self->passing, f + at, u + at);
    }
    return count;
}

static bool interval_linearise(void *scheme, const double *k, const double *f, const double *nearby,
                               double *u) {
    (void)nearby;
    interval *self = scheme;
    const double *inverse = self->kept.inverse;
    add_resistances(self, k, &self->kept);
    apply_green(self, &self->kept, f, u);
#pragma omp simd
    for (size_t i = 1; i < self->count; i++)
        self->flux[i] = (u[i] - u[i - 1]) / (inverse[i - 1] + inverse[i]);
    return true;
}

/* With λ = G w, the derivative of w·u by a face's resistance is the product of the fluxes of λ and
 * u through it. The flux of λ starts at Σ R w / T, and falls by w at each node. */
static void gradient_by_k(const interval *self, const double *w, double *by_k) {
    const size_t last = self->count - 1;
    const double *inverse = self->kept.inverse, *right = self->kept.right;
    double *terms = self->terms, sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
    for (size_t i = 1; i < last; i++)
        sum += right[i] * w[i];
    double flux = sum / right[0];
    for (size_t i = 1; i <= last; i++) {
        terms[i] = flux * self->flux[i];
        flux -= w[i];
    }
#pragma omp simd
    for (size_t i = 0; i < self->count; i++)
        by_k[i] = -(terms[i] + terms[i + 1]) * inverse[i] * inverse[i];
}

/* volume × λ */
static void gradient_by_f(const interval *self, const double *w, double *by_f) {
    const size_t last = self->count - 1;
    const double *left = self->kept.left, *right = self->kept.right, scale = 1 / right[0];
    double sum = 0;
    for (size_t i = 0; i <= last; i++) {
        sum += left[i] * w[i];
        by_f[i] = right[i] * sum;
    }
    sum = 0;
    for (size_t i = self->count; i-- > 0;) {
        by_f[i] = (by_f[i] + left[i] * sum) * scale * self->volume[i];
        sum += right[i] * w[i];
    }
}

static bool interval_adjoint(void *scheme, size_t count, const double *weights, double *by_k,
                             double *by_f) {
    const interval *self = scheme;
    for (size_t at = 0; at < count * self->count; at += self->count) {
        gradient_by_k(self, weights + at, by_k + at);
        if (by_f)
            gradient_by_f(self, weights + at, by_f + at);
    }
    return true;
}

const nff_scheme nff_interval_scheme = {.open = interval_open,
                                        .solve = interval_solve,
                                        .linearise = interval_linearise,
                                        .adjoint = interval_adjoint};
