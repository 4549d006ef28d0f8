/* nff-sample: draw from a model, freely or given readings. */
#include "cli/tool.h"
#include "model/equation.h"
#include "model/model.h"
#include "model/sample.h"
#include "simd/dispatch.h"

#include <string.h>

static nff_sample_request request;
static const char *at_path, *given_path, *region, *set_aside_path;
static nff_choices choices;

static const nff_option options[] = {
    {"count", "N", NFF_OPTION_COUNT, &request.count, .letter = 'n', .fallback = "1000", .least = 1,
     .most = 1e15, .help = "Number of draws, in all or for each snapshot of --given."},
    {"grid", "SHAPE", NFF_OPTION_SHAPE, &request.grid,
     .help = "Draw on an even grid, such as 121 or 33x33. Without it or --at, the grid is 121, "
             "33x33 or 17x17x17."},
    {"domain", "BOX", NFF_OPTION_BOX, &request.domain,
     .help = "Extent of the grid, such as -1:1 or 0:1,0:1, instead of the model's domain."},
    {"at", "SITES", NFF_OPTION_TEXT, &at_path,
     .help = "Draw at the sites of this table or stream. If it has snapshots, each is drawn at "
             "its own rows. Its values are ignored."},
    {"region", "COND|FILE", NFF_OPTION_TEXT, &region,
     .help = "Draw only at the sites inside this region: a condition on the position, or a table "
             "of a polygon's corners."},
    {"field", "NAME", NFF_OPTION_TEXTS, &request.fields,
     .help = "Draw this field only. It may be repeated."},
    {"given", "READINGS", NFF_OPTION_TEXT, &given_path,
     .help = "Draw conditionally on each snapshot of these readings."},
    {"smooth", .target = &request.smooth,
     .help = "Draw the underlying field, without measurement noise, instead of what a sensor "
             "would read."},
    {"shard", "I/N", NFF_OPTION_SHARD, &request.shard,
     .help = "Write only part I of N of the draws. The parts together are the unsharded run."},
    {"keep-all", .target = &request.keep_all,
     .help = "Trust every reading of --given, however wild."},
    {"set-aside", "FILE", NFF_OPTION_TEXT, &set_aside_path,
     .help = "List the wild readings of --given in FILE, as CSV."},
    NFF_TABLE_OPTIONS(&choices),
    {0},
};

static bool is_standard_input(const char *path) {
    return path && strcmp(path, "-") == 0;
}

static bool open_input(const char *path, const nff_model *model, nff_reader **reader,
                       nff_error *error) {
    choices.covariates = model->covariates;
    if (path && (*reader = nff_reader_open(path, error)))
        nff_reader_choose(*reader, &choices);
    return !path || *reader;
}

static bool run(const nff_call *call, nff_error *error) {
    if (at_path && (request.grid.dim || request.domain.dim))
        return nff_misuse(error, "--at cannot be used with --grid or --domain");
    if (is_standard_input(call->input) + is_standard_input(at_path) +
            is_standard_input(given_path) >
        1)
        return nff_misuse(error, "only one of the model, --at and --given can be standard input");
    request.seed = call->seed;
    nff_model model = {0};
    nff_writer *writer = NULL;
    const bool ok =
        nff_simd_check(error) && nff_model_read(&model, call->input, error) &&
        nff_region_read(&request.region, region, &model.pool, error) &&
        open_input(at_path, &model, &request.at, error) &&
        open_input(given_path, &model, &request.given, error) &&
        (!set_aside_path ||
         (request.set_aside = nff_output_open(set_aside_path, NFF_OUTPUT_TEXT, error))) &&
        (writer = nff_writer_open(call->output, error)) &&
        nff_sample(&model, &request, writer, error) &&
        (!request.set_aside || nff_output_finish(request.set_aside, error)) &&
        nff_writer_commit(writer, error) &&
        (!request.set_aside || nff_output_commit(request.set_aside, error));
    nff_output_close(request.set_aside);
    nff_writer_close(writer);
    nff_reader_close(request.given);
    nff_reader_close(request.at);
    nff_model_free(&model);
    return ok;
}

int main(int argc, char **argv) {
    static const nff_tool tool = {
        .name = "nff-sample",
        .operands = "[MODEL]",
        .summary = "Draw snapshots from a model made by nff-fit, or fill the gaps in readings.",
        .most_operands = 1,
        .seeded = true,
        .threaded = true,
        .options = options,
        .run = run};
    return nff_tool_main(&tool, argc, argv);
}
