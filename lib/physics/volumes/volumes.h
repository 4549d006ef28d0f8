/* The equation as finite volumes around the nodes of a mesh. They make a network of resistors: two
 * neighbours conduct with the harmonic mean of their k, and at each free node i
 *
 *     Σ_j c_ij (u_j − u_i) + Σ_links c (g − u_i) + volume_i f_i
 *         + load_i − leak_i (u_i − datum) + Σ_terms measure × formula(u_i, point) = 0.
 *
 * This holds all that does not depend on k and f. Threads may share it. */
#ifndef NFF_PHYSICS_VOLUMES_VOLUMES_H
#define NFF_PHYSICS_VOLUMES_VOLUMES_H

#include "physics/mesh.h"
#include "physics/pde.h"

typedef enum {
    NFF_NODE_FAR,   /* outside the region */
    NFF_NODE_GHOST, /* takes no part, but gets an extrapolated u so that u can be interpolated */
    NFF_NODE_FREE,
    NFF_NODE_FIXED,
} nff_node_kind;

/* From a node to a fixed boundary that passes before the next node, with c = shape × k(node). */
typedef struct {
    size_t node;
    double shape, value;
} nff_boundary_link;

/* A flux or a reaction that is not linear in u. A reaction's measure is minus its volume. */
typedef struct {
    size_t node;
    nff_formula_kind kind;
    double measure, point[NFF_MAX_DIM];
} nff_nonlinear_term;

/* u(node) += weight × u(from) */
typedef struct {
    size_t node, from;
    double weight;
} nff_extrapolation;

/* Starts as {0}. Its plain arrays have an entry per node. */
typedef struct {
    const nff_pde *pde;
    nff_mesh mesh;
    size_t nodes;
    bool *inside;
    uint8_t *kind;              /* an nff_node_kind */
    double *volume;             /* 0 unless the node is free */
    double *shape[NFF_MAX_DIM]; /* of the face to the next node along an axis: area / distance */
    double *load, *leak;        /* the wells, and the fluxes and reactions that are linear in u */
    double datum;               /* the level of u that the boundary suggests */
    double *start;              /* g at fixed nodes, and the datum elsewhere */

    size_t link_count, term_count, extrapolation_count;
    nff_boundary_link *links;
    nff_nonlinear_term *terms;
    nff_extrapolation *extrapolations; /* to be applied in order */

    bool has_fixed_part, has_flux_part;
    size_t sliver_count; /* nodes inside the region that had to become ghosts */
    nff_pool pool;
} nff_volumes;

/* Copies the mesh, and points to the equation. Fails, with the cause, unless the equation
 * determines u. The volumes may be closed even then. */
bool nff_volumes_open(nff_volumes *self, const nff_pde *pde, const nff_mesh *mesh,
                      nff_error *error);
void nff_volumes_close(nff_volumes *self);

/* Warns of the parts of the equation that have no effect on this mesh. */
void nff_volumes_warn(const nff_volumes *self);

/* The formula for f at the free nodes, which are the only ones where it need be finite. */
bool nff_volumes_source(const nff_volumes *self, double *f, nff_error *error);

/* Fails, naming the point, unless u is defined at each of count × dim coordinates. */
bool nff_volumes_check_points(const nff_volumes *self, const double *coords, size_t count,
                              nff_error *error);

/* Whether u at such a point is set by the boundary values alone, and if so what it is. */
bool nff_volumes_fixes(const nff_volumes *self, const double *point, double *value);

#endif
