/* Tells a grid, perhaps with parts masked, from scattered sites. */
#ifndef NFF_IO_RASTER_H
#define NFF_IO_RASTER_H

#include "physics/mesh.h"

/* The node of each site, or NULL if they are scattered or `pool` has failed. An even axis gets back
 * the ticks that the mask took out whole. */
const size_t *nff_raster_of(const nff_sites *sites, nff_pool *pool, nff_mesh *mesh);

#endif
