#include "gp/describe.h"

#include "gp/predict/residuals.h"
#include "gp/time/store.h"

#include <cblas.h>
#include <lapacke.h>
#include <stdio.h>
#include <string.h>

/* The length is how far one must go along each axis, or east and north. */
static void describe_length(const nff_gp_model *self, size_t f, size_t scale, nff_output *output) {
    const nff_frame *frame = &self->layout.frame;
    const nff_component *component = &self->reference.component[f];
    for (size_t d = 0; d < frame->dim; d++) {
        double step[3] = {0};
        step[d] = 1;
        const double rate = nff_metric_square(&component->metric, step, (const double[3]){0}) *
                            component->matern.inverse_square[scale];
        nff_output_print(output, "%s%.3g", d ? ", " : "", frame->unit[d] / sqrt(rate));
        if (frame->lonlat)
            nff_output_print(output, " km %s", d ? "north" : "east");
        else if (frame->dim > 1)
            nff_output_print(output, " in %c", "xyz"[d]);
    }
}

/* What a step in a covariate counts for in the kernel, as a distance along the first axis. */
static double relief_as_distance(const nff_gp_model *self, size_t f, size_t c) {
    const nff_frame *frame = &self->layout.frame;
    const nff_metric *metric = &self->reference.component[f].metric;
    const double origin[3] = {0}, along[3] = {1 / frame->unit[0]};
    double up[3] = {0};
    up[frame->dim] = frame->relief.rate[c];
    return sqrt(nff_metric_square(metric, up, origin) / nff_metric_square(metric, along, origin));
}

/* The deviation of the anchors in the direction in which they spread least, over the length there;
 * or over the largest deviation, if that is less. */
static double width_in_lengths(const nff_gp_model *self, size_t f, size_t scale) {
    const nff_anchors *anchors = &self->layout.field[f].anchors[NFF_MEAN];
    const nff_component *component = &self->reference.component[f];
    const int dim = (int)self->layout.frame.dim;
    double mean[3] = {0}, scatter[3][3] = {{0}}, spreads[3], w[3];
    for (size_t i = 0; i < anchors->count; i++) {
        nff_metric_apply(&component->metric, &anchors->places[3 * i], w);
        cblas_daxpy(3, 1 / (double)anchors->count, w, 1, mean, 1);
        cblas_dger(CblasRowMajor, 3, 3, 1 / (double)anchors->count, w, 1, w, 1, scatter[0], 3);
    }
    cblas_dger(CblasRowMajor, 3, 3, -1, mean, 1, mean, 1, scatter[0], 3);
    if (LAPACKE_dsyev(LAPACK_COL_MAJOR, 'N', 'U', dim, scatter[0], 3, spreads) != 0)
        return INFINITY;
    return sqrt(fmax(spreads[0], 0) *
                fmax(component->matern.inverse_square[scale], 1 / spreads[dim - 1]));
}

static void describe_kernel(const nff_gp_model *self, size_t f, const char *name,
                            nff_output *output) {
    static const char *const kernels[] = {"matern12", "matern32", "matern52", "se"};
    const nff_component *component = &self->reference.component[f];
    const size_t main = component->matern.scales == 2 &&
                        component->matern.variance[1] > component->matern.variance[0];
    if (self->layout.field[f].anchors[NFF_MEAN].count < 2) {
        nff_output_print(output, "%s kernel: not known, from a single site\n", name);
        return;
    }
    nff_output_print(output, "%s kernel: %s\n%s correlation length: ", name,
                     kernels[component->matern.smoothness], name);
    describe_length(self, f, main, output);
    if (component->matern.scales == 2) {
        const double level = component->level * component->level;
        const double total = component->matern.variance[0] + component->matern.variance[1] + level;
        nff_output_print(output, "\n%s second length: ", name);
        describe_length(self, f, 1 - main, output);
        nff_output_print(output,
                         " (%.0f%% of the kernel's variance, and %.0f%% is a level shared by "
                         "the snapshot)",
                         100 * component->matern.variance[1 - main] / total, 100 * level / total);
    }
    nff_output_print(output, "\n");
    if (width_in_lengths(self, f, main) < 0.02)
        nff_output_print(output,
                         "%s across the sensors: they lie too near a %s to tell, so the length "
                         "there is the prior's\n",
                         name, self->layout.frame.dim == 2 ? "line" : "plane");
}

static void describe_values(const nff_gp_model *self, size_t f, const char *name,
                            nff_output *output) {
    const nff_field_structure *field = &self->fitted.structure.field[f];
    const nff_knots *knots = &self->fitted.knots[f];
    const double *slots = self->reference.component[f].slots;
    double median = slots[NFF_BASE_MEAN], slope = 0;
    nff_monotone_bulk()->to_values(&self->flow[f], &median, &slope, 1);
    nff_output_print(output, "%s typical value: %.4g\n%s noise: %.2g (standard deviation)\n", name,
                     median, name,
                     (slope > 0 ? slope : self->flow[f].g[0]) * exp(slots[NFF_LOG_NOISE]));
    nff_output_print(output, "%s distribution: %s", name,
                     field->prior[NFF_SPLINE].amplitude > 0 ? "learnt by a spline"
                     : slots[NFF_BEND] > 0.2                ? "skewed right, as a shifted lognormal"
                     : slots[NFF_BEND] < -0.2               ? "skewed left, as a mirrored lognormal"
                                                            : "symmetric");
    if (isfinite(knots->lower))
        nff_output_print(output, ", %s %.10g",
                         knots->lower == knots->value[0] ? "at or above" : "above", knots->lower);
    if (isfinite(knots->upper))
        nff_output_print(output, ", %s %.10g",
                         knots->upper == knots->value[knots->count - 1] ? "at or below" : "below",
                         knots->upper);
    static const char *const parts[] = {"mean", "variance", "noise", "correlation length",
                                        "skew", "offset",   "gain"};
    const char *separator = "";
    nff_output_print(output, "\n%s varies with position in: ", name);
    for (size_t kind = 0; kind < NFF_LOADING; kind++)
        if (field->prior[kind].amplitude > 0) {
            nff_output_print(output, "%s%s", separator, parts[kind]);
            separator = ", ";
        }
    nff_output_print(output, "%s\n",
                     *separator                     ? ""
                     : self->fitted.structure.modes ? "its modes only"
                                                    : "nothing");
}

