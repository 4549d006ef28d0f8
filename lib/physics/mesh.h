/* Rectangular meshes: finding one among sites, and interpolating on it. */
#ifndef NFF_PHYSICS_MESH_H
#define NFF_PHYSICS_MESH_H

#include "base/pool.h"
#include "base/sites.h"

enum { NFF_CELL_CORNERS = 1 << NFF_MAX_DIM };

/* The product of `dim` increasing axes, which need not be even. Arrays over it hold a value per
 * node, the last axis varying fastest. A cell is the box between neighbouring nodes; bit d of the
 * number of one of its corners says that the corner is at the upper end of axis d. */
typedef struct {
    size_t dim, count[NFF_MAX_DIM];
    const double *axis[NFF_MAX_DIM];
} nff_mesh;

/* The nodes from one to its neighbour along an axis. */
static inline size_t nff_mesh_stride(const nff_mesh *mesh, size_t axis) {
    size_t stride = 1;
    for (size_t d = axis + 1; d < mesh->dim; d++)
        stride *= mesh->count[d];
    return stride;
}

static inline size_t nff_mesh_nodes(const nff_mesh *mesh) {
    return mesh->count[0] * nff_mesh_stride(mesh, 0);
}

/* A node's place along an axis. */
static inline size_t nff_mesh_tick(const nff_mesh *mesh, size_t node, size_t axis) {
    return node / nff_mesh_stride(mesh, axis) % mesh->count[axis];
}

/* Writes the node's `dim` coordinates. */
void nff_mesh_point(const nff_mesh *mesh, size_t node, double *point);
bool nff_mesh_on_boundary(const nff_mesh *mesh, size_t node);

/* The smallest mesh that has the sites among its nodes. Its axes come from `pool`. */
bool nff_mesh_under(const nff_sites *sites, nff_pool *pool, nff_mesh *mesh, nff_error *error);

/* The node of each site, from `pool`. Fails unless each lies on a node of its own. */
const size_t *nff_mesh_place(const nff_mesh *mesh, const nff_sites *sites, nff_pool *pool,
                             nff_error *error);

/* Both of these, for sites that must fill the mesh. They may come in any order. */
const size_t *nff_mesh_of_sites(const nff_sites *sites, nff_pool *pool, nff_mesh *mesh,
                                nff_error *error);

/* The mesh of nff_sites_grid, and its nodes as sites, which the caller releases. */
nff_sites *nff_even_mesh(const nff_box *box, const nff_shape *shape, nff_pool *pool, nff_mesh *mesh,
                         nff_error *error);

/* Multilinear interpolation at one point: the value there is Σ weight × the value at node. */
typedef struct {
    size_t count, node[NFF_CELL_CORNERS];
    double weight[NFF_CELL_CORNERS];
} nff_blend;

/* False if the point lies outside the mesh. */
bool nff_mesh_blend(const nff_mesh *mesh, const double *point, nff_blend *blend);

static inline double nff_blend_value(const nff_blend *blend, const double *values) {
    double sum = 0;
    for (size_t corner = 0; corner < blend->count; corner++)
        sum += blend->weight[corner] * values[blend->node[corner]];
    return sum;
}

#endif
