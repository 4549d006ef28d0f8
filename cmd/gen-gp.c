#include "base/report.h"
#include "cli/tool.h"
#include "simd/dispatch.h"
#include "synth/generate.h"

#include <math.h>
#include <string.h>

static nff_recipe recipe;
static int kernel;

static const nff_option options[] = {
    {"count", "N", NFF_OPTION_COUNT, &recipe.count, .letter = 'n', .fallback = "1000", .least = 1,
     .most = 1e15, .help = "Snapshots to make, when there is no INPUT."},
    {"field", "NAME", NFF_OPTION_TEXT, &recipe.field, .fallback = "k",
     .help = "Name of the new field."},
    {"domain", "BOX", NFF_OPTION_BOX, &recipe.domain,
     .help = "Extent of the grid, such as 0:1,0:1. The default is -1:1 on each axis, or the extent "
             "of INPUT."},
    {"grid", "SHAPE", NFF_OPTION_SHAPE, &recipe.grid,
     .help = "Points along each axis, ends included. The default is 121, 33x33 or 17x17x17, or the "
             "sites of INPUT."},
    {"at", "SITES", NFF_OPTION_TEXT, &recipe.at,
     .help = "Draw at the sites of this table or stream, not on a grid."},
    {"kernel", NFF_CORRELATION_NAMES, NFF_OPTION_CHOICE, &kernel, .fallback = "se",
     .help = "Correlation function."},
    {"mean", "M", NFF_OPTION_REAL, &recipe.mean, .fallback = "0",
     .help = "Mean of the Gaussian value g."},
    {"sigma", "SD", NFF_OPTION_REAL, &recipe.sigma, .fallback = "1", .most = INFINITY,
     .help = "Standard deviation of g."},
    {"length", "L", NFF_OPTION_REAL, &recipe.correlation.length, .fallback = "0.2", .above = true,
     .most = INFINITY, .help = "Correlation length."},
    {"map", "EXPR", NFF_OPTION_TEXT, &recipe.map,
     .help = "Write this formula of g, the position x, y and z, and s, which is -1 or 1 by a fair "
             "toss for each snapshot."},
    {"shard", "I/N", NFF_OPTION_SHARD, &recipe.shard,
     .help = "Write only part I of N. Together the parts hold exactly the snapshots of the whole."},
    {0},
};

static bool run(const nff_call *call, nff_error *error) {
    const bool adds = call->operand_count > 0;
    if (recipe.at && (recipe.grid.dim || recipe.domain.dim))
        return nff_misuse(error, "--at takes the place of --grid and --domain");
    if (recipe.at && adds && strcmp(recipe.at, "-") == 0 && strcmp(call->input, "-") == 0)
        return nff_misuse(error, "INPUT and --at cannot both be standard input");
    if (strlen(recipe.field) > NFF_MAX_NAME)
        return nff_misuse(error, "--field: a name has at most %d bytes", NFF_MAX_NAME);
    if (!nff_simd_check(error))
        return false;
    if (adds && nff_call_has(call, "count"))
        nff_warn("-n is ignored: INPUT sets the number of snapshots");
    recipe.correlation.kind = (nff_correlation_kind)kernel;
    recipe.seed = call->seed;

    nff_writer *output = nff_writer_open(call->output, error);
    nff_reader *input = output && adds ? nff_reader_open(call->input, error) : NULL;
    const bool ok = output && (input || !adds) && nff_generate(&recipe, input, output, error) &&
                    nff_writer_commit(output, error);
    nff_reader_close(input);
    nff_writer_close(output);
    return ok;
}

int main(int argc, char **argv) {
    static const nff_tool tool = {
        .name = "gen-gp",
        .operands = "[INPUT]",
        .summary = "Draw snapshots of a Gaussian process, or of a formula of one. With INPUT (- "
                   "for standard input), add the field to each of its snapshots.",
        .most_operands = 1,
        .seeded = true,
        .threaded = true,
        .options = options,
        .run = run,
    };
    return nff_tool_main(&tool, argc, argv);
}
