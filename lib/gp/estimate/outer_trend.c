#include "gp/estimate/outer_trend.h"

#include "gp/estimate/shrinkage.h"
#include "numeric/sort.h"

#include <stdlib.h>

bool nff_may_move_outside(const nff_gp_model *model, const nff_candidate *candidate, size_t field) {
    const nff_structure *structure = &candidate->structure;
    return model->may_shift[field] && nff_surface_copies(structure, field, NFF_MEAN) +
                                              nff_surface_copies(structure, field, NFF_SCALE) >
                                          0;
}

/* Of t, at a place where the surfaces are 0. */
static double typical_deviation(const nff_reference *reference, size_t field) {
    const nff_component *component = &reference->component[field];
    return sqrt(component->matern.variance[0] + component->matern.variance[1] +
                component->level * component->level + exp(2 * component->slots[NFF_LOG_NOISE]));
}

/* The median of the field at an anchor, and its spread. An anchor that only the mean has gets the
 * usual scale. */
static void measure_anchor(const nff_gp_model *model, const nff_reference *reference,
                           const nff_monotone *flow, size_t field, size_t anchor, double *median,
                           double *spread) {
    const nff_field_layout *layout = &model->layout.field[field];
    double channels[NFF_MOST_CHANNELS] = {0}, loading[NFF_MOST_MODES];
    for (nff_surface_kind kind = 0; kind < NFF_LOADING; kind++)
        if (anchor < layout->anchors[kind].count)
            channels[kind] = reference->theta[layout->surface[kind] + anchor];
    nff_point point = {.field = field, .loading = loading};
    nff_point_set(&point, reference, channels, NULL);
    const double step = 0.5 * point.scale * typical_deviation(reference, field);
    double values[] = {point.mean - step, point.mean, point.mean + step};
    nff_monotone_bulk()->to_values(flow, values, NULL, NFF_LENGTH(values));
    *median = nff_outer_value(&model->outer[field], &point, values[1]);
    *spread = point.gain * (values[2] - values[0]);
}

static void reset_inside(const nff_gp_model *model, nff_candidate *candidate, size_t field,
                         double deviation) {
    const nff_field_layout *layout = &model->layout.field[field];
    nff_structure *structure = &candidate->structure;
    double *slots = candidate->theta + layout->slots;
    const bool had_spline = nff_surface_copies(structure, field, NFF_SPLINE) > 0;
    nff_surface_remove(candidate, &model->layout, field, NFF_MEAN);
    nff_surface_remove(candidate, &model->layout, field, NFF_SCALE);
    nff_surface_remove(candidate, &model->layout, field, NFF_SPLINE);
    if (had_spline)
        nff_surface_start(structure, &model->layout, field, NFF_SPLINE);
    structure->field[field].bent = true;
    slots[NFF_BASE_MEAN] = 0;
    slots[NFF_LEVEL] /= deviation;
    slots[NFF_LOG_NOISE] = fmax(slots[NFF_LOG_NOISE] - log(deviation), log(0.05));
    for (size_t s = 0; s < 2; s++)
        slots[NFF_LOG_AMPLITUDE + s] -= log(deviation);
    for (size_t i = 0; i < structure->modes * layout->anchors[NFF_LOADING].count; i++)
        candidate->theta[layout->surface[NFF_LOADING] + i] /= deviation;
}

void nff_move_outside(const nff_gp_model *model, nff_candidate *candidate, size_t field) {
    const nff_field_layout *layout = &model->layout.field[field];
    const nff_candidate *old = &model->fitted;
    const nff_outer *outer = &model->outer[field];
    nff_reference reference;
    nff_monotone flow;
    nff_reference_unpack(&reference, &model->layout, &old->structure, old->theta);
    nff_gp_flow(model, old, field, old->knots[field].reach, &flow);
    const size_t gains =
        nff_surface_copies(&old->structure, field, NFF_SCALE) * layout->anchors[NFF_GAIN].count;
    double *gain = candidate->theta + layout->surface[NFF_GAIN], total = 0;
    for (size_t i = 0; i < layout->anchors[NFF_OFFSET].count; i++) {
        double median = 0, spread = 0;
        measure_anchor(model, &reference, &flow, field, i, &median, &spread);
        candidate->theta[layout->surface[NFF_OFFSET] + i] = (median - outer->pivot) / outer->unit;
        if (i < gains)
            total += gain[i] = spread;
    }
    for (size_t i = 0; i < gains; i++)
        gain[i] = gain[i] * (double)gains / total - 1;
    nff_surface_prior *priors = candidate->structure.field[field].prior;
    nff_surface_start(&candidate->structure, &model->layout, field, NFF_OFFSET);
    priors[NFF_OFFSET].amplitude = 1;
    if (gains > 0) {
        nff_surface_start(&candidate->structure, &model->layout, field, NFF_GAIN);
        priors[NFF_GAIN].amplitude = 1;
    }
    reset_inside(model, candidate, field, typical_deviation(&reference, field));
}

bool nff_replace_knots(nff_optimiser *optimiser, size_t field, bool *placed, nff_error *error) {
    const nff_unpacked *at = &optimiser->likelihood.at;
    const nff_observations *observations = at->basis->observations;
    nff_candidate *candidate = optimiser->candidate;
    if (!nff_likelihood_set(&optimiser->likelihood, candidate, error))
        return false;
    double *values = malloc(2 * observations->reading_count * sizeof *values),
           loading[NFF_MOST_MODES];
    if (!values)
        return nff_out_of_memory(error);
    size_t count = 0;
    for (const nff_block *block = observations->blocks;
         block < observations->blocks + observations->block_count; block++)
        for (size_t i = 0; i < block->count; i++) {
            nff_point point = {.loading = loading};
            if (observations->field[block->point[i]] != field)
                continue;
            nff_basis_forward(at->basis, &at->reference, block->point[i], &point);
            values[count++] = nff_inner_value(&at->model->outer[field], &point, block->value[i]);
        }
    nff_sort(values, count, values + count);
    const nff_field_layout *layout = &at->model->layout.field[field];
    double scores[NFF_MOST_KNOTS];
    for (size_t k = 0; k < candidate->knots[field].count; k++)
        scores[k] = NFF_SCORE_UNIT * layout->anchors[NFF_SPLINE].places[3 * k];
    *placed = nff_move_knots(&candidate->knots[field], values, count, scores,
                             &candidate->theta[layout->slots + NFF_BEND]);
    free(values);
    return true;
}
