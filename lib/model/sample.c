#include "model/sample.h"

#include "base/parallel.h"
#include "base/report.h"
#include "model/timed_record.h"

#include <string.h>

enum {
    MOST_BATCH = 256,
    BATCH_VALUES = 1 << 19,  /* a batch holds about this many values */
    WORKER_VALUES = 1 << 21, /* the workers' single draws together hold about this many */
};

/* One thread's state. A job is one batch of draws for one case. */
typedef struct {
    nff_case task;
    size_t case_number, prepared_for; /* from 1 */
    size_t batch, first, count;       /* the batch's size, first draw and draws */
    void *plan, *drawer;              /* the plan is NULL if it is the shared one */
    double *values[NFF_MAX_FIELDS];
    nff_snapshot draws[MOST_BATCH];
    size_t ready; /* of `draws` */
    nff_pool buffers;
} worker;

typedef struct {
    const nff_model *model;
    const nff_sample_request *request;
    nff_writer *writer;
    nff_requests requests;
    void *shared_plan;
    worker *workers;
    size_t first, end; /* the shard's draws of each case */
    size_t next;       /* draw of the current case */
    size_t worker_count;
    void *history; /* while the current case is drawn from one */
    bool paused;   /* the current case is too large for a drawer */
} sampling;

static size_t site_total(const nff_snapshot *places) {
    return nff_max(nff_site_total(places), 1);
}

static nff_targets targets_of(const sampling *run, const nff_snapshot *places) {
    nff_targets targets = {.smooth = run->request->smooth,
                           .listed = run->request->at != NULL,
                           .conditional = run->request->given != NULL};
    for (size_t f = 0; f < places->field_count; f++)
        targets.sites[nff_model_field(run->model, places->fields[f].name)] =
            places->fields[f].sites;
    return targets;
}

static void *make_plan(const sampling *run, const nff_snapshot *places, nff_error *error) {
    const nff_targets targets = targets_of(run, places);
    return run->model->family->plan(run->model, &targets, error);
}

static const nff_history_methods *histories_of(const nff_model *model) {
    return model->equation ? NULL : model->family->histories;
}

static const nff_snapshot *places_of(const sampling *run, const worker *self) {
    return run->requests.own_places ? &self->task.places : &run->requests.current.places;
}

static void release_drawer(const sampling *run, worker *self) {
    if (self->drawer)
        run->model->family->free_drawer(self->drawer);
    if (self->plan)
        run->model->family->free_plan(self->plan);
    self->drawer = self->plan = NULL;
    memset(self->values, 0, sizeof self->values);
    nff_pool_free(&self->buffers);
}

/* Takes the next case, unless the last is unfinished. A history gives one case at a time. */
static bool take_case(sampling *run, size_t job, bool *found, nff_error *error) {
    const nff_history_methods *histories = histories_of(run->model);
    *found = job > 0 ? run->next < run->end : run->history != NULL;
    run->next = job > 0 && *found ? run->next : run->first;
    if (*found || run->history)
        return true;
    if (!nff_requests_next(&run->requests, found, error))
        return false;
    run->paused = *found && histories &&
                  nff_site_total(&run->requests.current.readings) > histories->most_readings;
    *found = *found && !run->paused;
    return true;
}

/* Batches are cut as in the unsharded run, so a shard draws the same numbers. */
static bool take_batch(void *context, size_t job, size_t worker_number, bool *found,
                       nff_error *error) {
    sampling *run = context;
    nff_requests *requests = &run->requests;
    worker *self = &run->workers[worker_number];
    if (!take_case(run, job, found, error))
        return false;
    if (!*found)
        return true;
    if (self->case_number != requests->case_count) {
        if (requests->own_places)
            release_drawer(run, self);
        if (!(run->history
                  ? nff_snapshot_reset(&self->task.readings, requests->current.readings.name, 0,
                                       error)
                  : nff_snapshot_copy(&self->task.readings, &requests->current.readings, error)) ||
            (requests->own_places &&
             !nff_snapshot_copy(&self->task.places, &requests->current.places, error)))
            return false;
        self->case_number = requests->case_count;
    }
    const size_t total = run->request->count;
    self->batch = nff_max(1, nff_min(nff_min(MOST_BATCH, total),
                                     BATCH_VALUES / site_total(&requests->current.places)));
    self->first = run->next - run->next % self->batch;
    self->count = nff_min(self->batch, total - self->first);
    run->next = self->first + self->count;
    return true;
}