/* The median in the middle of the box, with one covariate at a value and the others at their
 * middle. */
static double median_given(const nff_gp_model *self, size_t f, size_t c, double value) {
    double covariates[NFF_MAX_COVARIATES], loading[NFF_MOST_MODES];
    for (size_t other = 0; other < self->layout.covariate_count; other++)
        covariates[other] =
            other == c ? value : self->layout.covariate[other].knot[NFF_COVARIATE_KNOTS / 2];
    nff_site_prior site = {.point = {.field = f, .loading = loading}};
    nff_frame_apply(&self->layout.frame, self->layout.frame.centre, covariates, site.point.x);
    memcpy(site.home, site.point.x, sizeof site.home);
    nff_error ignored;
    if (!nff_site_priors_fill(self, &site, 1, covariates, &ignored))
        return 0;
    nff_reference_to_values(self, &site, false, &site.point.mean, 1);
    return site.point.mean;
}

/* Over the middle three quarters of the covariate's values. */
static void describe_effect(const nff_model *model, size_t f, size_t c, const char *name,
                            nff_output *output) {
    const nff_gp_model *self = model->state;
    const double *knots = self->layout.covariate[c].knot, low = knots[1],
                 high = knots[NFF_COVARIATE_KNOTS - 2];
    const double from = high > low ? low : knots[0],
                 to = high > low ? high : knots[NFF_COVARIATE_KNOTS - 1];
    char covariate[NFF_MAX_NAME + 1];
    snprintf(covariate, sizeof covariate, "%s", model->covariates.items[c]);
    nff_make_printable(covariate);
    nff_output_print(output, "%s effect of %s: ", name, covariate);
    if (to > from)
        nff_output_print(output, "%.3g per unit, from %.4g to %.4g%s\n",
                         (median_given(self, f, c, to) - median_given(self, f, c, from)) /
                             (to - from),
                         from, to, self->fitted.structure.field[f].curved ? ", curved" : "");
    else
        nff_output_print(output, "none, as it is constant\n");
    if (self->layout.frame.relief.rate[c] != 0)
        nff_output_print(output, "%s distance that a unit of %s counts for: %.3g %s\n", name,
                         covariate, relief_as_distance(self, f, c),
                         self->layout.frame.lonlat ? "km east" : "in x");
}

void nff_gp_describe(const nff_model *model, nff_output *output) {
    const nff_gp_model *self = model->state;
    const nff_structure *structure = &self->fitted.structure;
    for (size_t f = 0; f < self->layout.field_count; f++) {
        char name[NFF_MAX_NAME + 1];
        snprintf(name, sizeof name, "%s", model->field_names[self->model_field[f]]);
        nff_make_printable(name);
        describe_kernel(self, f, name, output);
        describe_values(self, f, name, output);
        for (size_t c = 0; c < model->covariates.count; c++)
            describe_effect(model, f, c, name, output);
    }
    if (self->u_was_read)
        nff_output_print(
            output,
            "u noise: %.2g (standard deviation), and %.2g%% of the reading's distance from %.6g\n"
            "snapshots that did not converge: %zu\n",
            self->u_unit * exp(self->fitted.theta[NFF_LOG_U_NOISE]),
            100 * exp(self->fitted.theta[NFF_LOG_U_SHARE]), self->u_datum, self->failed_snapshots);
    if (self->layout.field_count > 1)
        nff_output_print(output, "fields inform each other: %s\n",
                         structure->coupled || structure->modes ? "yes" : "no");
    nff_output_print(output, "modes: %zu, beyond the kernel\n", structure->modes);
    if (structure->regimes)
        nff_output_print(output, "regimes: two, with chances of %.0f%% and %.0f%%\n",
                         100 * exp(self->reference.regime[0].log_chance),
                         100 * exp(self->reference.regime[1].log_chance));
    if (structure->heavy_tails)
        nff_output_print(output, "tails: Student's t with %.1f degrees of freedom\n",
                         self->reference.dof);
    else
        nff_output_print(output, "tails: Gaussian\n");
    nff_dynamics_describe(self, output);
    size_t stuck = 0;
    for (size_t i = 0; i < self->odd_count; i++)
        stuck += self->odd[i].gain == 0;
    if (stuck > 0)
        nff_output_print(output, "stuck sensors: %zu\n", stuck);
    if (self->odd_count > stuck)
        nff_output_print(output, "sensors with a calibration of their own: %zu\n",
                         self->odd_count - stuck);
    if (self->held_out_readings == 0)
        nff_output_print(output, "held-out log-likelihood: none, with so few snapshots\n");
    else
        nff_output_print(output, "held-out log-likelihood: %.4f per reading, over %zu readings\n",
                         self->held_out_log_likelihood / (double)self->held_out_readings,
                         self->held_out_readings);
}
