/* A fitted model at new places. Between the anchors its surfaces are uncertain, and that counts. */
#ifndef NFF_GP_PREDICT_SITE_PRIOR_H
#define NFF_GP_PREDICT_SITE_PRIOR_H

#include "gp/prior/state.h"

typedef struct {
    nff_point point; /* its noise includes what is peculiar to a site that has no sensor */
    double doubt;    /* the deviation that the anchors leave open in the mean and the modes */
} nff_site_prior;

/* Fills a site per site, of one random field. Their loadings come from `pool`. */
bool nff_site_priors_at(const nff_gp_model *model, size_t field, const nff_sites *sites,
                        nff_site_prior *priors, nff_pool *pool, nff_error *error);

/* Without the noise. */
double nff_site_prior_covariance(const nff_gp_model *model, const nff_site_prior *a,
                                 const nff_site_prior *b);

#endif
