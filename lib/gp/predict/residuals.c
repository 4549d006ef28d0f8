#include "gp/predict/residuals.h"

#include "gp/flow/skew.h"

double nff_residual_variance(const nff_gp_model *model, const nff_site_prior *prior) {
    const double effect = nff_regime_effect(&model->reference, &prior->point);
    return nff_site_prior_covariance(model, prior, prior) + prior->point.noise + effect * effect;
}

static void set_residual(nff_residuals *self, const nff_gp_model *model, const nff_monotone *flows,
                         size_t i, int side) {
    const nff_site_prior *prior = &self->priors[i];
    const nff_point *point = &prior->point;
    const nff_knots *knots = &model->fitted.knots[point->field];
    if (nff_is_stuck(prior)) {
        self->sides[i] = NFF_UNREAD;
        return;
    }
    double value =
        prior->odd ? (self->values[i] - prior->odd->offset) / prior->odd->gain : self->values[i];
    self->sides[i] = nff_bounded_side(value, side, knots->lower, knots->upper);
    /* A value on an open bound is censored at the last reading that the fit saw on that side. */
    if (nff_is_shifted(&model->fitted.structure, point->field))
        value = nff_inner_value(&model->outer[point->field], point, value);
    else if (value <= knots->lower || value >= knots->upper)
        value = knots->value[value <= knots->lower ? 0 : knots->count - 1];
    const double r =
        (nff_monotone_forward(&flows[point->field], value).t - point->mean) / point->scale;
    const double residual =
        point->scale * nff_skew_forward(fmax(-1e6, fmin(r, 1e6)), point->skew).value;
    const double limit = NFF_FARTHEST_RESIDUAL * sqrt(nff_residual_variance(model, prior));
    self->residuals[i] = fmax(-limit, fmin(residual, limit));
}

static bool check_bounds(const nff_knots *knots, const nff_field *field, nff_error *error) {
    char place[NFF_POINT_TEXT];
    for (size_t i = 0; i < field->sites->count; i++) {
        const bool below = field->values[i] < knots->lower;
        if (below || field->values[i] > knots->upper)
            return nff_fail(error, "%s is %.10g at %s, which is beyond the model's bound of %.10g",
                            field->name, field->values[i],
                            nff_point_text(&field->sites->coords[i * field->sites->dim],
                                           field->sites->dim, place),
                            below ? knots->lower : knots->upper);
    }
    return true;
}

bool nff_residuals_of(nff_residuals *self, const nff_gp_model *model, const nff_monotone *flows,
                      const nff_given *given, nff_pool *pool, nff_error *error) {
    size_t total = 0;
    for (size_t f = 0; f < model->layout.field_count; f++)
        if (given->fields[model->model_field[f]])
            total += given->fields[model->model_field[f]]->sites->count;
    *self = (nff_residuals){0, NFF_NEW(pool, nff_site_prior, total), NFF_NEW(pool, double, total),
                            NFF_NEW(pool, double, total), NFF_NEW(pool, int8_t, total)};
    if (!nff_pool_ok(pool, error))
        return false;
    for (size_t f = 0; f < model->layout.field_count; f++) {
        const nff_field *field = given->fields[model->model_field[f]];
        if (field && !(check_bounds(&model->fitted.knots[f], field, error) &&
                       nff_site_priors_at(model, f, field->sites, true, self->priors + self->count,
                                          pool, error)))
            return false;
        for (size_t i = 0; field && i < field->sites->count; i++) {
            self->values[self->count] = field->values[i];
            set_residual(self, model, flows, self->count++, nff_field_side(field, i));
        }
    }
    return true;
}

void nff_residuals_to_reference(const nff_site_prior *priors, double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const nff_point *point = &priors[i].point;
        if (point->skew != 0)
            values[i] = point->scale * nff_skew_inverse(values[i] / point->scale, point->skew);
        values[i] += point->mean;
    }
}

static void apply_flow(const nff_gp_model *model, const nff_site_prior *priors, bool noisy,
                       double *values, size_t count) {
    const size_t field = priors->point.field;
    const nff_knots *knots = &model->fitted.knots[field];
    nff_monotone_bulk()->to_values(&model->flow[field], values, NULL, count);
    if (nff_is_shifted(&model->fitted.structure, field)) {
        const double least = nff_just_inside(knots->lower, 1),
                     most = nff_just_inside(knots->upper, -1);
        for (size_t i = 0; i < count; i++)
            values[i] =
                fmax(least, fmin(nff_outer_value(&model->outer[field], &priors[i].point, values[i]),
                                 most));
    }
    for (size_t i = 0; noisy && model->odd_count > 0 && i < count; i++)
        if (priors[i].odd)
            values[i] =
                fmax(knots->lower,
                     fmin(priors[i].odd->offset + priors[i].odd->gain * values[i], knots->upper));
}

void nff_reference_to_values(const nff_gp_model *model, const nff_site_prior *priors, bool noisy,
                             double *values, size_t count) {
    for (size_t first = 0, end = 0; first < count; first = end) {
        end = priors[count - 1].point.field == priors[first].point.field ? count : first + 1;
        while (end < count && priors[end].point.field == priors[first].point.field)
            end++;
        apply_flow(model, priors + first, noisy, values + first, end - first);
    }
}
