/* A function of position that is learnt: its values at a few anchors are parameters with a
 * Gaussian process prior, and it is kriged between them. Far from the anchors it returns to 0. */
#ifndef NFF_GP_PRIOR_SURFACE_H
#define NFF_GP_PRIOR_SURFACE_H

#include "base/pool.h"
#include "gp/prior/correlation.h"
#include "gp/prior/frame.h"

/* The covariance amplitude² ((1 − nugget) R(d / length) + nugget δ). */
typedef struct {
    double amplitude; /* 0: the surface is 0 everywhere */
    double length, nugget;
    nff_smoothness smoothness;
} nff_surface_prior;

typedef struct {
    size_t count;
    const double *places; /* count × 3 */
    bool everywhere;      /* each sensor is an anchor, so that a site may have a value of its own */
    const double *nuggets; /* a factor on each one's nugget, or NULL */
} nff_anchors;

static inline double nff_nugget_at(const nff_anchors *anchors, const nff_surface_prior *prior,
                                   size_t anchor) {
    return prior->nugget * (anchors->nuggets ? anchors->nuggets[anchor] : 1);
}

/* Chooses `count` of `total` places, each the farthest from those before, into `chosen`. Returns
 * how many: fewer if the rest are the same sites again. `scratch` holds `total` numbers. */
size_t nff_spread_anchors(const double *places, size_t total, size_t count, double *chosen,
                          double *scratch);

/* The median distance from an anchor to the next, or 1 for a single anchor. */
double nff_anchor_spacing(const nff_anchors *anchors, const nff_metric *metric, double *scratch);

/* The lower Cholesky factor of the prior's correlation at the anchors, count × count.
 * `scratch` holds four padded rows of finite numbers. */
bool nff_surface_factor(const nff_anchors *anchors, const nff_metric *metric,
                        const nff_surface_prior *prior, double *factor, double *scratch);

/* Starts as {0}. */
typedef struct {
    nff_anchors anchors;
    nff_metric metric;
    nff_surface_prior prior;
    double *whiten;        /* inverse of the factor */
    double *inverse;       /* of the correlation, the lower triangle */
    nff_matern_sum smooth; /* the correlation without its nugget */
    nff_matern_columns columns;
    double spacing, level_precision;
    nff_pool pool;
} nff_kriging;

bool nff_kriging_set(nff_kriging *self, const nff_anchors *anchors, const nff_metric *metric,
                     const nff_surface_prior *prior, nff_error *error);

/* The prior's variance, widened since the prior was itself chosen from these few anchors. */
double nff_kriging_variance(const nff_kriging *self);

/* The anchor at x, or their count if there is none. */
size_t nff_anchor_at(const nff_anchors *anchors, const double x[3]);

/* The prior's correlation of x with each anchor, without the nugget, in a padded row. */
void nff_kriging_correlations(const nff_kriging *self, const double x[3], double *row);

/* Equation (14): turns `count` such rows, nff_dense_stride apart, into the anchors' weights. Unless
 * NULL, `variances` gets what the anchors leave open of each, apart from the nugget. */
void nff_kriging_weights(const nff_kriging *self, size_t count, double *rows, double *variances);

/* pull = K⁻¹ values, for the prior's covariance K. */
void nff_kriging_precision(const nff_kriging *self, const double *values, double *pull);

/* After the first, the second adds K⁻¹ to a block of a matrix whose rows lie `stride` apart. */
bool nff_kriging_invert(nff_kriging *self, nff_error *error);
void nff_kriging_add_precision(const nff_kriging *self, double *block, size_t stride);

void nff_kriging_free(nff_kriging *self);

#endif
