#include "gp/likelihood/observations.h"

#include "base/report.h"
#include "gp/pde/readings.h"

#include <gsl/gsl_sort_double.h>
#include <stdlib.h>
#include <string.h>

enum {
    STUCK_AFTER = 12, /* equal readings */
};

#define UNUSED UINT32_MAX

typedef struct {
    uint32_t point;
    int8_t side;
    double value;
} entry;

typedef struct {
    nff_observations *observations;
    const nff_model *model;
    const nff_dataset *data;
    const nff_equation *equation;
    const nff_fit_settings *settings;
    uint32_t *point;  /* of each sensor of a random field, the latest; or UNUSED */
    size_t *latest;   /* the reading whose covariates that point has */
    uint32_t *points; /* the next free entries of the blocks' arrays */
    double *values;
    int8_t *sides;
    entry *entries;
} builder;

typedef struct {
    size_t count;
    double first;
    bool varies;
} history;

/* In a field of few distinct values, such as rain with its dry days, equal readings are chance. */
static bool is_stuck(const history *sensor, size_t field_readings, size_t equal_readings) {
    const double elsewhere = (double)(equal_readings - sensor->count) /
                             (double)nff_max(field_readings - sensor->count, 1);
    return (double)sensor->count * log(elsewhere) < log(1e-12) && field_readings > equal_readings;
}

static bool note_if_stuck(builder *self, size_t sensor, const history *past, const double *bounds) {
    const nff_dataset *data = self->data;
    nff_gp_model *state = self->model->state;
    const uint32_t field = data->sensor_field[sensor];
    if (past->varies || past->count < STUCK_AFTER)
        return false;
    size_t readings = 0, equal = 0;
    for (size_t i = 0; i < data->reading_count; i++)
        if (data->sensor_field[data->sensor[i]] == field) {
            readings++;
            equal += data->value[i] == past->first;
        }
    if (!is_stuck(past, readings, equal) || past->first < bounds[0] || past->first > bounds[1])
        return false;
    nff_odd_sensor *odd = &state->odd[state->odd_count++];
    *odd = (nff_odd_sensor){.field = (double)nff_random_field(state, field), .offset = past->first};
    nff_frame_apply(&state->layout.frame, &data->coords[sensor * data->dim],
                    nff_sensor_covariates(data, sensor), odd->x);
    char place[NFF_POINT_TEXT];
    if (state->odd_count <= 3)
        nff_warn("the sensor of %s at %s always reads %g; it is left out of the fit, and draws "
                 "there repeat that value",
                 data->field_names[field],
                 nff_point_text(&data->coords[sensor * data->dim], data->dim, place), past->first);
    return true;
}

static void add_point(builder *self, size_t field, const double *coords, const double *covariates) {
    const nff_gp_model *state = self->model->state;
    nff_observations *observations = self->observations;
    nff_frame_apply(&state->layout.frame, coords, covariates,
                    &observations->places[3 * observations->point_count]);
    observations->site[observations->point_count] = (uint32_t)observations->point_count;
    observations->field[observations->point_count++] = (uint32_t)field;
}

static void set_terms(const builder *self, size_t point, size_t reading) {
    const nff_layout *layout = &((const nff_gp_model *)self->model->state)->layout;
    const size_t count = layout->covariate_count;
    if (count > 0)
        nff_terms_of(layout, &self->data->covariates[reading * count],
                     &self->observations->terms[point * count * NFF_COVARIATE_TERMS]);
}

/* A sensor gets a new point whenever its covariates change. */
static uint32_t point_of(builder *self, size_t reading) {
    const nff_dataset *data = self->data;
    nff_observations *observations = self->observations;
    const size_t sensor = data->sensor[reading], count = data->covariate_count;
    const uint32_t old = self->point[sensor];
    if (count == 0 ||
        nff_compare_points(&data->covariates[reading * count],
                           &data->covariates[self->latest[sensor] * count], count) == 0)
        return old;
    const size_t point = observations->point_count++;
    observations->field[point] = observations->field[old];
    observations->site[point] = observations->site[old];
    set_terms(self, point, reading);
    self->latest[sensor] = reading;
    return self->point[sensor] = (uint32_t)point;
}

static void list_points(builder *self, const nff_sites *nodes, history *past) {
    const nff_fit_settings *settings = self->settings;
    const nff_dataset *data = self->data;
    const nff_gp_model *state = self->model->state;
    for (size_t f = 0; nodes && f < state->layout.field_count; f++)
        for (size_t i = 0; i < nodes->count; i++)
            add_point(self, f, &nodes->coords[i * nodes->dim], NULL);
    self->observations->node_count = self->observations->point_count;
    for (size_t i = 0; i < data->reading_count; i++) {
        history *sensor = &past[data->sensor[i]];
        if (sensor->count++ == 0) {
            sensor->first = data->value[i];
            self->latest[data->sensor[i]] = i;
        }
        sensor->varies = sensor->varies || data->value[i] != sensor->first ||
                         (data->side && data->side[i] != NFF_EXACT);
    }
    for (size_t sensor = 0; sensor < data->sensor_count; sensor++) {
        const size_t own = data->sensor_field[sensor], field = nff_random_field(state, own);
        const double bounds[] = {settings->gp.lower[own], settings->gp.upper[own]};
        self->point[sensor] = UNUSED;
        if (field == state->layout.field_count ||
            note_if_stuck(self, sensor, &past[sensor], bounds))
            continue;
        self->point[sensor] = (uint32_t)self->observations->point_count;
        add_point(self, field, &data->coords[sensor * data->dim],
                  data->covariate_count > 0
                      ? &data->covariates[self->latest[sensor] * data->covariate_count]
                      : NULL);
        set_terms(self, self->point[sensor], self->latest[sensor]);
    }
    self->observations->site_count = self->observations->point_count;
    if (state->odd_count > 3)
        nff_warn("%zu more sensors are stuck", state->odd_count - 3);
}

