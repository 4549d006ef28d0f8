#include "gp/prior/evidence.h"

#include <cblas.h>
#include <lapacke.h>
#include <string.h>

enum { LENGTHS = 20, AMPLITUDES = 111, FEW_ANCHORS = 32, MOST_ANCHORS = 300 };

/* Surfaces in nature are mostly rough, so each step in smoothness must earn this much evidence. */
static const double smoothness_price = 1.5;

static const double nuggets[] = {1e-6, 1e-4, 3e-3, 0.03, 0.1, 0.25, 0.5, 0.75, 0.95};
static const nff_smoothness smoothnesses[] = {NFF_ANALYTIC, NFF_ONCE_SMOOTH, NFF_ROUGH};

/* A point of the grid of priors, apart from the amplitude. */
typedef struct {
    int length, nugget, smoothness;
} shape;

typedef struct {
    bool tried;
    double amplitude, gain; /* the best amplitude, or 0 if the algebra failed, and its evidence */
} outcome;

typedef struct {
    const nff_anchors *anchors;
    const nff_metric *metric;
    const nff_surface_likelihood *likelihood;
    shape end; /* of the grid */
    outcome outcomes[LENGTHS][NFF_LENGTH(nuggets)][NFF_LENGTH(smoothnesses)];
    double *factor, *matrix, *pull, *diagonal, *off_diagonal, *reflectors, *scratch;
    shape best;
    double best_score;
} search;

static double length_at(int step) {
    return 4 * exp2(-0.5 * step);
}

static double amplitude_at(int step) {
    return exp(M_LN10 * (0.05 * (double)step - 4.5));
}

/* With the prior's factor L, brings M = LᵀHL to tridiagonal form, and b = Lᵀh along with it. */
static bool reduce(search *self, size_t copy) {
    const size_t count = self->anchors->count;
    const int n = (int)count;
    memcpy(self->matrix, &self->likelihood->information[copy * count * count],
           count * count * sizeof(double));
    double *pull = memcpy(&self->pull[copy * count], &self->likelihood->pull[copy * count],
                          count * sizeof(double));
    cblas_dtrmv(CblasRowMajor, CblasLower, CblasTrans, CblasNonUnit, n, self->factor, n, pull, 1);
    return LAPACKE_dsygst(LAPACK_COL_MAJOR, 2, 'U', n, self->matrix, n, self->factor, n) == 0 &&
           LAPACKE_dsytrd(LAPACK_COL_MAJOR, 'U', n, self->matrix, n, &self->diagonal[copy * count],
                          &self->off_diagonal[copy * count], self->reflectors) == 0 &&
           LAPACKE_dormtr(LAPACK_COL_MAJOR, 'L', 'U', 'T', n, 1, self->matrix, n, self->reflectors,
                          pull, n) == 0;
}

/* a² bᵀ(I + a²M)⁻¹b/2 − log det(I + a²M)/2, by elimination. Each copy's last link is 0. */
static double log_evidence(const search *self, double amplitude) {
    const double variance = amplitude * amplitude;
    double total = 0, pivot = 1, carried = 0, determinant = 1;
    for (size_t i = 0; i < self->likelihood->copies * self->anchors->count; i++) {
        const double link = i ? variance * self->off_diagonal[i - 1] : 0, ratio = link / pivot;
        pivot = 1 + variance * self->diagonal[i] - ratio * link;
        carried = self->pull[i] - ratio * carried;
        if (!(pivot > 0.5))
            return -INFINITY;
        total += variance * carried * carried / pivot;
        determinant *= pivot;
        if (determinant > 1e200) {
            total -= log(determinant);
            determinant = 1;
        }
    }
    return (total - log(determinant)) / 2;
}

static nff_surface_prior prior_of(shape at, double amplitude) {
    return (nff_surface_prior){amplitude, length_at(at.length), nuggets[at.nugget],
                               smoothnesses[at.smoothness]};
}

static outcome *outcome_of(search *self, shape at) {
    return &self->outcomes[at.length][at.nugget][at.smoothness];
}

static double score_of(search *self, shape at) {
    const outcome *result = outcome_of(self, at);
    return result->amplitude > 0 ? result->gain + smoothness_price * at.smoothness : -INFINITY;
}

