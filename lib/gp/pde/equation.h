/* A default model's equation, laid on a mesh. */
#ifndef NFF_GP_PDE_EQUATION_H
#define NFF_GP_PDE_EQUATION_H

#include "gp/prior/state.h"
#include "physics/solver.h"
#include "physics/stencil.h"

/* The most readings of u in a snapshot, for a fit or for a draw. */
enum { NFF_MOST_U_READINGS = 1200 };

/* In this folder the *mesh* is the solver's, and the *nodes* are those of a coarser one, through
 * which readings of u see the random fields. u averages over what is finer, and the cost of the
 * likelihood grows as the square of the nodes. Starts as {0}. */
typedef struct {
    size_t field_count, k, f; /* among the random fields; f is field_count for a known source */
    nff_mesh mesh, coarse;
    nff_sites *mesh_sites, *node_sites;
    nff_refinement refinement; /* I, from the nodes to the mesh */
    nff_volumes volumes;
    double *source; /* on the mesh */
    nff_pool pool;
} nff_equation;

/* Uses `mesh`, or if that is NULL the model's own. */
bool nff_equation_open(nff_equation *self, const nff_model *model, const nff_mesh *mesh,
                       nff_error *error);
void nff_equation_close(nff_equation *self);

/* on_mesh (fields × mesh) += I at_nodes (fields × nodes). `scratch` is as for nff_refine. */
void nff_equation_refine(const nff_equation *self, const double *at_nodes, double *on_mesh,
                         double *scratch);

/* The model's mesh for a --grid, which may be absent. */
bool nff_choose_mesh(const nff_shape *grid, size_t dim, nff_shape *mesh, nff_error *error);

/* If u is wanted on a grid over the whole domain, no coarser than the model's, or on the part of
 * such a grid that is in the region, it is solved there. Returns the node of each site, or NULL if
 * they are no such grid. The caller checks the pool. */
const size_t *nff_mesh_for_draws(const nff_model *model, const nff_sites *sites, nff_pool *pool,
                                 nff_mesh *mesh);

#endif
