/* The surfaces at the points of the observations, as linear maps of θ. */
#ifndef NFF_GP_LIKELIHOOD_BASIS_H
#define NFF_GP_LIKELIHOOD_BASIS_H

#include "gp/likelihood/observations.h"

typedef struct {
    nff_kriging kriging;
    uint32_t *source; /* per point of the field: its anchor, or their count + its row of weights */
    double *weights;
} nff_surface_basis;

/* Starts as {0}. */
typedef struct {
    const nff_layout *layout;
    const nff_observations *observations;
    nff_surface_basis surface[NFF_MAX_FIELDS][NFF_SURFACE_KINDS];
} nff_basis;

/* Rebuilds the surfaces in use whose priors differ from the last time. */
bool nff_basis_update(nff_basis *self, const nff_structure *structure, nff_error *error);

/* Fills a point, apart from its `loading` pointer. */
void nff_basis_forward(const nff_basis *self, const nff_reference *reference, size_t number,
                       nff_point *point);

/* Adds the gradient with respect to a point's channels to θ's, and zeroes it. */
void nff_basis_backward(const nff_basis *self, const nff_structure *structure, size_t number,
                        double *by_channel, double *by_theta);

void nff_basis_free(nff_basis *self);

#endif
