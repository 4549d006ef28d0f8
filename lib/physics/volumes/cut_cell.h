/* A cell of the mesh as the region cuts it. The boundary is taken to be flat within the cell, and
 * to cross just those edges that have one end inside. Corners are numbered as in physics/mesh.h. */
#ifndef NFF_PHYSICS_VOLUMES_CUT_CELL_H
#define NFF_PHYSICS_VOLUMES_CUT_CELL_H

#include "physics/mesh.h"
#include "physics/region.h"

/* A boundary that is within this share of a cell of a node passes through it. */
#define NFF_TOUCHING 1e-6

typedef struct {
    size_t corner, axis; /* the edge, by its end that is inside */
    double reach;        /* the share of it that is inside */
} nff_crossing;

typedef struct {
    size_t dim, corners, node[NFF_CELL_CORNERS];
    double lower[NFF_MAX_DIM], upper[NFF_MAX_DIM];
    bool inside[NFF_CELL_CORNERS];
    size_t inside_count, crossing_count;
    nff_crossing crossings[NFF_MAX_DIM * NFF_CELL_CORNERS / 2];
} nff_cell;

/* The cell whose lowest corner is this node, without its crossings. False if there is none.
 * `inside` has an entry per node. */
bool nff_cell_at(nff_cell *cell, const nff_mesh *mesh, size_t node, const bool *inside);
void nff_cell_find_crossings(nff_cell *cell, const nff_region_test *region);

/* A place in a cell, as the share of the way along each axis. */
typedef struct {
    double share[NFF_MAX_DIM];
} nff_cell_place;

nff_cell_place nff_corner_place(size_t corner);
nff_cell_place nff_crossing_place(const nff_crossing *crossing);
nff_cell_place nff_place_between(nff_cell_place from, nff_cell_place to, double share);
void nff_cell_point(const nff_cell *cell, nff_cell_place place, double *point);

/* The corners that differ from `corner` only along the axes whose bits are set in `span`: the
 * whole cell, a side, an edge or one corner. */
typedef struct {
    size_t corner, span;
} nff_face;

static inline bool nff_face_has(nff_face face, size_t corner) {
    return ((corner ^ face.corner) & ~face.span) == 0;
}

static inline nff_face nff_whole_cell(const nff_cell *cell) {
    return (nff_face){0, cell->corners - 1};
}

/* The lower (0) or upper (1) side of a face across an axis. */
static inline nff_face nff_face_side(nff_face face, size_t axis, size_t side) {
    const size_t bit = (size_t)1 << axis;
    return (nff_face){side ? face.corner | bit : face.corner & ~bit, face.span & ~bit};
}

/* The volume, area or length of the part of a face that is inside. A corner has 1 or 0. */
double nff_face_measure(const nff_cell *cell, nff_face face);

/* The same as if all were inside. */
double nff_face_size(const nff_cell *cell, nff_face face);

/* The mean of the vertices of that part. */
nff_cell_place nff_face_centre(const nff_cell *cell, nff_face face);

/* The area of the region's boundary within the cell, and the mean of its crossings. */
double nff_cell_boundary(const nff_cell *cell, nff_cell_place *centre);

#endif
