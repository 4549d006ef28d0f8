/* The rows of a block's density that are linearised readings of u. They follow the panel's own. */
#ifndef NFF_GP_LIKELIHOOD_U_ROWS_H
#define NFF_GP_LIKELIHOOD_U_ROWS_H

#include "gp/likelihood/block_density.h"

/* Fills their part of the covariance, their means and their regime's effects. */
void nff_u_rows_open(nff_block_density *self, const nff_linearised *solution);

/* Carries the gradients in their residuals and effects, and then in their covariance, to the nodes.
 */
void nff_u_rows_backward(nff_block_density *self, const nff_linearised *solution);
void nff_u_rows_close(nff_block_density *self, const nff_linearised *solution);

#endif
