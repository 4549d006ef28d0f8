/* The steps of nff_volumes_open that have files of their own, in order. */
#ifndef NFF_PHYSICS_VOLUMES_STEPS_H
#define NFF_PHYSICS_VOLUMES_STEPS_H

#include "physics/volumes/volumes.h"

/* Tells free nodes from fixed ones, and adds up each cell's volumes, faces and boundary. It leaves
 * the datum at 0, and `start` at the fixed nodes alone. */
bool nff_assemble_cells(nff_volumes *self, const nff_formulas *formulas,
                        const nff_region_test *region, nff_error *error);

/* Fails unless something sets the level of u in each connected part of the region. Then lists the
 * ghosts' extrapolations. */
bool nff_connect_nodes(nff_volumes *self, nff_error *error);

#endif
