#include "gp/estimate/start.h"

#include "base/report.h"
#include "numeric/sort.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_interp.h>
#include <string.h>

enum {
    LEAST_READINGS = 3,
    LEAST_FOR_SHAPE =
        5,            /* with fewer, a field beneath readings of u takes a shape that is guessed */
    LEAST_ALONE = 20, /* readings, if there is only one snapshot */
    GUESSED_VALUES = 999,
    MOST_MEAN_ANCHORS = 1024, /* these three are shared among the fields */
    MOST_ANCHORS = 256,
    MOST_LOADINGS = 1200,
    MOST_WEIGHTS = 1 << 23, /* points × anchors in a surface's basis */
};

/* Where k is inferred from u, it may lie far from anything its own sensors have read. */
static const double inferred_reach = 12;

bool nff_check_bounds(const nff_dataset *data, const nff_fit_settings *settings,
                      size_t skipped_field, nff_error *error) {
    char place[NFF_POINT_TEXT];
    for (size_t s = 0; s < data->snapshot_count; s++)
        for (size_t i = data->first_reading[s]; i < data->first_reading[s + 1]; i++) {
            const size_t sensor = data->sensor[i], f = data->sensor_field[sensor];
            const double lower = settings->gp.lower[f], upper = settings->gp.upper[f];
            const bool below = data->value[i] < lower;
            if (f != skipped_field && (below || data->value[i] > upper))
                return nff_fail(error, "snapshot %s: %s is %.10g at %s, which is %s %.10g",
                                data->snapshot_names[s], data->field_names[f], data->value[i],
                                nff_point_text(&data->coords[sensor * data->dim], data->dim, place),
                                below ? "below --lower" : "above --upper", below ? lower : upper);
        }
    return true;
}

static size_t count_equal(const double *values, size_t count, ptrdiff_t step) {
    size_t equal = 1;
    while (equal < count && values[(ptrdiff_t)equal * step] == values[0])
        equal++;
    return equal;
}

/* A pile at an extreme stands well above the next value's count, which rounding alone does not. */
static void warn_of_pile(const char *name, const double *extreme, size_t count, ptrdiff_t step,
                         double bound) {
    const size_t pile = count_equal(extreme, count, step);
    const size_t next = count_equal(extreme + (ptrdiff_t)pile * step, count - pile, step);
    if (*extreme != bound && pile >= 5 && 100 * pile >= count && pile > 2 * next)
        nff_warn(
            "%.0f%% of the readings of %s are exactly %.10g; if that is a bound, give --%s %.10g",
            100.0 * (double)pile / (double)count, name, *extreme, step > 0 ? "lower" : "upper",
            *extreme);
}

/* In increasing order. `values` has room for twice as many. */
static size_t gather_values(const nff_observations *observations, size_t field, double *values) {
    size_t count = 0;
    for (const nff_block *block = observations->blocks;
         block < observations->blocks + observations->block_count; block++)
        for (size_t i = 0; i < block->count; i++)
            if (observations->field[block->point[i]] == field)
                values[count++] = block->value[i];
    nff_sort(values, count, values + count);
    return count;
}

static bool has_limits(const nff_observations *observations, size_t field, nff_side side) {
    for (const nff_block *block = observations->blocks;
         block < observations->blocks + observations->block_count; block++)
        for (size_t i = 0; i < block->count; i++)
            if (block->side[i] == side && observations->field[block->point[i]] == field)
                return true;
    return false;
}

static bool has_ties(const double *sorted, size_t count) {
    size_t ties = 0;
    for (size_t i = 1; i < count; i++)
        ties += sorted[i] == sorted[i - 1];
    return ties > 0;
}

/* Half the distance from a value that occurs more than once to the nearest other one or bound. */
static double tie_width(const double *sorted, size_t count, double value, double lower,
                        double upper) {
    const size_t last =
        value == sorted[count - 1] ? count - 1 : gsl_interp_bsearch(sorted, value, 0, count - 1);
    if (last == 0 || sorted[last - 1] != value)
        return 0;
    const double below =
        value == sorted[0]
            ? lower
            : sorted[gsl_interp_bsearch(sorted, nextafter(value, -INFINITY), 0, count - 1)];
    return fmin(value - below, (last + 1 < count ? sorted[last + 1] : upper) - value) / 2;
}

/* A density could rise without limit at a value that repeats, as counts and rounded readings do.
 * Those not on a bound are spread evenly over the interval that they stand for. */
