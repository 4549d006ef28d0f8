#include "base/report.h"
#include "cli/tool.h"
#include "io/inventory.h"
#include "io/netcdf/write.h"
#include "io/reader.h"
#include "io/select.h"
#include "io/stream/format.h"
#include "io/stream/writer.h"
#include "io/table/csv.h"
#include "model/model.h"
#include "stats/condition.h"

#include <stdio.h>

static bool csv, info, netcdf, renumber;
static nff_choices choices;
static nff_snapshot_selection selection;
static const char *where;

static const nff_option options[] = {
    {"csv", .target = &csv, .help = "Write a long CSV table, not a stream."},
    {"info", .target = &info, .help = "Check each file, and describe its readings or its model."},
    NFF_TABLE_OPTIONS(&choices),
    NFF_FIELD_OPTION(&choices),
    NFF_COVARIATE_OPTION(&choices),
    {"select", "NAME", NFF_OPTION_TEXTS, &selection.names,
     .help = "Keep only this snapshot, or with FROM..TO those from one time or number to another. "
             "May be repeated."},
    NFF_WHERE_OPTION(&where),
    {"renumber", .target = &renumber,
     .help = "Name the snapshots 1, 2, 3 and so on, without draw numbers."},
    {0},
};

/* One of the first three is open. */
typedef struct {
    nff_output *text; /* or NetCDF */
    nff_csv_writer *table;
    nff_writer *stream;
    nff_cube cube;
    nff_condition *condition; /* or NULL */
    size_t count;
} destination;

static bool describe_model(const nff_archive *archive, nff_output *output, nff_error *error) {
    nff_model model = {0};
    const bool ok = nff_model_load(&model, archive, error);
    if (ok)
        nff_model_describe(&model, output);
    nff_model_free(&model);
    return ok;
}

static bool describe(nff_reader *reader, nff_output *output, nff_error *error) {
    const nff_content content = nff_reader_content(reader);
    nff_output_print(output, "content: %s\n", nff_content_word(content));
    if (content == NFF_CONTENT_SNAPSHOTS || content == NFF_CONTENT_TABLE)
        return nff_describe_snapshots(reader, output, error);
    nff_archive archive = {0};
    bool ok = true;
    for (bool found = true; ok && found;) {
        ok = nff_reader_next_archive(reader, content, &archive, &found, error);
        if (ok && found && content == NFF_CONTENT_MODEL)
            ok = describe_model(&archive, output, error) ||
                 nff_fail_in(error, "%s", nff_reader_name(reader));
    }
    nff_archive_free(&archive);
    return ok;
}

static bool copy(nff_reader *reader, destination *to, nff_error *error) {
    nff_snapshot snapshot = {0};
    bool ok = true, found = false;
    while (ok && (ok = nff_reader_next(reader, &snapshot, &found, error)) && found) {
        bool met = nff_is_selected(&selection, snapshot.name);
        ok = !met || !to->condition || nff_condition_test(to->condition, &snapshot, &met, error);
        if (!ok || !met)
            continue;
        nff_progress(nff_reader_fraction(reader), "%zu snapshots", ++to->count);
        if (renumber) {
            snprintf(snapshot.name, sizeof snapshot.name, "%zu", to->count);
            snapshot.draw = 0;
        }
        ok = netcdf ? nff_cube_add_snapshot(&to->cube, &snapshot, error)
             : csv  ? nff_csv_put(to->table, &snapshot, error)
                    : nff_writer_put(to->stream, &snapshot, error);
    }
    nff_snapshot_free(&snapshot);
    return ok;
}

static bool take_file(const char *path, destination *to, nff_error *error) {
    nff_reader *reader = nff_reader_open(path, error);
    if (!reader)
        return false;
    nff_reader_choose(reader, &choices);
    if (!where && !netcdf)
        nff_reader_allow_censored(reader);
    const bool ok = info ? describe(reader, to->text, error) : copy(reader, to, error);
    nff_reader_close(reader);
    return ok;
}

static bool run(const nff_call *call, nff_error *error) {
    if (info && (csv || where || selection.names.count))
        return nff_misuse(error, "--%s and --info cannot be used together",
                          csv     ? "csv"
                          : where ? "where"
                                  : "select");
    destination to = {.condition = where ? nff_condition_new(where, "--where", error) : NULL};
    if (where && !to.condition)
        return false;
    netcdf = !info && !csv && nff_is_netcdf_path(call->output);
    bool ok = info || netcdf
                  ? (to.text = nff_output_open(call->output, NFF_OUTPUT_TEXT, error)) != NULL
              : csv ? (to.table = nff_csv_open(call->output, error)) != NULL
                    : (to.stream = nff_writer_open(call->output, error)) != NULL;
    for (size_t i = 0; ok && i < nff_max(call->operand_count, 1); i++) {
        if (info && call->operand_count > 1)
            nff_output_print(to.text, "%sfile: %s\n", i ? "\n" : "", call->operands[i]);
        ok = take_file(i ? call->operands[i] : call->input, &to, error);
    }
    ok = ok && nff_check_selected(&selection, error) &&
         (!where || nff_condition_check(to.condition, error));
    ok = ok && (!netcdf || nff_write_netcdf(&to.cube, to.text, error));
    ok = ok && (to.text ? nff_output_commit(to.text, error)
                : csv   ? nff_csv_commit(to.table, error)
                        : nff_writer_commit(to.stream, error));
    nff_condition_free(to.condition);
    nff_cube_free(&to.cube);
    nff_output_close(to.text);
    nff_csv_close(to.table);
    nff_writer_close(to.stream);
    return ok;
}

int main(int argc, char **argv) {
    static const nff_tool tool = {
        .name = "nff-cat",
        .operands = "[FILE...]",
        .summary = "Join, convert and describe streams and tables of readings.",
        .most_operands = SIZE_MAX,
        .options = options,
        .run = run,
    };
    return nff_tool_main(&tool, argc, argv);
}
