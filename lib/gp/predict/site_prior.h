/* A fitted model at new places. Between the anchors its surfaces are uncertain, and that counts. */
#ifndef NFF_GP_PREDICT_SITE_PRIOR_H
#define NFF_GP_PREDICT_SITE_PRIOR_H

#include "gp/prior/state.h"

typedef struct {
    nff_point point;           /* its noise includes `peculiar` */
    double peculiar;           /* the variance of a mean of its own, at a site that has no sensor */
    double kriging_deviation;  /* what the anchors leave open in the mean and the modes */
    double home[3];            /* the position of the known station that it is, or else its own */
    const nff_odd_sensor *odd; /* or NULL */
} nff_site_prior;

/* Fills a prior per site, of one random field. Sites that are `listed`, unlike a grid's, may be
 * known stations with other coordinates. The loadings come from `pool`. */
bool nff_site_priors_at(const nff_gp_model *model, size_t field, const nff_sites *sites,
                        bool listed, nff_site_prior *priors, nff_pool *pool, nff_error *error);

/* The same for priors whose field, x, home and room for loadings are set. Without `covariates` they
 * get typical ones. */
bool nff_site_priors_fill(const nff_gp_model *model, nff_site_prior *priors, size_t count,
                          const double *covariates, nff_error *error);

/* Equation (15), without the noise. The second is its part from the kriging alone. */
double nff_site_prior_covariance(const nff_gp_model *model, const nff_site_prior *a,
                                 const nff_site_prior *b);
double nff_kriging_covariance(const nff_gp_model *model, const nff_site_prior *a,
                              const nff_site_prior *b);

/* From equation (2) at two sites: their covariance with two regimes as a Gaussian mode, without
 * noise or the errors of kriging. */
static inline double nff_over_regimes(const nff_gp_model *model, double within, const nff_point *a,
                                      const nff_point *b) {
    return model->inflation * within +
           nff_regime_effect(&model->reference, a) * nff_regime_effect(&model->reference, b);
}

static inline bool nff_is_stuck(const nff_site_prior *prior) {
    return prior->odd && prior->odd->gain == 0;
}

/* A site's position under a field's metric. */
void nff_locate_site(const nff_gp_model *model, const nff_site_prior *site, size_t field,
                     float x[3]);

#endif