/* From a coarse scan, by ever shorter steps to either side. */
static void choose_amplitude(const search *self, outcome *result) {
    enum { COARSE = 8 };
    int best = 0;
    for (int step = COARSE; step > 0; step /= 2) {
        const int last = step == COARSE ? AMPLITUDES : best + step;
        for (int at = step == COARSE ? 0 : best - step; at <= last;
             at += step == COARSE ? step : 2 * step) {
            const double gain =
                at < 0 || at >= AMPLITUDES ? -INFINITY : log_evidence(self, amplitude_at(at));
            if (gain > result->gain) {
                *result = (outcome){true, amplitude_at(at), gain};
                best = at;
            }
        }
    }
}

/* True if the shape is the best so far. */
static bool try_shape(search *self, shape at) {
    if (at.length < 0 || at.length >= self->end.length || at.nugget < 0 ||
        at.nugget >= self->end.nugget || at.smoothness < 0 ||
        at.smoothness >= self->end.smoothness || outcome_of(self, at)->tried)
        return false;
    outcome *result = outcome_of(self, at);
    *result = (outcome){.tried = true, .gain = -INFINITY};
    const nff_surface_prior prior = prior_of(at, 1);
    if (!nff_surface_factor(self->anchors, self->metric, &prior, self->factor, self->scratch))
        return false;
    for (size_t copy = 0; copy < self->likelihood->copies; copy++)
        if (!reduce(self, copy))
            return false;
    choose_amplitude(self, result);
    if (!(score_of(self, at) > self->best_score + 1e-3))
        return false;
    self->best = at;
    self->best_score = score_of(self, at);
    return true;
}

static void climb(search *self) {
    static const shape moves[] = {{1, 0, 0},  {-1, 0, 0}, {0, 1, 0},  {0, -1, 0},
                                  {-1, 0, 1}, {1, 0, -1}, {-1, 1, 0}, {1, -1, 0}};
    for (size_t move = 0, idle = 0; idle < NFF_LENGTH(moves);) {
        const shape from = self->best, by = moves[move];
        const bool moved = try_shape(self, (shape){from.length + by.length, from.nugget + by.nugget,
                                                   from.smoothness + by.smoothness});
        idle = moved ? 0 : idle + 1;
        move = moved ? move : (move + 1) % NFF_LENGTH(moves);
    }
}

static void start(search *self, const nff_surface_prior *prior) {
    const int longest = self->end.length - 1, noisy = self->end.nugget / 2;
    if (prior->amplitude == 0) {
        for (int length = longest > 2 ? 2 : 0; length <= longest; length += 3) {
            try_shape(self, (shape){length, 0, 0});
            try_shape(self, (shape){length, noisy, 1});
        }
        return;
    }
    shape at = {0};
    while (at.length < longest && length_at(at.length) > prior->length * 1.01)
        at.length++;
    while (at.nugget + 1 < self->end.nugget && nuggets[at.nugget] < prior->nugget)
        at.nugget++;
    while (at.smoothness + 1 < self->end.smoothness &&
           smoothnesses[at.smoothness] != prior->smoothness)
        at.smoothness++;
    try_shape(self, at);
}

static shape shape_number(const search *self, int number) {
    const shape end = self->end;
    return (shape){number % end.length, number / end.length % end.nugget,
                   number / end.length / end.nugget};
}

/* With few anchors many shapes fit about as well, and the best of them is often an extreme. The
 * posterior's mean predicts new sites better. */
static shape average_shape(search *self) {
    const int count = self->end.length * self->end.nugget * self->end.smoothness;
    if (self->anchors->count * self->likelihood->copies > FEW_ANCHORS || self->anchors->count < 2)
        return self->best;
    for (int number = 0; number < count; number++)
        try_shape(self, shape_number(self, number));
    double total = 0, length = 0, nugget = 0, smoothness = 0;
    for (int number = 0; number < count; number++) {
        const shape at = shape_number(self, number);
        const double weight = exp(score_of(self, at) - self->best_score);
        total += weight;
        length += weight * at.length;
        nugget += weight * nuggets[at.nugget];
        smoothness += weight * at.smoothness;
    }
    shape mean = {(int)lround(length / total), 0, (int)lround(smoothness / total)};
    while (mean.nugget + 1 < self->end.nugget &&
           nuggets[mean.nugget] + nuggets[mean.nugget + 1] < 2 * nugget / total)
        mean.nugget++;
    return score_of(self, mean) > self->best_score - 3 ? mean : self->best;
}

