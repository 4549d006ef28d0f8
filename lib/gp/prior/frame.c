#include "gp/prior/frame.h"

#include <math.h>

static const double radians = M_PI / 180, earth_radius = 6371.0088;

nff_frame nff_frame_of(const nff_box *box, bool lonlat, bool common_unit) {
    nff_frame frame = {.dim = box->dim, .lonlat = lonlat};
    double widest = 0;
    for (size_t d = 0; d < box->dim; d++) {
        frame.unit[d] = box->upper[d] / 2 - box->lower[d] / 2;
        frame.centre[d] = box->lower[d] + frame.unit[d];
        widest = fmax(widest, frame.unit[d]);
    }
    if (lonlat) {
        const double arc = fmax(frame.unit[0] * cos(frame.centre[1] * radians), frame.unit[1]);
        widest = earth_radius * fmin(arc * radians, 1);
    }
    /* An axis along which no sensors lie apart borrows its unit. */
    for (size_t d = 0; d < NFF_MAX_DIM; d++)
        if (lonlat || common_unit || frame.unit[d] <= 1e-12 * fabs(frame.centre[d]))
            frame.unit[d] = widest > 0 ? widest : 1;
    return frame;
}

static void project(const nff_frame *frame, const double *point, double x[3]) {
    if (frame->lonlat) {
        const double east = remainder(point[0] - frame->centre[0], 360) * radians;
        const double north = point[1] * radians, middle = frame->centre[1] * radians;
        const double radius = earth_radius / frame->unit[0], outward = cos(north) * cos(east);
        x[0] = radius * cos(north) * sin(east);
        x[1] = radius * (cos(middle) * sin(north) - sin(middle) * outward);
        x[2] = radius * (sin(middle) * sin(north) + cos(middle) * outward - 1);
        return;
    }
    /* Beyond the clip nothing is correlated with a sensor, and squares stay finite. */
    for (size_t d = 0; d < 3; d++)
        x[d] = d < frame->dim
                   ? fmax(-1e50, fmin((point[d] - frame->centre[d]) / frame->unit[d], 1e50))
                   : 0;
}

void nff_frame_apply(const nff_frame *frame, const double *point, const double *covariates,
                     double x[3]) {
    project(frame, point, x);
    if (!covariates || frame->relief.count == 0)
        return;
    double height = -frame->relief.datum;
    for (size_t c = 0; c < frame->relief.count; c++)
        height += frame->relief.rate[c] * covariates[c];
    x[frame->dim] += fmax(-1e6, fmin(height, 1e6));
}

nff_metric nff_metric_of(const double *parameters, size_t dim) {
    nff_metric metric = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    for (size_t d = 0; d + 1 < dim; d++) {
        metric.matrix[d][d] = exp(*parameters++);
        metric.matrix[dim - 1][dim - 1] /= metric.matrix[d][d];
    }
    for (size_t row = 1; row < dim; row++)
        for (size_t column = 0; column < row; column++)
            metric.matrix[row][column] = *parameters++;
    return metric;
}

static double mean_log_unit(const nff_frame *frame) {
    double mean = 0;
    for (size_t d = 0; d < frame->dim; d++)
        mean += log(frame->unit[d]) / (double)frame->dim;
    return mean;
}

bool nff_frame_is_thin(const nff_frame *frame) {
    double farthest = 0;
    for (size_t d = 0; d < frame->dim; d++)
        farthest = fmax(farthest, fabs(log(frame->unit[d]) - mean_log_unit(frame)));
    return farthest > 1;
}

void nff_plain_metric(const nff_frame *frame, double parameters[NFF_METRIC_SIZE]) {
    for (size_t p = 0; p < NFF_METRIC_SIZE; p++)
        parameters[p] = p + 1 < nff_frame_axes(frame) && !nff_frame_is_thin(frame)
                            ? log(frame->unit[p]) - mean_log_unit(frame)
                            : 0;
}
