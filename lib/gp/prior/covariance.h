/* The covariance of the reference field, and its gradient. */
#ifndef NFF_GP_PRIOR_COVARIANCE_H
#define NFF_GP_PRIOR_COVARIANCE_H

#include "gp/prior/reference.h"

/* Equation (2): of t at two points within a regime, without the noise. */
double nff_covariance(const nff_reference *self, const nff_point *a, const nff_point *b);

/* The points that one y_g reaches, and its covariance among them. */
typedef struct {
    size_t count;
    uint32_t *rows;  /* in the table, increasing */
    double *weights; /* σ W_fg */
    double *parts;   /* the rows of the lower triangle, as simd/matern.h has them */
} nff_component_table;

/* The same for every pair of some points. Starts as {0}, and keeps its memory. */
typedef struct {
    const nff_reference *reference;
    const nff_point *points;
    size_t count;
    double *matrix; /* count × count */

    /* The levels and then the modes add U Uᵀ to it. */
    size_t rank;
    double *loadings, *by_loading; /* U and scratch, count × rank */

    nff_component_table component[NFF_MAX_FIELDS];
    double *scratch;
    double *numbers;
    uint32_t *indices;
    size_t numbers_room, indices_room;
} nff_covariance_table;

/* Keeps both pointers. The two functions below need it `with_parts`. */
bool nff_covariance_tabulate(nff_covariance_table *self, const nff_reference *reference,
                             const nff_point *points, size_t count, bool with_parts,
                             nff_error *error);

/* Adds the gradient of Σ_ij G_ij Σ_ij to θ's and to `by_channel`, which has NFF_MOST_CHANNELS
 * numbers per point. G is symmetric, and `by_matrix` is its lower triangle. */
void nff_covariance_backward(nff_covariance_table *self, const double *by_matrix,
                             double *by_channel, double *by_theta);

/* Of the scalars in θ that the table depends on: writes their places in θ, unless that is NULL, and
 * returns how many they are. */
size_t nff_covariance_scalars(const nff_reference *reference, size_t *index);

/* Adds their derivatives ∂Σ/∂θ, each count × count, to `by_scalar`; and ∂Σ_ij/∂log λ_i, through row
 * i alone, to `by_stretch`. */
void nff_covariance_derivatives(const nff_covariance_table *self, double *by_scalar,
                                double *by_stretch);

void nff_covariance_table_free(nff_covariance_table *self);

#endif
