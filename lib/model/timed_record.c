#include "model/timed_record.h"

#include "base/report.h"
#include "numeric/sort.h"

#include <stdlib.h>
#include <string.h>

static bool read_all(nff_snapshots *list, nff_reader *reader, nff_error *error) {
    nff_snapshot next = {0};
    bool ok = true, found = false;
    list->name = nff_reader_name(reader);
    while (ok && (ok = nff_reader_next(reader, &next, &found, error)) && found) {
        nff_snapshot *copy = nff_snapshots_add(list, next.name, error);
        ok = copy && nff_snapshot_copy(copy, &next, error);
    }
    nff_snapshot_free(&next);
    return ok;
}

static bool has_named_places(const nff_timed_record *self) {
    return self->at.count > 0 && self->at.items->name[0] != '\0';
}

/* `scratch` holds twice as many, and gets them in order. */
static bool are_distinct(const double *times, size_t count, double *scratch) {
    nff_sort(memcpy(scratch, times, count * sizeof *times), count, scratch + count);
    for (size_t i = 1; i < count; i++)
        if (scratch[i] == scratch[i - 1])
            return false;
    return true;
}

static bool read_times(nff_timed_record *self, const nff_model *model, nff_error *error) {
    const size_t given = self->given.count, at = has_named_places(self) ? self->at.count : 0;
    const char **names = NFF_NEW(&self->pool, const char *, given + at);
    double *times = NFF_NEW(&self->pool, double, 3 * (given + at)), *scratch = times + given + at;
    if (!nff_pool_ok(&self->pool, error))
        return false;
    for (size_t i = 0; i < given + at; i++)
        names[i] = i < given ? self->given.items[i].name : self->at.items[i - given].name;
    const bool alone = given == 1 && at == 1 && strcmp(names[0], names[1]) == 0;
    if (given == 0 ||
        !model->family->histories->read_times(model, names, alone ? 1 : given + at, times))
        return true;
    times[given + at - 1] = times[alone ? 0 : given + at - 1];
    if (are_distinct(times, given, scratch) && are_distinct(times + given, at, scratch))
        self->times = times;
    else
        nff_warn("some snapshots have the same time, so each is drawn on its own");
    return true;
}

bool nff_timed_record_read(nff_timed_record *self, const nff_model *model,
                           const nff_sample_request *request, nff_error *error) {
    self->request = *request;
    self->request.given = self->request.at = NULL;
    self->given_cursor.list = &self->given;
    self->at_cursor.list = &self->at;
    nff_prepare_readers(model, request);
    static const nff_choices plain = {0}; /* screening takes the covariates out of the fields */
    return read_all(&self->given, request->given, error) &&
           (!request->at || read_all(&self->at, request->at, error)) &&
           read_times(self, model, error) &&
           (self->request.given = nff_snapshots_reader(&self->given_cursor, &plain, error)) &&
           (!request->at || (self->request.at = nff_snapshots_reader(
                                 &self->at_cursor, nff_reader_choices(request->at), error)));
}

static int compare_times(const void *left, const void *right) {
    const double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

void *nff_timed_record_condition(nff_timed_record *self, nff_requests *requests, size_t first_draw,
                                 size_t end_draw, nff_error *error) {
    const size_t given = self->given.count, at = has_named_places(self) ? self->at.count : 0;
    nff_snapshot *snapshots = NFF_NEW(&self->pool, nff_snapshot, given + at);
    double *times = NFF_NEW(&self->pool, double, given + at),
           *sorted = NFF_NEW(&self->pool, double, 2 * given);
    if (!nff_pool_ok(&self->pool, error))
        return NULL;
    nff_history_request request = {0,
                                   snapshots,
                                   times,
                                   nff_key_text(self->request.seed, "histories"),
                                   first_draw,
                                   end_draw,
                                   self->request.keep_all ? NULL : &requests->wild};
    for (; request.count < given; request.count++) {
        nff_progress((double)request.count / (double)given, "screening");
        if (!nff_requests_prepare(requests, &self->given.items[request.count], error))
            return NULL;
        snapshots[request.count] = self->given.items[request.count];
        times[request.count] = self->times[request.count];
    }
    are_distinct(times, given, sorted);
    for (size_t i = given; i < given + at; i++)
        if (!bsearch(&self->times[i], sorted, given, sizeof *sorted, compare_times))
            times[request.count++] = self->times[i];
    nff_progress(-1, "conditioning on %zu snapshots", given);
    return requests->model->family->histories->open(requests->model, &request, error);
}

double nff_timed_record_case(const nff_timed_record *self, const nff_requests *requests,
                             bool *last) {
    const nff_cursor *cursor = requests->own_places ? &self->at_cursor : &self->given_cursor;
    *last = cursor->next == cursor->list->count;
    return self->times[(requests->own_places ? self->given.count : 0) + cursor->next - 1];
}

void nff_timed_record_close(nff_timed_record *self) {
    nff_reader_close(self->request.given);
    nff_reader_close(self->request.at);
    nff_snapshots_free(&self->given);
    nff_snapshots_free(&self->at);
    nff_pool_free(&self->pool);
}
