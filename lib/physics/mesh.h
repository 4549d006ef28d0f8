/* Rectangular meshes: finding one among sites, and interpolating on it. */
#ifndef NFF_PHYSICS_MESH_H
#define NFF_PHYSICS_MESH_H

#include "base/pool.h"
#include "base/sites.h"

/* The product of one or two increasing axes, which need not be even. Arrays over it hold a value
 * per node, the last axis varying fastest. An axis that is not used has a count of 1. */
typedef struct {
    size_t dim, count[2];
    const double *axis[2];
} nff_mesh;

static inline size_t nff_mesh_nodes(const nff_mesh *mesh) {
    return mesh->count[0] * mesh->count[1];
}

/* Writes the node's `dim` coordinates. */
void nff_mesh_point(const nff_mesh *mesh, size_t node, double *point);
bool nff_mesh_on_boundary(const nff_mesh *mesh, size_t node);

/* The mesh whose nodes are exactly these sites, in any order. Returns the node of each site. That
 * array and the axes come from `pool`. */
const size_t *nff_mesh_of_sites(const nff_sites *sites, nff_pool *pool, nff_mesh *mesh,
                                nff_error *error);

/* Bilinear interpolation at one point: the value there is Σ weight × the value at node. */
typedef struct {
    size_t node[4];
    double weight[4];
} nff_blend;

/* False if the point lies outside the mesh. */
bool nff_mesh_blend(const nff_mesh *mesh, const double *point, nff_blend *blend);

static inline double nff_blend_value(const nff_blend *blend, const double *values) {
    double sum = 0;
    for (size_t corner = 0; corner < 4; corner++)
        sum += blend->weight[corner] * values[blend->node[corner]];
    return sum;
}

#endif
