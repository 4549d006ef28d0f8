/* The density of a snapshot's residuals r = τ N(0, Σ), where τ² = (ν − 2)/χ²_ν has mean 1. It is
 * Gaussian for infinite ν. A censored residual is known only to lie beyond its value. */
#ifndef NFF_GAUSS_STUDENT_H
#define NFF_GAUSS_STUDENT_H

#include "base/snapshot.h"
#include "gauss/orthant.h"

typedef struct {
    nff_cholesky whole; /* the caller fills `matrix` once, and `vector` for each snapshot */
    nff_side *side;     /* and this, for each snapshot */
    double dof;

    double *by_residual;   /* of the last snapshot */
    double *by_covariance; /* lower triangle, summed over snapshots */
    double by_dof;         /* likewise */

    bool factored;
    double pending; /* snapshots whose −Σ⁻¹/2 is not yet in by_covariance */
    double constant, constant_by_dof;

    /* For censored snapshots: the exact readings come first in `order`. */
    size_t *order;
    nff_cholesky exact;
    nff_orthant orthant;
    double *gain, *by_gain, *by_exact; /* Σ_ce Σ_ee⁻¹ and scratch for gradients */
} nff_student;

void nff_student_init(nff_student *self, size_t capacity, nff_pool *pool);
void nff_student_begin(nff_student *self, size_t size, double dof);

/* Factors the whole of Σ, if that is not done yet. */
bool nff_student_factor(nff_student *self);

/* The log density of one snapshot, not finite on a breakdown. Snapshots share the factor.
 * Its gradient is taken `share` times, and with a share of 0 not at all. */
double nff_student_add(nff_student *self, bool censored, double share);

/* Completes the sums of gradients, or zeroes them to start again with the same Σ. */
void nff_student_finish(nff_student *self);
void nff_student_restart(nff_student *self);

/* The density of one residual alone, or the probability of a censored one. */
double nff_student_marginal(double residual, double variance, double dof, nff_side side);

/* τ, given `count` residuals whose rᵀΣ⁻¹r is `square`. */
double nff_student_scale(double dof, size_t count, double square, nff_rng *rng);

/* For a censored snapshot: after the first, the second replaces the censored entries of
 * `residuals` with a draw given all that is known. */
bool nff_student_prepare_imputing(nff_student *self);
void nff_student_impute(nff_student *self, nff_rng *rng, double *residuals);

#endif