static bool make_buffers(const sampling *run, worker *self, nff_error *error) {
    const nff_snapshot *places = places_of(run, self);
    if (self->values[nff_model_field(run->model, places->fields->name)])
        return true;
    for (size_t f = 0; f < places->field_count; f++)
        self->values[nff_model_field(run->model, places->fields[f].name)] =
            NFF_NEW(&self->buffers, double, self->batch * places->fields[f].sites->count);
    return nff_pool_ok(&self->buffers, error);
}

static bool make_drawer(const sampling *run, worker *self, nff_error *error) {
    if (!run->shared_plan && !(self->plan = make_plan(run, places_of(run, self), error)))
        return false;
    self->drawer =
        run->model->family->drawer(self->plan ? self->plan : run->shared_plan, self->batch, error);
    return self->drawer != NULL;
}

static bool condition_drawer(const sampling *run, worker *self, uint64_t key, nff_error *error) {
    const nff_snapshot *readings = &self->task.readings;
    const nff_given given = nff_given_of(run->model, readings);
    nff_rng rng = nff_rng_stream(nff_key_text(key, "condition"), 0);
    return run->model->family->condition(self->drawer, &given, &rng, error) ||
           nff_fail_in(error, "snapshot %s", readings->name);
}

/* Turns the shard's part of the batch into snapshots. */
static bool label_draws(const sampling *run, worker *self, nff_error *error) {
    const nff_snapshot *places = places_of(run, self);
    const size_t end = nff_min(self->first + self->count, run->end);
    for (size_t draw = nff_max(self->first, run->first); draw < end; draw++) {
        nff_snapshot *snapshot = &self->draws[self->ready++];
        snapshot->lonlat = run->model->lonlat;
        if (!run->requests.labelled)
            nff_snapshot_number(snapshot, draw);
        else if (!nff_snapshot_reset(snapshot, self->task.readings.name, draw + 1, error))
            return false;
        for (size_t f = 0; f < places->field_count; f++) {
            const nff_field *field = &places->fields[f];
            const double *drawn = self->values[nff_model_field(run->model, field->name)];
            const size_t count = field->sites->count;
            double *values = nff_snapshot_add(snapshot, field->name, field->sites, error);
            if (!values)
                return false;
            memcpy(values, drawn + (draw - self->first) * count, count * sizeof *values);
        }
    }
    return true;
}

static bool draw_batch(void *context, size_t job, size_t worker_number, nff_error *error) {
    (void)job;
    const sampling *run = context;
    worker *self = &run->workers[worker_number];
    const uint64_t key = nff_key(nff_key_text(run->request->seed, "nff-sample"), self->case_number);
    self->ready = 0;
    if (run->first == run->end)
        return true;
    if (!make_buffers(run, self, error))
        return false;
    if (run->history) { /* each of its draws stands alone, so only the shard's are made */
        const size_t end = nff_min(self->first + self->count, run->end);
        self->first = nff_max(self->first, run->first);
        self->count = end - self->first;
        return run->model->family->histories->draw(run->history, self->first, self->count,
                                                   self->values, error) &&
               label_draws(run, self, error);
    }
    if (!self->drawer && !make_drawer(run, self, error))
        return false;
    if (run->request->given && self->prepared_for != self->case_number &&
        !condition_drawer(run, self, key, error))
        return false;
    self->prepared_for = self->case_number;
    nff_rng rng = nff_rng_stream(key, self->first);
    return run->model->family->draw(self->drawer, &rng, self->count, self->values, error) &&
           label_draws(run, self, error);
}

static bool write_batch(void *context, size_t job, size_t worker_number, nff_error *error) {
    (void)job;
    const sampling *run = context;
    const worker *self = &run->workers[worker_number];
    for (size_t i = 0; i < self->ready; i++)
        if (!nff_writer_put(run->writer, &self->draws[i], error))
            return false;
    const size_t done = self->first + self->count - run->first;
    if (run->requests.labelled)
        nff_progress(-1, "snapshot %zu", self->case_number);
    else if (self->ready > 0)
        nff_progress((double)done / (double)(run->end - run->first), "%zu draws", done);
    return true;
}

