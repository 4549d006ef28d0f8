/* The surfaces at the points of the observations, as linear maps of θ. */
#ifndef NFF_GP_LIKELIHOOD_BASIS_H
#define NFF_GP_LIKELIHOOD_BASIS_H

#include "gp/likelihood/observations.h"

typedef struct {
    nff_kriging kriging;
    uint32_t *source; /* per site of the field: its anchor, or their count + its row of weights */
    double *weights;  /* rows nff_dense_stride apart */
} nff_surface_basis;

/* Starts as {0}. */
typedef struct {
    const nff_layout *layout;
    const nff_observations *observations;
    nff_surface_basis surface[NFF_MAX_FIELDS][NFF_SURFACE_KINDS];
    uint64_t revision; /* counts the changes of any weights */
} nff_basis;

/* Rebuilds the surfaces in use whose priors differ from the last time. */
bool nff_basis_update(nff_basis *self, const nff_structure *structure, nff_error *error);

/* Equation (5). Fills a point, apart from its `loading` pointer. */
void nff_basis_forward(const nff_basis *self, const nff_reference *reference, size_t number,
                       nff_point *point);

/* Adds the gradient with respect to a point's channels to θ's. */
void nff_basis_backward(const nff_basis *self, const nff_structure *structure, size_t number,
                        const double *by_channel, double *by_theta);

/* One entry of the gradient of a channel. */
typedef struct {
    size_t index; /* in θ */
    double weight;
} nff_basis_entry;

/* Writes those of one channel at a point, and returns how many: at most its anchors, and
 * NFF_MOST_TERMS + 1 more. */
size_t nff_basis_gradient(const nff_basis *self, const nff_structure *structure, size_t number,
                          size_t channel, nff_basis_entry *entries);

void nff_basis_free(nff_basis *self);

#endif
