#include "gp/screen/screened.h"

#include "base/parallel.h"
#include "gp/screen/judge.h"
#include "model/screen/identity.h"
#include "model/subset.h"

#include <stdlib.h>
#include <string.h>

enum { JOB_SNAPSHOTS = 8, LEAST_FOR_SCALE = 30 };

static bool adjust_stations(nff_screened *self, const nff_fit_settings *settings,
                            nff_error *error) {
    const nff_dataset *all = &self->all;
    nff_pool pool = {0};
    const nff_calibration **of_sensor = NFF_NEW(&pool, const nff_calibration *, all->sensor_count);
    self->adjusted = *all;
    self->adjusted.value =
        nff_pool_copy(&self->pool, all->value, all->reading_count, sizeof(double));
    const bool ok = nff_pool_ok(&pool, error) && nff_pool_ok(&self->pool, error);
    for (size_t c = 0; ok && c < self->calibration_count; c++)
        of_sensor[self->calibrations[c].sensor] = &self->calibrations[c];
    for (size_t i = 0; ok && i < all->reading_count; i++) {
        const nff_calibration *own = of_sensor[all->sensor[i]];
        const size_t f = all->sensor_field[all->sensor[i]];
        if (own)
            self->adjusted.value[i] =
                fmax(settings->gp.lower[f],
                     fmin((all->value[i] - own->offset) / own->gain, settings->gp.upper[f]));
    }
    nff_pool_free(&pool);
    return ok;
}

/* A step leaves its station some readings, so sensors keep their numbers. */
static bool review_stations(nff_screened *self, const nff_dataset *merged, size_t skipped_field,
                            const nff_fit_settings *settings, nff_pool *scratch, nff_error *error) {
    nff_station_review review = {settings->gp.lower,
                                 settings->gp.upper,
                                 skipped_field,
                                 .calibrations =
                                     NFF_NEW(scratch, nff_calibration, merged->sensor_count),
                                 .dropped = NFF_NEW(scratch, bool, merged->reading_count),
                                 .wild = settings->wild};
    if (!nff_pool_ok(scratch, error) ||
        !(settings->keep_all || nff_review_stations(merged, &review, error)))
        return false;
    self->calibration_count = review.count;
    self->calibrations =
        nff_pool_copy(&self->pool, review.calibrations, review.count, sizeof(nff_calibration));
    return nff_dataset_subset(&self->all, merged, review.dropped, NULL, error) &&
           adjust_stations(self, settings, error);
}

bool nff_screened_open(nff_screened *self, const nff_model *model, const nff_dataset *data,
                       const nff_fit_settings *settings, nff_error *error) {
    const size_t u = model->equation ? nff_model_field(model, "u") : NFF_MAX_FIELDS;
    nff_pool scratch = {0};
    nff_dataset merged = {0};
    nff_rough_scale scales[NFF_MAX_FIELDS + 1];
    uint32_t *owner = NFF_NEW(&scratch, uint32_t, data->sensor_count);
    self->dropped = NFF_NEW(&self->pool, bool, data->reading_count);
    self->suspect = NFF_NEW(&self->pool, bool, data->reading_count);
    const bool ok = nff_pool_ok(&scratch, error) && nff_find_owners(data, owner, error) &&
                    nff_dataset_subset(&merged, data, NULL, owner, error) &&
                    review_stations(self, &merged, u, settings, &scratch, error) &&
                    nff_rough_scales(&self->adjusted, scales, error);
    if (ok && !settings->keep_all) {
        scales[u] = (nff_rough_scale){0};
        nff_mark_suspects(&self->adjusted, scales, self->suspect);
        memcpy(self->dropped, self->suspect, self->all.reading_count * sizeof(bool));
    }
    nff_dataset_free(&merged);
    nff_pool_free(&scratch);
    return ok;
}

bool nff_screened_note_stations(const nff_screened *self, nff_gp_model *model, nff_error *error) {
    nff_odd_sensor *odd =
        NFF_NEW(&model->pool, nff_odd_sensor, model->odd_count + self->calibration_count);
    if (!nff_pool_ok(&model->pool, error))
        return false;
    model->odd = memcpy(odd, model->odd, model->odd_count * sizeof *odd);
    for (const nff_calibration *own = self->calibrations;
         own < self->calibrations + self->calibration_count; own++) {
        odd = &model->odd[model->odd_count++];
        *odd =
            (nff_odd_sensor){(double)nff_random_field(model, self->all.sensor_field[own->sensor]),
                             .offset = own->offset, .gain = own->gain};
        nff_frame_apply(&model->layout.frame, &self->all.coords[own->sensor * self->all.dim],
                        nff_sensor_covariates(&self->all, own->sensor), odd->x);
    }
    return true;
}

