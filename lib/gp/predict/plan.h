/* What drawing from a default model needs of the sites alone. */
#ifndef NFF_GP_PREDICT_PLAN_H
#define NFF_GP_PREDICT_PLAN_H

#include "gauss/sequential.h"
#include "gp/pde/equation.h"
#include "gp/predict/site_prior.h"

/* A draw of one field at one site that is always the same. */
typedef struct {
    size_t site;
    double value;
} nff_fixed_value;

/* Each random field's priors are the solver's mesh, if it is needed, and then the field's own
 * sites, unless those are the mesh's. */
typedef struct {
    const nff_model *model;
    const nff_gp_model *state;
    nff_targets targets;
    bool noisy;

    nff_site_prior *priors;
    nff_sequential prior;
    size_t first_target[NFF_MAX_FIELDS]; /* per random field */
    bool on_mesh[NFF_MAX_FIELDS];        /* its sites are the mesh's, in the order of `node_of` */
    double *deviations;                  /* of each site's noise */

    /* With an equation */
    bool solves;
    size_t u; /* among the model's fields */
    nff_equation equation;
    const size_t *node_of; /* of each site of u, if they are the mesh */
    nff_stencil *u_sites;  /* otherwise */
    nff_site_prior *nodes; /* these three only for conditional draws */
    double *node_covariance;
    nff_stencil *from_nodes; /* per site */

    nff_pool pool;
} nff_gp_plan;

void *nff_gp_plan_new(const nff_model *model, const nff_targets *targets, nff_error *error);
void nff_gp_plan_free(void *plan);

#endif
