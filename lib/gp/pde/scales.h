/* Where a fit with readings of u starts: their unit, and constant fields that suit them. */
#ifndef NFF_GP_PDE_SCALES_H
#define NFF_GP_PDE_SCALES_H

#include "gp/likelihood/observations.h"

/* Sets the model's u_datum and u_unit, and turns each reading u into (u − u_datum) / u_unit: (S1).
 * Fills `typical`, per random field, with the constant k, and f if it is random, that suit best. */
bool nff_find_u_scales(nff_gp_model *model, const nff_equation *equation, const nff_dataset *data,
                       const nff_observations *observations, double *typical, nff_error *error);

#endif
