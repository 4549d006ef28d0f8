/* From the user's coordinates to three of about unit size, so that units and origin drop out. */
#ifndef NFF_GP_PRIOR_FRAME_H
#define NFF_GP_PRIOR_FRAME_H

#include "base/sites.h"

/* A sum of covariates that counts as one more coordinate: rate · covariates − datum. */
typedef struct {
    size_t count; /* of the covariates, or 0 if there is no relief */
    double datum, rate[NFF_MAX_COVARIATES];
} nff_relief;

/* Longitude and latitude become a point on the sphere, as east, north and up from the middle of
 * the box. Distances are then chords, under which every kernel stays positive definite. */
typedef struct {
    size_t dim;
    bool lonlat;
    double centre[NFF_MAX_DIM];
    double unit[NFF_MAX_DIM]; /* in the user's units, or kilometres */
    nff_relief relief;        /* adds to the axis after the last, which on the sphere is up */
} nff_frame;

/* The dimensions that distances have. */
static inline size_t nff_frame_axes(const nff_frame *frame) {
    return frame->dim + (frame->relief.count > 0);
}

/* Each axis has a unit of its own, unless `common_unit` gives all the longest one's. */
nff_frame nff_frame_of(const nff_box *box, bool lonlat, bool common_unit);

/* Whether its units differ so much that the user's either differ too, or the sensors lie on a line.
 */
bool nff_frame_is_thin(const nff_frame *frame);

/* Coordinates that are not used are 0, as is the relief if `covariates` is NULL. */
void nff_frame_apply(const nff_frame *frame, const double *point, const double *covariates,
                     double x[3]);

static inline double nff_square_distance(const double a[3], const double b[3]) {
    return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) +
           (a[2] - b[2]) * (a[2] - b[2]);
}

/* Places that differ only by the rounding of a table's digits are one site. */
static inline bool nff_same_site(const double a[3], const double b[3]) {
    return nff_square_distance(a, b) < 1e-12;
}

/* Anisotropy: a lower triangular matrix of determinant 1, from 0, 2 or 5 parameters in 1, 2 or 3
 * dimensions. The logs of its first dim − 1 diagonal entries come first. */
enum { NFF_METRIC_SIZE = 5 };

typedef struct {
    double matrix[3][3];
} nff_metric;

static inline size_t nff_metric_size(size_t dim) {
    return dim * (dim + 1) / 2 - 1;
}

nff_metric nff_metric_of(const double *parameters, size_t dim);

/* The parameters under which a unit of the user's counts the same along every axis. For a thin
 * frame they are zeros. */
void nff_plain_metric(const nff_frame *frame, double parameters[NFF_METRIC_SIZE]);

static inline void nff_metric_apply(const nff_metric *metric, const double x[3], double w[3]) {
    w[0] = metric->matrix[0][0] * x[0];
    w[1] = metric->matrix[1][0] * x[0] + metric->matrix[1][1] * x[1];
    w[2] = metric->matrix[2][0] * x[0] + metric->matrix[2][1] * x[1] + metric->matrix[2][2] * x[2];
}

static inline double nff_metric_square(const nff_metric *metric, const double a[3],
                                       const double b[3]) {
    double w[3];
    nff_metric_apply(metric, (const double[]){a[0] - b[0], a[1] - b[1], a[2] - b[2]}, w);
    return w[0] * w[0] + w[1] * w[1] + w[2] * w[2];
}

#endif
