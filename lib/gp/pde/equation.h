/* A default model's equation, laid on a mesh. */
#ifndef NFF_GP_PDE_EQUATION_H
#define NFF_GP_PDE_EQUATION_H

#include "gp/prior/state.h"
#include "physics/stencil.h"

/* Readings of u see the random fields through the nodes of a coarser mesh. u averages over what
 * is finer, and the cost of the likelihood grows as the square of the nodes. */
typedef struct {
    const nff_operator *operator;
    size_t field_count, k, f; /* among the random fields; f is field_count for a known source */
    nff_mesh mesh, coarse;
    nff_sites *mesh_sites, *node_sites;
    nff_refinement refinement;
    double *source, *boundary; /* on the mesh */
    nff_pool pool;
} nff_equation;

/* Uses `mesh`, or if that is NULL the model's own. `self` starts as {0}. */
bool nff_equation_open(nff_equation *self, const nff_model *model, const nff_mesh *mesh,
                       nff_error *error);
void nff_equation_close(nff_equation *self);

/* Adds all random fields at the nodes to those on the mesh. `scratch` is as for nff_refine. */
void nff_equation_refine(const nff_equation *self, const double *at_nodes, double *on_mesh,
                         double *scratch);

/* The model's mesh for a --grid, which may be absent. */
bool nff_choose_mesh(const nff_shape *grid, size_t dim, nff_shape *mesh, nff_error *error);

#endif
