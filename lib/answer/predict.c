#include "answer/predict.h"

#include "answer/transcribe.h"
#include "model/model.h"
#include "model/sample.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool nff_read_record(const nff_question *question, nff_snapshots *record,
                     nff_transcript *transcript, nff_error *error) {
    nff_reader *reader = nff_reader_open(question->path, error);
    if (!reader)
        return false;
    record->name = strcmp(question->path, "-") == 0 ? "standard input" : question->path;
    nff_reader_choose(reader, &question->choices);
    nff_reader_allow_censored(reader);
    nff_reader_transcribe(reader, transcript);
    const bool ok = nff_snapshots_read(record, reader, error) &&
                    (nff_reader_content(reader) == NFF_CONTENT_TABLE ||
                     nff_transcribe_snapshots(record, &question->choices, transcript, error));
    nff_reader_close(reader);
    return ok;
}

/* Headings may say longitude and latitude over numbers that are not degrees. */
static bool is_in_degrees(const nff_snapshots *record, const nff_dataset *data) {
    const nff_box box = nff_box_around(data->coords, data->sensor_count, data->dim);
    return record->items->lonlat && data->dim == 2 && fmax(-box.lower[0], box.upper[0]) <= 360 &&
           fmax(-box.lower[1], box.upper[1]) <= 90;
}

bool nff_fit_record(const nff_question *question, const nff_snapshots *record, nff_model *model,
                    nff_error *error) {
    nff_cursor cursor = {record, 0};
    nff_dataset data = {0};
    nff_fit_request request = question->fit;
    request.family = &nff_gp_family;
    nff_reader *reader = nff_snapshots_reader(&cursor, &question->choices, error);
    bool ok = reader && nff_dataset_read(&data, reader, error);
    request.lonlat |= ok && is_in_degrees(record, &data);
    ok = ok && nff_fit(model, &data, &request, error);
    nff_reader_close(reader);
    nff_dataset_free(&data);
    return ok;
}

/* A snapshot's draws are held only until the last has come. */
typedef struct {
    const char *name;
    size_t index, count;
    nff_summary *draws;
} pending;

typedef struct {
    pending *snapshots; /* by name */
    size_t count, draws;
    nff_prediction_sink *sink;
    void *context;
} collector;

static int by_name(const void *a, const void *b) {
    return strcmp(((const pending *)a)->name, ((const pending *)b)->name);
}

static bool collect(void *context, const nff_snapshot *draw, nff_error *error) {
    const collector *c = context;
    pending *own =
        bsearch(&(pending){.name = draw->name}, c->snapshots, c->count, sizeof *own, by_name);
    if (!own)
        return nff_fail(error, "snapshot %s was drawn, but not asked for", draw->name);
    if (!own->draws &&
        !(own->draws = nff_summary_new(draw->name, (nff_detail){.sketches = true}, error)))
        return false;
    for (size_t f = 0; f < draw->field_count; f++)
        if (!nff_summary_add(own->draws, &draw->fields[f], error))
            return false;
    if (++own->count < c->draws)
        return true;
    const bool ok =
        nff_summary_settle(own->draws, error) && c->sink(c->context, own->index, own->draws, error);
    nff_summary_free(own->draws);
    own->draws = NULL;
    return ok;
}

static bool list_pending(collector *c, const nff_snapshots *at, nff_error *error) {
    for (size_t i = 0; i < at->count; i++)
        c->snapshots[i] = (pending){at->items[i].name, i, 0, NULL};
    qsort(c->snapshots, c->count, sizeof(pending), by_name);
    for (size_t i = 1; i < c->count; i++)
        if (by_name(&c->snapshots[i - 1], &c->snapshots[i]) == 0)
            return nff_fail(error, "%s: two snapshots are named %s", at->name,
                            c->snapshots[i].name);
    return true;
}

bool nff_predict(const nff_question *question, const nff_model *model, const nff_snapshots *given,
                 const nff_snapshots *at, nff_prediction_sink *sink, void *context,
                 nff_error *error) {
    collector c = {calloc(at->count + 1, sizeof(pending)), at->count, question->draws, sink,
                   context};
    if (!c.snapshots)
        return nff_out_of_memory(error);
    nff_cursor readings = {given, 0}, places = {at, 0};
    nff_sample_request request = {.count = question->draws,
                                  .seed = question->fit.settings.seed,
                                  .shard = {1, 1},
                                  .keep_all = question->fit.settings.keep_all};
    nff_writer *writer = NULL;
    const bool ok = list_pending(&c, at, error) &&
                    (request.given = nff_snapshots_reader(&readings, &question->choices, error)) &&
                    (request.at = nff_snapshots_reader(&places, &question->choices, error)) &&
                    (writer = nff_writer_to(collect, &c, error)) &&
                    nff_sample(model, &request, writer, error);
    nff_writer_close(writer);
    nff_reader_close(request.at);
    nff_reader_close(request.given);
    for (size_t i = 0; i < c.count; i++)
        nff_summary_free(c.snapshots[i].draws);
    free(c.snapshots);
    return ok;
}