static bool choose_prior(const nff_anchors *anchors, const nff_metric *metric,
                         const nff_surface_likelihood *likelihood, nff_surface_prior *prior,
                         double *gain, nff_error *error) {
    const size_t n = anchors->count;
    nff_pool pool = {0};
    search self = {.anchors = anchors,
                   .metric = metric,
                   .likelihood = likelihood,
                   .end = {1, anchors->everywhere ? NFF_LENGTH(nuggets) : 1,
                           anchors->everywhere ? NFF_LENGTH(smoothnesses) : 2},
                   .factor = NFF_NEW(&pool, double, n *n),
                   .matrix = NFF_NEW(&pool, double, n *n),
                   .pull = NFF_NEW(&pool, double, n * likelihood->copies),
                   .diagonal = NFF_NEW(&pool, double, n * likelihood->copies),
                   .off_diagonal = NFF_NEW(&pool, double, n * likelihood->copies),
                   .reflectors = NFF_NEW(&pool, double, n),
                   .scratch = NFF_NEW(&pool, double, 4 * nff_dense_stride(n)),
                   .best_score = -INFINITY};
    const bool ok = nff_pool_ok(&pool, error);
    if (ok) {
        /* The anchors cannot tell a much shorter length from a nugget. */
        const double shortest = nff_anchor_spacing(anchors, metric, self.diagonal);
        while (self.end.length < LENGTHS && length_at(self.end.length) >= shortest)
            self.end.length++;
        start(&self, prior);
        climb(&self);
        *gain = -INFINITY;
        if (isfinite(self.best_score)) {
            const shape chosen = average_shape(&self);
            *prior = prior_of(chosen, outcome_of(&self, chosen)->amplitude);
            *gain = outcome_of(&self, chosen)->gain;
        }
    }
    nff_pool_free(&pool);
    return ok;
}

/* Each prior that is tried costs the cube of the anchors. So of many, an even part is kept, and the
 * others are integrated out under a wide prior: [H h] loses their Schur complement. */
static bool thin_out(const nff_anchors *all, const nff_surface_likelihood *whole, double *places,
                     double *information, double *pull, double *matrix, size_t *order) {
    const size_t n = all->count, dropped = n - MOST_ANCHORS;
    for (size_t i = 0, kept = 0; i < n; i++)
        if (kept * n <= i * MOST_ANCHORS)
            order[dropped + kept++] = i;
        else
            order[i - kept] = i;
    for (size_t i = 0; i <= n; i++)
        for (size_t j = 0; j < n; j++)
            matrix[i * n + j] =
                i == n ? whole->pull[order[j]]
                       : whole->information[order[i] * n + order[j]] * (i == j ? 1 + 1e-9 : 1) +
                             (i == j && i < dropped ? 0.01 : 0);
    double *coupling = &matrix[dropped * n];
    if (LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'U', (int)dropped, matrix, (int)n) != 0)
        return false;
    cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, MOST_ANCHORS + 1,
                (int)dropped, 1, matrix, (int)n, coupling, (int)n);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, MOST_ANCHORS + 1, MOST_ANCHORS,
                (int)dropped, -1, coupling, (int)n, coupling, (int)n, 1, coupling + dropped,
                (int)n);
    for (size_t i = 0; i < MOST_ANCHORS; i++) {
        memcpy(&places[3 * i], &all->places[3 * order[dropped + i]], 3 * sizeof *places);
        memcpy(&information[i * MOST_ANCHORS], &coupling[i * n + dropped],
               MOST_ANCHORS * sizeof *matrix);
        pull[i] = matrix[n * n + dropped + i];
    }
    return true;
}

bool nff_choose_surface_prior(const nff_anchors *anchors, const nff_metric *metric,
                              const nff_surface_likelihood *likelihood, nff_surface_prior *prior,
                              double *gain, nff_error *error) {
    const size_t n = anchors->count;
    if (n <= MOST_ANCHORS || likelihood->copies > 1)
        return choose_prior(anchors, metric, likelihood, prior, gain, error);
    nff_pool pool = {0};
    double *places = NFF_NEW(&pool, double, (size_t)3 * MOST_ANCHORS);
    double *information = NFF_NEW(&pool, double, (size_t)MOST_ANCHORS *MOST_ANCHORS);
    double *pull = NFF_NEW(&pool, double, MOST_ANCHORS),
           *matrix = NFF_NEW(&pool, double, (n + 1) * n);
    size_t *order = NFF_NEW(&pool, size_t, n);
    *gain = -INFINITY;
    const bool ok =
        nff_pool_ok(&pool, error) &&
        (!thin_out(anchors, likelihood, places, information, pull, matrix, order) ||
         choose_prior(&(nff_anchors){MOST_ANCHORS, places, .everywhere = anchors->everywhere},
                      metric, &(nff_surface_likelihood){1, information, pull}, prior, gain, error));
    nff_pool_free(&pool);
    return ok;
}
