/* Units in which positions and values are of order one. */
#include "paper/setup.h"

#include "numeric/expression.h"
#include "physics/constants.h"
#include "physics/weak_form.h"

#include <float.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

enum { FORMULA_POINTS = 64 };

/* The spread of an unread k or f, as a share of its size. */
static const double guessed_spread = 0.3;

/* With an equation, units are wider than the spread, which raises the floor on the noise. Readings
 * of u on the boundary never vary, and would otherwise swamp the equation's gradient. */
static const double widening = 2, widening_of_read_u = 16;

static nff_paper_unit mean_and_spread(const double *values, size_t count) {
    const double mean = gsl_stats_mean(values, 1, count);
    double spread = 0;
    for (size_t i = 0; i < count; i++)
        spread = hypot(spread, (values[i] - mean) / sqrt((double)count));
    return (nff_paper_unit){mean, spread};
}

static bool measure_fields(nff_paper *paper, const nff_dataset *data, nff_error *error) {
    nff_pool pool = {0};
    double *values = NFF_NEW(&pool, double, data->reading_count);
    const bool ok = nff_pool_ok(&pool, error);
    for (size_t f = 0; ok && f < data->field_count; f++) {
        size_t count = 0;
        for (size_t i = 0; i < data->reading_count; i++)
            if (data->sensor_field[data->sensor[i]] == f)
                values[count++] = data->value[i];
        paper->unit[f] = mean_and_spread(values, count);
    }
    nff_pool_free(&pool);
    return ok;
}

/* Over the domain, or round its boundary. */
static bool measure_formula(const nff_model *model, bool on_boundary, nff_paper_unit *unit,
                            nff_error *error) {
    const nff_weak_form points = {.domain = model->domain};
    nff_weak_box boxes[FORMULA_POINTS];
    double values[FORMULA_POINTS], coords[FORMULA_POINTS * NFF_WEAK_DIM];
    nff_rng rng = nff_rng_stream(0, 0);
    nff_weak_draw_boxes(&points, &rng, boxes, FORMULA_POINTS);
    for (size_t i = 0; i < FORMULA_POINTS; i++) {
        if (on_boundary)
            nff_weak_boundary_point(&points, ((double)i + 0.5) / FORMULA_POINTS, boxes[i].inner[0]);
        for (size_t axis = 0; axis < model->dim; axis++)
            coords[i * model->dim + axis] = boxes[i].inner[0][axis];
    }
    if (!nff_expression_at(on_boundary ? model->equation->formula[NFF_BOUNDARY]
                                       : model->equation->formula[NFF_SOURCE],
                           coords, FORMULA_POINTS, model->dim, values, error))
        return nff_fail_in(error, on_boundary ? "--boundary" : "--source");
    *unit = mean_and_spread(values, FORMULA_POINTS);
    return true;
}

static double size_of(nff_paper_unit unit) {
    return hypot(unit.offset, unit.scale);
}

/* The units of an equation's fields. That of f is a formula's, if f is no field. */
typedef struct {
    nff_paper_unit *k, *f, *u;
    bool k_unread, f_unread, u_unread;
    double stiffness; /* about f / k u, for a u that is 0 all round the domain */
} equation_units;

/* With constant k and f on an interval of length L, u exceeds its boundary value by f L²/12k on
 * average, and varies by about half of that. `spread` is the least that u's is taken to be. */
static bool guess_for_plain(const nff_model *model, equation_units own, double *spread,
                            nff_error *error) {
    nff_paper_unit *k = own.k, *f = own.f, *u = own.u, boundary;
    if (!measure_formula(model, true, &boundary, error))
        return false;
    const nff_paper_unit rise = {u->offset - boundary.offset, u->scale};
    if (own.k_unread) {
        if (!(size_of(*f) > 0 && size_of(rise) > 0))
            return nff_fail(error, "f or the change in u is zero throughout, so nothing gives the "
                                   "scale of k; add readings of k");
        k->offset = size_of(*f) / (own.stiffness * size_of(rise));
        k->scale = guessed_spread * k->offset;
    }
    const double stiffness = own.stiffness * k->offset;
    if (own.u_unread)
        *u = (nff_paper_unit){boundary.offset + f->offset / stiffness,
                              hypot(size_of(*f) / stiffness / 2, boundary.scale)};
    if (own.f_unread)
        *f = (nff_paper_unit){stiffness * rise.offset, guessed_spread * stiffness * size_of(rise)};
    *spread = hypot(size_of(*f) / stiffness / 4, boundary.scale / 2);
    return true;
}

