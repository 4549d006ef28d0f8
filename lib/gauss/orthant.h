/* The integral of exp(−uᵀPu/2 + hᵀu) over u, some of whose entries are held to one side of 0.
 * Expectation propagation replaces each constraint by the Gaussian factor that gives the same
 * mean and variance. */
#ifndef NFF_GAUSS_ORTHANT_H
#define NFF_GAUSS_ORTHANT_H

#include "base/snapshot.h"
#include "gauss/dense.h"
#include "numeric/random.h"

/* The side of an entry that nothing is known of, beside those of nff_side. */
enum { NFF_UNREAD = 2 };

/* exp(−precision u²/2 + pull u). Zeros will do to start from; the last ones found are faster. */
typedef struct {
    float precision, pull;
} nff_ep_factor;

typedef struct {
    /* The caller fills these: P and h are `scale` times too large. */
    nff_cholesky *given; /* P in the upper triangle of `matrix`, h in `vector` */
    double scale;
    int8_t *side;

    nff_cholesky posterior;
    double *mean, *covariance; /* of u; the whole matrix, with the stride of `given` */
    double *precision, *pull;  /* of each entry's factor */
    double *wanted;            /* the precisions that would match the variances */
} nff_orthant;

void nff_orthant_init(nff_orthant *self, nff_cholesky *given, size_t capacity, nff_pool *pool);

/* The log of the integral over (2π)^(size/2); not finite if the algebra breaks down. `factors`
 * has one per held entry, to start from and to update, or is NULL. */
double nff_orthant_integrate(nff_orthant *self, nff_ep_factor *factors);

/* Afterwards: a draw of u from the approximation, kept to its sides, and then moved toward the true
 * law by Gibbs sweeps. */
void nff_orthant_draw(const nff_orthant *self, nff_rng *rng, double *u);

/* A draw of N(mean, deviation²) on that side of 0, or on either for NFF_UNREAD. */
double nff_truncated_normal(nff_rng *rng, double mean, double deviation, int side);

#endif