static void release_worker(const sampling *run, worker *self) {
    release_drawer(run, self);
    nff_snapshot_free(&self->task.places);
    nff_snapshot_free(&self->task.readings);
    for (size_t i = 0; i < MOST_BATCH; i++)
        nff_snapshot_free(&self->draws[i]);
}

static bool run_batches(sampling *run, nff_error *error) {
    static const nff_stages stages = {take_batch, draw_batch, write_batch};
    const bool one_batch =
        run->history &&
        run->request->count <=
            nff_min(MOST_BATCH, BATCH_VALUES / site_total(&run->requests.current.places));
    return nff_parallel_stream(&stages, one_batch ? 1 : run->worker_count, run, error);
}

static bool draw_case(sampling *run, double time, bool last, nff_error *error) {
    const nff_targets targets = targets_of(run, &run->requests.current.places);
    return (run->model->family->histories->move(run->history, time, &targets, last, error) ||
            nff_fail_in(error, "snapshot %s", run->requests.current.readings.name)) &&
           run_batches(run, error);
}

static void close_history(sampling *run) {
    if (run->history)
        run->model->family->histories->close(run->history);
    run->history = NULL;
}

static bool draw_independently(sampling *run, nff_error *error) {
    bool ok = run_batches(run, error);
    while (ok && run->paused) {
        const nff_history_request request = {
            1,
            &run->requests.current.readings,
            NULL,
            nff_key(nff_key_text(run->request->seed, "large"), run->requests.case_count),
            run->first,
            .end_draw = run->end};
        ok = (run->history = run->model->family->histories->open(run->model, &request, error)) &&
             draw_case(run, 0, true, error);
        close_history(run);
        ok = ok && run_batches(run, error);
    }
    return ok;
}

static bool draw_in_time(sampling *run, nff_timed_record *record, nff_error *error) {
    bool ok = (run->history = nff_timed_record_condition(record, &run->requests, run->first,
                                                         run->end, error)) != NULL;
    for (bool found = false, last = false;
         ok && (ok = nff_requests_next(&run->requests, &found, error)) && found;) {
        const double time = nff_timed_record_case(record, &run->requests, &last);
        ok = draw_case(run, time, last, error);
    }
    close_history(run);
    return ok;
}

static bool draw_all(sampling *run, nff_timed_record *record, nff_error *error) {
    nff_pool pool = {0};
    run->worker_count = nff_max(
        1, nff_min(nff_thread_count(), WORKER_VALUES / site_total(&run->requests.current.places)));
    run->workers = NFF_NEW(&pool, worker, run->worker_count);
    const bool ok =
        nff_pool_ok(&pool, error) &&
        (record->times || run->requests.own_places ||
         (run->shared_plan = make_plan(run, &run->requests.current.places, error))) &&
        (record->times ? draw_in_time(run, record, error) : draw_independently(run, error));
    for (size_t i = 0; run->workers && i < run->worker_count; i++)
        release_worker(run, &run->workers[i]);
    if (run->shared_plan)
        run->model->family->free_plan(run->shared_plan);
    nff_pool_free(&pool);
    return ok;
}

bool nff_sample(const nff_model *model, const nff_sample_request *request, nff_writer *writer,
                nff_error *error) {
    const bool timed =
        request->given && histories_of(model) && histories_of(model)->has_time(model);
    nff_timed_record record = {0};
    sampling run = {.model = model, .request = timed ? &record.request : request, .writer = writer};
    nff_shard_range(request->shard, request->count, &run.first, &run.end);
    const bool ok =
        (!timed || nff_timed_record_read(&record, model, request, error)) &&
        nff_requests_open(&run.requests, model, run.request, record.times != NULL, error) &&
        draw_all(&run, &record, error);
    if (ok)
        nff_wild_warn(&run.requests.wild, NFF_SET_ASIDE);
    if (ok && request->set_aside)
        nff_wild_write(&run.requests.wild, model->dim, request->set_aside);
    nff_requests_close(&run.requests);
    nff_timed_record_close(&record);
    return ok;
}
