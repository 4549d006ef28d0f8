/* The density of a snapshot's residuals r = τ N(0, Σ), where τ² = (ν − 2)/χ²_ν has mean 1. It is
 * Gaussian for infinite ν. A censored residual is known only to lie beyond its value, and an unread
 * one not at all. Snapshots share one factor of Σ, whichever of its rows they read:
 *
 *   begin, fill Σ { mask { fill r, log_density, add_gradient } } finish */
#ifndef NFF_GAUSS_STUDENT_H
#define NFF_GAUSS_STUDENT_H

#include "gauss/orthant.h"

typedef struct {
    nff_cholesky whole; /* the caller fills `matrix` once, and `vector` for each snapshot */
    int8_t *side;       /* and this before nff_student_mask: an nff_side, or NFF_UNREAD */
    double dof;

    double *by_residual;   /* of the last snapshot */
    double *by_covariance; /* lower triangle, summed over snapshots */
    double by_dof;         /* likewise */

    /* Of Σ */
    bool factored, inverted;
    double log_det, *precision; /* Q = Σ⁻¹ */
    double *log_peaks;          /* of the density and its derivative in ν, by number of readings */

    /* Of the mask. M are the rows that are not exact. */
    size_t *unknown, censored;
    nff_cholesky gaps; /* Q_MM, in the upper triangle */
    nff_orthant orthant;

    /* Of the last snapshot: Q r, with r_M at its mean given the exact rows, or given all rows */
    double *exact_solution, *solution;
    double square, exact_weight, last_by_dof;

    /* Sums over snapshots: of their shares, and of the covariance of r_M */
    double shares, *unknown_covariance, *scratch;
    bool has_unknown;
    /* Solutions whose outer products are yet to be added; then the same, weighted */
    size_t waiting_count;
    double *waiting;
} nff_student;

void nff_student_init(nff_student *self, size_t capacity, nff_pool *pool);

/* Zeroes Σ and the sums, and makes every row exact. */
void nff_student_begin(nff_student *self, size_t size, double dof);

/* Factors Σ, if that is not done yet. */
bool nff_student_factor(nff_student *self);

/* Takes note of `side`. False on a breakdown, as is the above. */
bool nff_student_mask(nff_student *self);

/* Equations (9) and (10) of MODEL.md; not finite on a breakdown. Unread rows of r must be 0.
 * `factors` is as for nff_orthant_integrate. */
double nff_student_log_density(nff_student *self, nff_ep_factor *factors);

/* Adds `share` times the gradient of that density to the sums. */
void nff_student_add_gradient(nff_student *self, double share);

/* Adds only its part −Q_t/2, where Q_t is the precision that the snapshot's readings give r. */
void nff_student_add_precision(nff_student *self, double share);

/* Completes `by_covariance`. */
void nff_student_finish(nff_student *self);

/* After the density: replaces the censored entries of `residuals` with a draw given all rows. */
void nff_student_impute(nff_student *self, nff_rng *rng, double *residuals);

/* The density of one residual alone, or the probability of a censored one. */
double nff_student_marginal(double residual, double variance, double dof, int side);

/* τ, given `count` residuals whose rᵀΣ⁻¹r is `square`. */
double nff_student_scale(double dof, size_t count, double square, nff_rng *rng);

#endif
