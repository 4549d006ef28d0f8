/* The default model's reference field, equation (1). Field f has
 *
 *   t = m(x) + τ σ(x) (Σ_g W_fg y_g(x) + B(x)ξ + C(x)ε),
 *
 * where each y_g is a Matérn field of one or two scales plus a level shared by the snapshot. Its
 * lengths are stretched by λ(x), as in Paciorek and Schervish (2006). W is unit lower triangular.
 * m, σ, log C, log λ and each column of B are surfaces. So are the parts of the flow that vary with
 * x: its skew, and an offset and a gain on the side of the values. */
#ifndef NFF_GP_PRIOR_REFERENCE_H
#define NFF_GP_PRIOR_REFERENCE_H

#include "gp/prior/covariate.h"
#include "gp/prior/surface.h"

enum { NFF_MOST_MODES = 24 };

/* The kinds of surface. A point's channels are these up to NFF_LOADING, then one per mode. The
 * flow's spline is a surface over its knots. */
typedef enum {
    NFF_MEAN,
    NFF_SCALE,
    NFF_NOISE,
    NFF_STRETCH,
    NFF_SKEW,
    NFF_OFFSET,
    NFF_GAIN,
    NFF_LOADING,
    NFF_SPLINE,
    NFF_SURFACE_KINDS
} nff_surface_kind;

enum { NFF_MOST_CHANNELS = NFF_LOADING + NFF_MOST_MODES };

/* The parameters θ begin with these. Models store them, and the next, in this order. */
enum { NFF_LOG_DOF, NFF_REGIME_ODDS, NFF_LOG_U_NOISE, NFF_LOG_U_SHARE, NFF_SHARED_SLOTS };

/* Each field's part of θ begins with these, and goes on with its surfaces. */
enum {
    NFF_BASE_MEAN,
    NFF_LOG_NOISE,
    NFF_BASE_SKEW,
    NFF_BEND,
    NFF_LEVEL,
    NFF_LOG_LENGTH,                         /* of each scale */
    NFF_LOG_AMPLITUDE = NFF_LOG_LENGTH + 2, /* likewise */
    NFF_METRIC = NFF_LOG_AMPLITUDE + 2,
    NFF_COUPLING = NFF_METRIC + NFF_METRIC_SIZE /* W_fg for each g < f */
};

typedef struct {
    nff_anchors anchors[NFF_SURFACE_KINDS];
    size_t slots, surface[NFF_SURFACE_KINDS]; /* offsets in θ; the modes lie one after another */
    size_t effects;                           /* see nff_effects_of */
} nff_field_layout;

/* Where everything is in θ. It is the same for every model that a fit tries. */
typedef struct {
    nff_frame frame;
    size_t field_count, most_modes, parameter_count;
    size_t covariate_count;
    nff_covariate covariate[NFF_MAX_COVARIATES];
    nff_field_layout field[NFF_MAX_FIELDS];
} nff_layout;

/* Sets the offsets, once the counts and anchors are known. */
void nff_layout_finish(nff_layout *layout);

/* Where in θ a channel's coefficients of the covariates start. The mean has one for each term of
 * each covariate, and a mode one for each first term. */
static inline size_t nff_effects_of(const nff_layout *layout, size_t field, size_t channel) {
    return layout->field[field].effects +
           (channel < NFF_LOADING ? 0 : NFF_COVARIATE_TERMS + channel - NFF_LOADING) *
               layout->covariate_count;
}

/* How many it has. They multiply a point's first terms, which are ordered by term and covariate. */
static inline size_t nff_effect_count(const nff_layout *layout, size_t channel) {
    return layout->covariate_count *
           (channel == NFF_MEAN ? NFF_COVARIATE_TERMS : channel >= NFF_LOADING);
}

enum { NFF_MOST_TERMS = NFF_MAX_COVARIATES * NFF_COVARIATE_TERMS };

/* A point's terms, from its value of each covariate. */
void nff_terms_of(const nff_layout *layout, const double *covariates, double *terms);

