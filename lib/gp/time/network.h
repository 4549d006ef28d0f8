/* Sites that are drawn together at one time, and their covariance with others at any time. */
#ifndef NFF_GP_TIME_NETWORK_H
#define NFF_GP_TIME_NETWORK_H

#include "gauss/dense.h"
#include "gauss/regressions.h"
#include "gauss/vecchia.h"
#include "gp/time/dynamics.h"

typedef struct {
    size_t count;
    nff_site_prior *priors;
    bool noisy;
    double *commons, *cycles; /* count × fields, and count × NFF_HARMONICS or NULL */
    nff_vecchia order;
} nff_network;

/* Completes one whose first three members are set. Its order is max-min, unless it is to be kept.
 */
bool nff_network_open(nff_network *self, const nff_dynamics *dynamics, const nff_gp_model *model,
                      bool keep_order, nff_pool *pool, nff_error *error);

/* After the dynamics' cycles have changed. */
bool nff_network_set_cycles(nff_network *self, const nff_dynamics *dynamics,
                            const nff_gp_model *model, nff_pool *pool, nff_error *error);

/* What the cycles add to a site's residual, given nff_harmonics. */
double nff_cycle_at(const nff_network *self, size_t site, const double *harmonics);

/* A network at a time. */
typedef struct {
    const nff_network *network;
    double time;
    size_t neighbours; /* how many of its sites each regression takes */
} nff_source;

enum { NFF_MOST_NODES_AT_ONCE = (NFF_TRANSITION_LAGS + 1) * NFF_MOST_TRANSITION };

/* One thread's scratch for the covariance of some nodes. Starts as {0}. */
typedef struct {
    nff_point points[NFF_MOST_NODES_AT_ONCE];
    nff_covariance_table table;
} nff_node_table;

/* The nodes are named as parents in `sources`. `parts` gets the upper triangle of count × count
 * numbers for each part as if all were at one time, and then for what never changes. */
bool nff_tabulate_parts(nff_node_table *self, const nff_gp_model *model, const nff_source *sources,
                        const uint32_t *nodes, size_t count, double *parts, nff_error *error);

/* Equation (19): from those, the upper triangle of their covariance. */
void nff_combine_parts(const nff_time_part *time_parts, const nff_source *sources,
                       const uint32_t *nodes, size_t count, const double *parts,
                       nff_cholesky *covariance);

/* Regresses each site of the first source on the nearest of all of them: of its own, on those
 * before it. `transition` is the dynamics', if the sources are their stations at its lags; or NULL.
 */
bool nff_regress(nff_regressions *result, const nff_dynamics *dynamics, const nff_gp_model *model,
                 const nff_source *sources, size_t source_count, const double *transition,
                 nff_pool *pool, nff_error *error);

#endif
