/* How far to shrink a surface: the prior that makes the readings most probable. */
#ifndef NFF_GP_PRIOR_EVIDENCE_H
#define NFF_GP_PRIOR_EVIDENCE_H

#include "gp/prior/surface.h"

/* What the readings say about the anchors' values u, as the likelihood exp(hᵀu − uᵀHu/2), for
 * each of several surfaces that share a prior. */
typedef struct {
    size_t copies;
    const double *information; /* H: copies × count × count */
    const double *pull;        /* h: copies × count */
} nff_surface_likelihood;

/* Equation (12). Climbs from `prior`, or searches afresh if its amplitude is 0. `gain` is the log
 * of the Bayes factor against a flat surface. */
bool nff_choose_surface_prior(const nff_anchors *anchors, const nff_metric *metric,
                              const nff_surface_likelihood *likelihood, nff_surface_prior *prior,
                              double *gain, nff_error *error);

#endif