static bool fit_constants(const nff_dataset *data, const nff_volumes *volumes,
                          nff_constants *constants, nff_pool *pool, nff_error *error) {
    const size_t u = nff_dataset_field(data, "u");
    uint32_t *sensors = NFF_NEW(pool, uint32_t, data->reading_count);
    double *values = NFF_NEW(pool, double, data->reading_count);
    nff_u_readings readings = {0, data->coords, sensors, values};
    for (size_t i = 0; !pool->failed && i < data->reading_count; i++)
        if (data->sensor_field[data->sensor[i]] == u) {
            sensors[readings.count] = data->sensor[i];
            values[readings.count++] = data->value[i];
        }
    return nff_pool_ok(pool, error) && nff_fit_constants(volumes, &readings, constants, error);
}

/* The same for any other equation, from the solver's u for constant k and f. */
static bool guess_by_solver(const nff_dataset *data, const nff_volumes *volumes, equation_units own,
                            double *spread, nff_error *error) {
    nff_pool pool = {0};
    double *u = NFF_NEW(&pool, double, volumes->nodes);
    nff_constants typical = {.k = own.k_unread ? NAN : own.k->offset,
                             .f = volumes->pde->formula[NFF_SOURCE] ? 1
                                  : own.f_unread                    ? NAN
                                                                    : own.f->offset};
    const bool ok =
        nff_pool_ok(&pool, error) &&
        (!isnan(typical.k + typical.f) || fit_constants(data, volumes, &typical, &pool, error)) &&
        nff_solve_constants(volumes, typical.k, typical.f, u, error);
    if (ok) {
        const nff_paper_unit solved = mean_and_spread(u, volumes->nodes);
        *spread = fmax(solved.scale / 2, guessed_spread * fabs(solved.offset - volumes->datum));
        if (own.k_unread)
            *own.k = (nff_paper_unit){typical.k, guessed_spread * typical.k};
        if (own.f_unread)
            *own.f = (nff_paper_unit){
                typical.f, guessed_spread * hypot(typical.f, own.stiffness * typical.k * *spread)};
        if (own.u_unread)
            *own.u = (nff_paper_unit){
                solved.offset, hypot(2 * *spread, own.f->scale / (own.stiffness * typical.k))};
    }
    nff_pool_free(&pool);
    return ok;
}

/* Guesses the field that has no readings. */
static bool guess_unread(const nff_model *model, const nff_dataset *data,
                         const nff_volumes *volumes, nff_paper_sizes *size, nff_error *error) {
    nff_paper *paper = model->state;
    const bool known_source = model->equation->formula[NFF_SOURCE] != NULL;
    const size_t k = nff_model_field(model, "k"), f = nff_model_field(model, "f"),
                 u = nff_model_field(model, "u");
    nff_paper_unit source;
    equation_units own = {&paper->unit[k],
                          known_source ? &source : &paper->unit[f],
                          &paper->unit[u],
                          .k_unread = k >= data->field_count,
                          .f_unread = !known_source && f >= data->field_count,
                          .u_unread = u >= data->field_count};
    for (size_t axis = 0; axis < model->dim; axis++)
        own.stiffness += 12 / pow(model->domain.upper[axis] - model->domain.lower[axis], 2);
    double spread = 0;
    if ((known_source && !measure_formula(model, false, &source, error)) ||
        !(nff_pde_is_plain(model->equation) ? guess_for_plain(model, own, &spread, error)
                                            : guess_by_solver(data, volumes, own, &spread, error)))
        return false;
    /* The equation shapes u all over the domain, even if its few sensors hardly vary. */
    size->u = fmax(own.u->scale, spread);
    size->load = fmax(size_of(*own.f), own.stiffness * own.k->offset * size->u);
    if (size->load == 0)
        return nff_fail(error, "with no source and a constant boundary value, u is that constant");
    own.k->scale *= widening;
    own.f->scale *= widening;
    own.u->scale = (own.u_unread ? widening : widening_of_read_u) * size->u;
    return true;
}

bool nff_paper_choose_units(const nff_model *model, const nff_dataset *data,
                            const nff_volumes *volumes, nff_paper_sizes *size, nff_error *error) {
    nff_paper *paper = model->state;
    const nff_box *box = model->equation ? &model->domain : &model->sensed;
    for (size_t axis = 0; axis < model->dim; axis++) {
        const double half = box->upper[axis] / 2 - box->lower[axis] / 2;
        /* Along an axis that the sensors do not span, the model is constant. */
        paper->axis[axis] = (nff_paper_unit){box->lower[axis] + half, half > 0 ? half : DBL_MAX};
    }
    if (!measure_fields(paper, data, error) ||
        (model->equation && !guess_unread(model, data, volumes, size, error)))
        return false;
    for (size_t f = 0; f < model->field_count; f++) {
        nff_paper_unit *unit = &paper->unit[f];
        if (!isfinite(size_of(*unit)))
            return nff_fail(error, "the values of %s are too large to subtract",
                            model->field_names[f]);
        /* A constant field stays constant, up to rounding. */
        unit->scale = fmax(unit->scale, fmax(DBL_EPSILON * fabs(unit->offset), DBL_MIN));
    }
    return true;
}