typedef struct {
    nff_smoothness smoothness;
    bool two_scales; /* and a level */
    bool bent;       /* the flow's bend is free */
    bool curved;     /* and so are the covariates' later terms */
    nff_surface_prior prior[NFF_SURFACE_KINDS];
    double surface_metric[NFF_METRIC_SIZE];
} nff_field_structure;

/* Which parts are in use. A surface that is not has zeros in θ. */
typedef struct {
    size_t modes;
    bool coupled, heavy_tails;
    bool regimes; /* the first mode is a shift of the mean, by one of two amounts */
    nff_field_structure field[NFF_MAX_FIELDS];
} nff_structure;

/* One field's y_g. */
typedef struct {
    nff_matern_sum matern;
    nff_metric metric;
    double level;
    /* The means of σ's and the gain's surfaces are taken off, since the amplitudes set the scale.
     */
    double mean_factor[2];
    const double *slots;
} nff_component;

/* A value of the first ξ. Both together have mean 0 and variance 1. */
typedef struct {
    double shift, log_chance;
    double shift_slope, log_chance_slope; /* in the log odds */
} nff_regime;

/* θ, unpacked. It points to all three arguments. */
typedef struct {
    const nff_layout *layout;
    const nff_structure *structure;
    const double *theta;
    double dof;          /* of τ; infinite for a Gaussian field */
    size_t regime_count; /* 1, with no shift, or 2 */
    nff_regime regime[2];
    nff_component component[NFF_MAX_FIELDS];
} nff_reference;

void nff_reference_unpack(nff_reference *self, const nff_layout *layout,
                          const nff_structure *structure, const double *theta);

/* The number of surfaces of a kind that a field has in use, and the metric they are kriged by. */
static inline size_t nff_surface_copies(const nff_structure *structure, size_t field,
                                        nff_surface_kind kind) {
    if (structure->field[field].prior[kind].amplitude == 0)
        return 0;
    return kind == NFF_LOADING ? structure->modes : 1;
}

nff_metric nff_surface_metric(const nff_layout *layout, const nff_structure *structure,
                              size_t field, nff_surface_kind kind);

typedef struct {
    double x[3];
    size_t field;
    double mean, scale, stretch, skew, offset, gain;
    double log_slope[2]; /* of σ and the gain, in their channels */
    double noise;        /* the variance (σ C)² */
    double *loading;
} nff_point;

/* Fills the rest of a point from the surfaces' values and the covariates' terms there. `terms` may
 * be NULL, and `loading` must have room. */
void nff_point_set(nff_point *point, const nff_reference *field, const double *channels,
                   const double *terms);

/* What a regime's shift of 1 adds to t. */
static inline double nff_regime_effect(const nff_reference *self, const nff_point *point) {
    return self->regime_count > 1 ? point->scale * point->loading[0] : 0;
}

static inline void nff_regime_backward(const nff_reference *self, const nff_point *point,
                                       double by_effect, double *by_channel) {
    by_channel[NFF_LOADING] += self->regime_count > 1 ? by_effect * point->scale : 0;
    by_channel[NFF_SCALE] += by_effect * nff_regime_effect(self, point);
}

/* Gradients in the making. */
typedef struct {
    double *theta;
    double factor[NFF_MAX_FIELDS][2]; /* those channels of σ and the gain, over a field's points */
} nff_reference_sums;

/* Adds `weight` × the gradient of a point's noise to its channels. */
void nff_noise_backward(const nff_point *point, double weight, double *by_channel);

/* The gradients for σ and the gain are gathered in their logs. This turns them into the channels'.
 */
void nff_point_backward(const nff_point *point, double *by_channel, nff_reference_sums *sums);

/* Moves the other sums into θ's. */
void nff_reference_finish(const nff_reference *self, nff_reference_sums *sums);

/* The derivative of ν with respect to its parameter. */
double nff_dof_slope(const nff_reference *self);

#endif