static void spread_ties(const nff_observations *observations, size_t field, const double *sorted,
                        size_t count, double lower, double upper) {
    nff_rng rng = nff_rng_stream(nff_key_text(0, "ties"), field);
    for (const nff_block *block = observations->blocks;
         block < observations->blocks + observations->block_count; block++)
        for (size_t i = 0; i < block->count; i++)
            if (observations->field[block->point[i]] == field && block->side[i] == NFF_EXACT)
                block->value[i] += (2 * nff_rng_uniform(&rng) - 1) *
                                   tie_width(sorted, count, block->value[i], lower, upper);
}

/* Quantiles of a lognormal k, or of a normal f, in place of readings. */
static size_t guess_values(double typical, bool positive, double lower, double upper,
                           double *values) {
    for (size_t i = 0; i < GUESSED_VALUES; i++) {
        const double score = 0.4 * gsl_cdf_ugaussian_Pinv((double)(i + 1) / (GUESSED_VALUES + 1));
        const double value = positive ? typical * exp(score) : typical + fabs(typical) * score;
        values[i] = fmax(lower, fmin(value, upper));
    }
    return GUESSED_VALUES;
}

static bool check_values(const char *name, const double *sorted, size_t count, bool is_source,
                         nff_error *error) {
    if (count < LEAST_READINGS)
        return nff_fail(error, "%s has %zu readings, and a fit needs at least %d", name, count,
                        LEAST_READINGS);
    const double range = sorted[count - 1] - sorted[0];
    if (range == 0)
        return nff_fail(error, "%s is constant, at %.10g, so it has no random field to learn%s",
                        name, sorted[0], is_source ? "; drop it and give --source" : "");
    return (range > 1e-150 && range < 1e150) ||
           nff_fail(error, "the readings of %s span %g; use other units", name, range);
}

/* Places the knots, which anchor the spline by their normal scores. Returns the first bend. */
static bool set_flow(const nff_model *model, const nff_observations *observations,
                     const nff_fit_settings *settings, size_t f, double typical, double *values,
                     double *bend, nff_error *error) {
    nff_gp_model *self = model->state;
    const size_t own = self->model_field[f];
    const char *name = model->field_names[own];
    const bool positive = model->equation && strcmp(name, "k") == 0;
    const double lower = positive ? fmax(settings->gp.lower[own], 0) : settings->gp.lower[own];
    const double upper = settings->gp.upper[own];
    size_t count = gather_values(observations, f, values);
    self->has_readings[f] = count >= LEAST_FOR_SHAPE;
    const bool guessed = observations->node_count > 0 && count < LEAST_FOR_SHAPE;
    if (guessed)
        count = guess_values(typical, positive, lower, upper, values);
    double *places = NFF_NEW(&self->pool, double, (size_t)3 * NFF_MOST_KNOTS),
           scores[NFF_MOST_KNOTS];
    if (!nff_pool_ok(&self->pool, error) ||
        !check_values(name, values, count, model->equation && !positive, error))
        return false;
    if (!has_limits(observations, f, NFF_AT_MOST))
        warn_of_pile(name, values, count, 1, lower);
    if (!has_limits(observations, f, NFF_AT_LEAST))
        warn_of_pile(name, values + count - 1, count, -1, upper);
    if (!guessed && has_ties(values, count)) {
        spread_ties(observations, f, values, count, lower, upper);
        gather_values(observations, f, values);
    }
    nff_knots *knots = &self->fitted.knots[f];
    *bend = nff_place_knots(knots, values, count, lower, upper, scores);
    const double natural = nff_natural_bend(knots);
    self->fitted.structure.field[f].bent = natural == 0 && self->has_readings[f];
    *bend = self->fitted.structure.field[f].bent ? *bend : natural;
    if (observations->node_count > 0)
        knots->reach = inferred_reach;
    const size_t last = knots->count - 1;
    /* An offset outside the flow would take the covariates' effects, which lie inside, for its own.
     */
    self->may_shift[f] = !positive && model->covariates.count == 0 &&
                         observations->node_count == 0 && lower < values[0] &&
                         values[count - 1] < upper;
    self->outer[f] = (nff_outer){
        knots->value[last / 2],
        (knots->value[last - knots->count / 4] - knots->value[knots->count / 4]) / knots->span};
    for (size_t k = 0; k < knots->count; k++)
        places[3 * k] = scores[k] / NFF_SCORE_UNIT;
    self->layout.field[f].anchors[NFF_SPLINE] =
        (nff_anchors){knots->count, places, .everywhere = true};
    return true;
}

