/* A default model: the anchored reference field, a monotone flow per field, and its equation. */
#ifndef NFF_GP_PRIOR_STATE_H
#define NFF_GP_PRIOR_STATE_H

#include "gp/flow/monotone.h"
#include "gp/prior/covariance.h"
#include "model/family.h"
#include "numeric/site_index.h"

/* One of the models that a fit tries. */
typedef struct {
    nff_structure structure;
    double *theta;
    nff_knots knots[NFF_MAX_FIELDS];
} nff_candidate;

/* value = pivot + unit × offset(x) + gain(x) × (y − pivot), where y is what the spline gives. */
typedef struct {
    double pivot, unit;
} nff_outer;

static inline double nff_outer_value(const nff_outer *outer, const nff_point *point, double y) {
    return outer->pivot + outer->unit * point->offset + point->gain * (y - outer->pivot);
}

static inline double nff_inner_value(const nff_outer *outer, const nff_point *point, double value) {
    return outer->pivot + (value - outer->pivot - outer->unit * point->offset) / point->gain;
}

/* With an offset or a gain the spline knows no bounds, and draws are clipped to them instead. */
static inline bool nff_is_shifted(const nff_structure *structure, size_t field) {
    return structure->field[field].prior[NFF_OFFSET].amplitude > 0 ||
           structure->field[field].prior[NFF_GAIN].amplitude > 0;
}

/* No sound fit comes near this in units of the reference field, and exponentials of it stay finite.
 */
#define NFF_LARGEST_PARAMETER 100.0

/* The least `wild_score` unless tails are known to be light: Gaussian readings pass it once in 500
 * million. */
#define NFF_LEAST_WILD_SCORE 6.0

/* The spline's anchors lie at their knots' normal scores, in this unit. */
#define NFF_SCORE_UNIT 3.0

/* A sensor that reads offset + gain × the field. With a gain of 0 it is stuck, and takes no part in
 * the fit. */
typedef struct {
    double field, x[3], offset, gain;
} nff_odd_sensor;

/* The random fields are the model's, in order, except for the solution u of an equation. */
typedef struct {
    nff_layout layout;
    size_t model_field[NFF_MAX_FIELDS]; /* of each random field */
    bool has_readings[NFF_MAX_FIELDS];
    bool may_shift[NFF_MAX_FIELDS];
    nff_outer outer[NFF_MAX_FIELDS];
    nff_candidate fitted;

    size_t odd_count;
    nff_odd_sensor *odd;
    double wild_score; /* from which a reading is set aside */
    bool common_unit;  /* of the frame's axes */

    /* The covariance is widened by this factor, for the error in its estimated parameters. */
    double inflation;
    bool counts_gain_errors; /* at new sites; models stored without it keep their draws */
    size_t held_out_readings;
    double held_out_log_likelihood;

    struct nff_dynamics *dynamics; /* NULL if snapshots are independent */

    /* With an equation */
    nff_shape mesh;
    bool u_was_read;
    double u_datum, u_unit; /* readings of u count from the first, in steps of the second */
    size_t failed_snapshots;

    /* Worked out from the above by nff_gp_ready */
    nff_reference reference;
    nff_monotone flow[NFF_MAX_FIELDS];
    nff_kriging kriging[NFF_MAX_FIELDS][NFF_SPLINE];
    /* Of the mean's anchors. Those of the other surfaces are the first of them. */
    nff_site_index stations[NFF_MAX_FIELDS];

    nff_pool pool;
} nff_gp_model;

/* Allocates model->state, with its frame and its list of random fields. */
nff_gp_model *nff_gp_new(nff_model *model, bool common_unit, nff_error *error);
bool nff_gp_ready(nff_gp_model *self, nff_error *error);
void nff_gp_release(nff_model *model);

/* The random field that is the model's field of this number, or their count. */
size_t nff_random_field(const nff_gp_model *self, size_t model_field);

/* A field's flow under a candidate: as the likelihood sees it for a reach of 0, or else extended.
 */
void nff_gp_flow(const nff_gp_model *self, const nff_candidate *candidate, size_t field,
                 double reach, nff_monotone *map);

/* The variance of the noise on a reading of u, both in units of `u_unit`. */
double nff_u_noise(const double *theta, double reading, double floor);

/* The least deviation of that noise. It covers the errors of the mesh and of linearising. */
#define NFF_U_NOISE_FLOOR 3e-4

#endif
