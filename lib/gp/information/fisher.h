/* The information in one batch, over the parameters that its points depend on. */
#ifndef NFF_GP_INFORMATION_FISHER_H
#define NFF_GP_INFORMATION_FISHER_H

#include "gp/information/hermite.h"
#include "gp/information/jacobian.h"

/* One thread's scratch. Starts as {0}. */
typedef struct {
    nff_jacobian jacobian; /* names the parameters; SIZE_MAX stands for none */
    double *matrix;        /* the result, in the lower triangle */
    double *numbers;
    size_t room;
} nff_fisher;

/* The batch must be tabulated with gradients, and `rates` has an entry per field. */
bool nff_fisher_of_batch(nff_fisher *self, nff_block_density *density, const nff_flow_rates *rates,
                         nff_error *error);

/* Jᵀ M J for the last mode, where M is twice what `scoring` adds to the covariance's gradient. */
bool nff_fisher_of_mode(nff_fisher *self, nff_block_density *density, nff_scoring scoring,
                        nff_error *error);

void nff_fisher_free(nff_fisher *self);

#endif
