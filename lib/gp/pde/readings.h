/* Which readings of u a fit uses. */
#ifndef NFF_GP_PDE_READINGS_H
#define NFF_GP_PDE_READINGS_H

#include "gp/likelihood/observations.h"

/* Fails if a sensor of u lies where u is not defined. Warns of whatever the fit will not use: parts
 * of the equation, and readings that it cannot take or that the boundary values contradict. */
bool nff_review_u_readings(const nff_equation *equation, const nff_dataset *data, nff_error *error);

/* Whether a sensor reads u, and not on a fixed boundary, where u says nothing about the fields. */
bool nff_informs_through_u(const nff_equation *equation, const nff_dataset *data, size_t sensor);

/* A snapshot's readings from such sensors, not yet linearised, or a random choice of them if they
 * are too many. NULL if there are none. The caller checks the pool. */
nff_linearised *nff_take_u_readings(const nff_equation *equation, const nff_dataset *data,
                                    size_t snapshot, nff_pool *pool);

#endif