/* Fixed sensors are the anchors, if they are few enough. Otherwise a spread of points is. */
static bool set_anchors(nff_gp_model *self, const nff_observations *observations, size_t f,
                        double *scratch, nff_error *error) {
    const size_t fields = self->layout.field_count, dim = nff_frame_axes(&self->layout.frame);
    double *places = scratch + observations->point_count;
    size_t total = 0, readings = 0;
    for (size_t p = 0; p < observations->site_count; p++)
        if (observations->field[p] == f)
            memcpy(&places[3 * total++], &observations->places[3 * p], 3 * sizeof *places);
    for (size_t i = 0; i < observations->block_count; i++)
        for (size_t j = 0; j < observations->blocks[i].count; j++)
            readings += observations->field[observations->blocks[i].point[j]] == f;
    const bool fixed = observations->node_count == 0 && (total <= 64 || readings >= 3 * total);
    const size_t most = MOST_ANCHORS / nff_max(fields, 2);
    const size_t spread = nff_min(nff_min(dim == 1   ? (observations->node_count > 0 ? 17 : 33)
                                          : dim == 2 ? 81
                                                     : 125,
                                          most),
                                  nff_max(9, MOST_WEIGHTS / nff_max(observations->site_count, 1)));
    const size_t wanted =
        fixed && total <= MOST_MEAN_ANCHORS / fields ? total : nff_min(spread, total);
    double *chosen = NFF_NEW(&self->pool, double, 3 * wanted);
    if (!nff_pool_ok(&self->pool, error))
        return false;
    const size_t found = nff_spread_anchors(places, total, wanted, chosen, scratch);
    for (nff_surface_kind kind = 0; kind < NFF_SPLINE; kind++) {
        const size_t count =
            kind == NFF_MEAN || kind == NFF_OFFSET || found <= most ? found : spread;
        self->layout.field[f].anchors[kind] =
            (nff_anchors){count, chosen, .everywhere = fixed && wanted == total && count == found};
    }
    return true;
}

static bool set_parameters(nff_gp_model *self, size_t most_modes, const double *bends,
                           nff_error *error) {
    nff_layout *layout = &self->layout;
    size_t loadings = 0;
    for (size_t f = 0; f < layout->field_count; f++)
        loadings += layout->field[f].anchors[NFF_LOADING].count;
    layout->most_modes = nff_min(nff_min(most_modes ? most_modes : NFF_MOST_MODES, NFF_MOST_MODES),
                                 nff_min(loadings - 1, MOST_LOADINGS / nff_max(loadings, 1)));
    nff_layout_finish(layout);
    double *theta = self->fitted.theta = NFF_NEW(&self->pool, double, layout->parameter_count);
    if (!nff_pool_ok(&self->pool, error))
        return false;
    theta[NFF_LOG_U_NOISE] = theta[NFF_LOG_U_SHARE] = log(2e-3);
    for (size_t f = 0; f < layout->field_count; f++) {
        double *slots = theta + layout->field[f].slots;
        nff_plain_metric(&layout->frame, slots + NFF_METRIC);
        slots[NFF_BEND] = bends[f];
        slots[NFF_LOG_NOISE] = log(0.3);
        slots[NFF_LOG_LENGTH] = log(0.5);
        self->fitted.structure.field[f].smoothness = NFF_ONCE_SMOOTH;
    }
    return true;
}

bool nff_gp_setup(const nff_model *model, const nff_observations *observations,
                  const nff_fit_settings *settings, const double *typical, nff_error *error) {
    nff_gp_model *self = model->state;
    nff_pool pool = {0};
    double bends[NFF_MAX_FIELDS] = {0};
    double *scratch = NFF_NEW(
        &pool, double,
        nff_max(2 * observations->reading_count + GUESSED_VALUES, 4 * observations->point_count));
    bool ok = nff_pool_ok(&pool, error);
    if (observations->block_count == 1 && observations->reading_count < LEAST_ALONE)
        ok = nff_fail(error,
                      "a single snapshot needs at least %d readings to show how the field varies, "
                      "and this has %zu",
                      LEAST_ALONE, observations->reading_count);
    for (size_t f = 0; ok && f < self->layout.field_count; f++)
        ok = set_flow(model, observations, settings, f, typical[f], scratch, &bends[f], error) &&
             set_anchors(self, observations, f, scratch, error);
    nff_pool_free(&pool);
    return ok && set_parameters(self, settings->modes, bends, error);
}