static int compare_entries(const void *left, const void *right) {
    const entry *a = left, *b = right;
    return (a->point > b->point) - (a->point < b->point);
}

static entry entry_of(builder *self, size_t reading) {
    const nff_dataset *data = self->data;
    const size_t field = data->sensor_field[data->sensor[reading]];
    const double value = data->value[reading];
    return (entry){point_of(self, reading),
                   nff_bounded_side(value, data->side ? data->side[reading] : NFF_EXACT,
                                    self->settings->gp.lower[field],
                                    self->settings->gp.upper[field]),
                   value};
}

static void add_snapshot(builder *self, size_t snapshot) {
    const nff_dataset *data = self->data;
    nff_observations *observations = self->observations;
    nff_linearised *solution =
        observations->node_count > 0
            ? nff_take_u_readings(self->equation, data, snapshot, &observations->pool)
            : NULL;
    size_t count = 0;
    for (size_t i = data->first_reading[snapshot]; i < data->first_reading[snapshot + 1]; i++)
        if (self->point[data->sensor[i]] != UNUSED)
            self->entries[count++] = entry_of(self, i);
    if (count == 0 && !solution)
        return;
    if (data->covariate_count > 0)
        qsort(self->entries, count, sizeof(entry), compare_entries);
    nff_block *block = &observations->blocks[observations->block_count++];
    *block = (nff_block){count, self->points, self->values, self->sides, solution};
    for (size_t i = 0; i < count; i++) {
        *self->points++ = self->entries[i].point;
        *self->values++ = self->entries[i].value;
        *self->sides++ = self->entries[i].side;
    }
    observations->largest_block =
        nff_max(observations->largest_block,
                nff_min(count, NFF_MOST_TABLE) + (solution ? solution->rows : 0));
    observations->reading_count += nff_block_readings(block);
}

bool nff_observations_make(nff_observations *self, const nff_model *model, const nff_dataset *data,
                           const nff_equation *equation, const nff_fit_settings *settings,
                           nff_error *error) {
    if (model->equation && !nff_review_u_readings(equation, data, error))
        return false;
    const nff_sites *nodes = model->equation ? equation->node_sites : NULL;
    nff_gp_model *state = model->state;
    const size_t most_sites =
        data->sensor_count + (nodes ? nodes->count * state->layout.field_count : 0);
    const size_t most_points = most_sites + (data->covariate_count > 0 ? data->reading_count : 0);
    size_t longest = 0, repeaters = data->reading_count / STUCK_AFTER;
    for (size_t s = 0; s < data->snapshot_count; s++)
        longest = nff_max(longest, data->first_reading[s + 1] - data->first_reading[s]);
    nff_pool scratch = {0};
    builder build = {.observations = self,
                     .model = model,
                     .data = data,
                     .equation = equation,
                     .settings = settings,
                     .latest = NFF_NEW(&scratch, size_t, data->sensor_count),
                     .point = NFF_NEW(&scratch, uint32_t, data->sensor_count),
                     .points = NFF_NEW(&self->pool, uint32_t, data->reading_count),
                     .values = NFF_NEW(&self->pool, double, data->reading_count),
                     .sides = NFF_NEW(&self->pool, int8_t, data->reading_count),
                     .entries = NFF_NEW(&scratch, entry, longest)};
    history *past = NFF_NEW(&scratch, history, data->sensor_count);
    self->places = NFF_NEW(&self->pool, double, 3 * most_sites);
    self->site = NFF_NEW(&self->pool, uint32_t, most_points);
    self->terms =
        NFF_NEW(&self->pool, double, most_points * data->covariate_count * NFF_COVARIATE_TERMS);
    self->field = NFF_NEW(&self->pool, uint32_t, most_points);
    self->blocks = NFF_NEW(&self->pool, nff_block, data->snapshot_count);
    state->odd = NFF_NEW(&state->pool, nff_odd_sensor, nff_min(data->sensor_count, repeaters));
    const bool ok = nff_pool_ok(&scratch, error) && nff_pool_ok(&self->pool, error) &&
                    nff_pool_ok(&state->pool, error);
    bool reads_u = false;
    for (size_t sensor = 0; nodes && sensor < data->sensor_count; sensor++)
        reads_u = reads_u || nff_informs_through_u(equation, data, sensor);
    if (ok)
        list_points(&build, reads_u ? nodes : NULL, past);
    for (size_t s = 0; ok && s < data->snapshot_count; s++)
        add_snapshot(&build, s);
    nff_pool_free(&scratch);
    return ok && nff_pool_ok(&self->pool, error);
}
