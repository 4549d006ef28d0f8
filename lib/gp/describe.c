#include "gp/describe.h"

#include "gp/prior/state.h"

#include <stdio.h>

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

static void describe_kernel(const nff_gp_model *self, size_t f, const char *name,
                            nff_output *output) {
    static const char *const kernels[] = {"matern12", "matern32", "matern52", "se"};
    const nff_component *component = &self->reference.component[f];
    const size_t main = component->matern.scales == 2 &&
                        component->matern.variance[1] > component->matern.variance[0];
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

void nff_gp_describe(const nff_model *model, nff_output *output) {
    const nff_gp_model *self = model->state;
    const nff_structure *structure = &self->fitted.structure;
    for (size_t f = 0; f < self->layout.field_count; f++) {
        char name[NFF_MAX_NAME + 1];
        snprintf(name, sizeof name, "%s", model->field_names[self->model_field[f]]);
        nff_make_printable(name);
        describe_kernel(self, f, name, output);
        describe_values(self, f, name, output);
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
    if (self->stuck_count > 0)
        nff_output_print(output, "stuck sensors: %zu\n", self->stuck_count);
    if (self->held_out_readings == 0)
        nff_output_print(output, "held-out log-likelihood: none, with so few snapshots\n");
    else
        nff_output_print(output, "held-out log-likelihood: %.4f per reading, over %zu readings\n",
                         self->held_out_log_likelihood / (double)self->held_out_readings,
                         self->held_out_readings);
}
