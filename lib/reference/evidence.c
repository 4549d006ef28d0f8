#include "reference/evidence.h"

#include <cblas.h>
#include <lapacke.h>
#include <string.h>

enum { LENGTHS = 20, AMPLITUDES = 101 };

static const double nuggets[] = {1e-6, 1e-4, 3e-3, 0.03, 0.1, 0.25, 0.5, 0.75, 0.95};
static const nff_smoothness smoothnesses[] = {NFF_ANALYTIC, NFF_ONCE_SMOOTH, NFF_ROUGH};

/* A point of the grid of priors, apart from the amplitude. */
typedef struct {
    int length, nugget, smoothness;
} shape;

typedef struct {
    const nff_anchors *anchors;
    const nff_metric *metric;
    const nff_surface_likelihood *likelihood;
    shape end; /* of the grid */
    bool tried[LENGTHS][NFF_LENGTH(nuggets)][NFF_LENGTH(smoothnesses)];
    double *factor, *matrix, *pull, *diagonal, *off_diagonal, *reflectors;
    shape best;
    nff_surface_prior prior;
    double gain;
} search;

static double length_at(int step) {
    return 4 * exp2(-0.5 * step);
}

static double amplitude_at(size_t step) {
    return pow(10, 0.05 * (double)step - 4.5);
}

/* With the prior's factor L, brings M = LᵀHL to tridiagonal form, and b = Lᵀh along with it. */
static bool reduce(search *self, size_t copy) {
    const size_t count = self->anchors->count;
    const int n = (int)count;
    memcpy(self->matrix, &self->likelihood->information[copy * count * count],
           count * count * sizeof(double));
    memcpy(self->pull, &self->likelihood->pull[copy * count], count * sizeof(double));
    cblas_dtrmv(CblasRowMajor, CblasLower, CblasTrans, CblasNonUnit, n, self->factor, n, self->pull,
                1);
    return LAPACKE_dsygst(LAPACK_COL_MAJOR, 2, 'U', n, self->matrix, n, self->factor, n) == 0 &&
           LAPACKE_dsytrd(LAPACK_COL_MAJOR, 'U', n, self->matrix, n, self->diagonal,
                          self->off_diagonal, self->reflectors) == 0 &&
           LAPACKE_dormtr(LAPACK_COL_MAJOR, 'L', 'U', 'T', n, 1, self->matrix, n, self->reflectors,
                          self->pull, n) == 0;
}

/* a² bᵀ(I + a²M)⁻¹b/2 − log det(I + a²M)/2, by elimination. */
static double log_evidence(const search *self, double amplitude) {
    const double variance = amplitude * amplitude;
    double total = 0, pivot = 1, carried = 0;
    for (size_t i = 0; i < self->anchors->count; i++) {
        const double link = i ? variance * self->off_diagonal[i - 1] : 0, ratio = link / pivot;
        pivot = 1 + variance * self->diagonal[i] - ratio * link;
        carried = self->pull[i] - ratio * carried;
        if (!(pivot > 0.5))
            return -INFINITY;
        total += variance * carried * carried / pivot - log(pivot);
    }
    return total / 2;
}

/* True if the shape is the best so far. */
static bool try_shape(search *self, shape at) {
    if (at.length < 0 || at.length >= self->end.length || at.nugget < 0 ||
        at.nugget >= self->end.nugget || at.smoothness < 0 ||
        at.smoothness >= self->end.smoothness || self->tried[at.length][at.nugget][at.smoothness])
        return false;
    self->tried[at.length][at.nugget][at.smoothness] = true;
    nff_surface_prior prior = {0, length_at(at.length), nuggets[at.nugget],
                               smoothnesses[at.smoothness]};
    if (!nff_surface_factor(self->anchors, self->metric, &prior, self->factor))
        return false;
    double gains[AMPLITUDES] = {0};
    for (size_t copy = 0; copy < self->likelihood->copies; copy++) {
        if (!reduce(self, copy))
            return false;
        for (size_t i = 0; i < AMPLITUDES; i++)
            gains[i] += log_evidence(self, amplitude_at(i));
    }
    bool better = false;
    for (size_t i = 0; i < AMPLITUDES; i++)
        if (gains[i] > self->gain + 1e-3) {
            self->gain = gains[i];
            self->best = at;
            self->prior = prior;
            self->prior.amplitude = amplitude_at(i);
            better = true;
        }
    return better;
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

bool nff_choose_surface_prior(const nff_anchors *anchors, const nff_metric *metric,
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
                   .pull = NFF_NEW(&pool, double, n),
                   .diagonal = NFF_NEW(&pool, double, n),
                   .off_diagonal = NFF_NEW(&pool, double, n),
                   .reflectors = NFF_NEW(&pool, double, n),
                   .prior = *prior,
                   .gain = -INFINITY};
    const bool ok = nff_pool_ok(&pool, error);
    if (ok) {
        /* The anchors cannot tell a much shorter length from a nugget. */
        const double shortest = nff_anchor_spacing(anchors, metric, self.diagonal);
        while (self.end.length < LENGTHS && length_at(self.end.length) >= shortest)
            self.end.length++;
        start(&self, prior);
        climb(&self);
        *prior = self.prior;
        *gain = self.gain;
    }
    nff_pool_free(&pool);
    return ok;
}