typedef struct {
    const nff_dataset *data;
    const nff_gp_model *model;
    nff_verdict *verdicts; /* per reading; zeros for u, which is the last field */
    double *scales;        /* of each sensor's scores */
    const bool *appeals;   /* per reading: only these are judged; or NULL for all */
} screening;

static bool judge_some(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker;
    const screening *self = context;
    nff_snapshot_view *view = malloc(sizeof *view);
    bool ok = view || nff_out_of_memory(error);
    for (size_t s = job * JOB_SNAPSHOTS;
         ok && s < nff_min((job + 1) * JOB_SNAPSHOTS, self->data->snapshot_count); s++) {
        const size_t first = self->data->first_reading[s];
        if (self->appeals &&
            !memchr(&self->appeals[first], true, self->data->first_reading[s + 1] - first))
            continue;
        nff_pool pool = {0};
        ok = nff_dataset_view(self->data, s, view, &pool)
                 ? nff_judge_snapshot(self->model, &view->given, &self->verdicts[first], error)
                 : nff_out_of_memory(error);
        nff_pool_free(&pool);
    }
    free(view);
    return ok;
}

/* The deviation of each station's scores, or 0 with too few. It comes from their mean when they are
 * clipped at 4, which is 0.8 for Gaussian ones. */
static void scale_sensors(const screening *self, double *counts) {
    const nff_dataset *data = self->data;
    for (size_t i = 0; i < data->reading_count; i++) {
        self->scales[data->sensor[i]] += fminf(self->verdicts[i].score, 4) / 0.8;
        counts[data->sensor[i]]++;
    }
    for (size_t s = 0; s < data->sensor_count; s++)
        self->scales[s] = counts[s] < LEAST_FOR_SCALE ? 0 : self->scales[s] / counts[s];
}

/* A reading beyond the field's own tails needs no more than the lesser score. Wild readings in the
 * fit widen its noise, and `unit` undoes that, unless the station's own scores are wider. */
static bool drop_wild(nff_screened *record, const screening *self, double unit, nff_wild_list *wild,
                      size_t *changed, nff_error *error) {
    const nff_dataset *data = self->data;
    for (size_t i = 0; i < data->reading_count; i++) {
        const size_t sensor = data->sensor[i];
        const double score = self->verdicts[i].score / fmax(self->scales[sensor], unit);
        const bool is_wild = self->verdicts[i].apart && (!self->appeals || self->appeals[i]) &&
                             score > (record->suspect[i] ? nff_lesser_wild_score(self->model)
                                                         : self->model->wild_score);
        *changed += is_wild != record->dropped[i];
        record->dropped[i] = is_wild;
        if (is_wild && !nff_wild_add(wild,
                                     (nff_wild_reading){
                                         data->snapshot_names[nff_snapshot_of(data, i)],
                                         data->field_names[data->sensor_field[sensor]], data->dim,
                                         .value = data->value[i],
                                         .expected = self->verdicts[i].expected, .score = score},
                                     &data->coords[sensor * data->dim], error))
            return false;
    }
    return true;
}

bool nff_screened_judge(nff_screened *self, nff_gp_model *model, bool appeal, nff_wild_list *wild,
                        size_t *changed, nff_error *error) {
    const nff_dataset *data = &self->all;
    nff_pool pool = {0};
    screening run = {data, model, NFF_NEW(&pool, nff_verdict, data->reading_count),
                     NFF_NEW(&pool, double, data->sensor_count), appeal ? self->dropped : NULL};
    double *scratch = NFF_NEW(&pool, double, 2 * data->reading_count + 1), unit = 1;
    *changed = 0;
    bool ok = nff_pool_ok(&pool, error) &&
              nff_parallel_for((data->snapshot_count + JOB_SNAPSHOTS - 1) / JOB_SNAPSHOTS,
                               judge_some, &run, error);
    if (ok && !appeal) {
        scale_sensors(&run, scratch);
        for (size_t i = 0; i < data->reading_count; i++)
            scratch[i] = run.verdicts[i].score / fmax(run.scales[data->sensor[i]], 1);
        model->wild_score = nff_choose_wild_score(scratch, data->reading_count, &unit);
    }
    ok = ok && drop_wild(self, &run, unit, wild, changed, error);
    nff_pool_free(&pool);
    return ok;
}

void nff_screened_close(nff_screened *self) {
    nff_dataset_free(&self->all);
    nff_pool_free(&self->pool);
}
