#include "cli/tool.h"
#include "io/netcdf/write.h"
#include "stats/against.h"
#include "stats/condition.h"
#include "stats/describe.h"
#include "stats/score.h"

#include <string.h>

static nff_query query;
static const char *quantiles, *above, *reference, *truth;
static bool partial;

static const nff_option options[] = {
    {"field", "NAME", NFF_OPTION_TEXTS, &query.fields,
     .help = "Describe this field. The default is every field."},
    {"quantiles", "LIST", NFF_OPTION_TEXT, &quantiles,
     .help = "Add a column for each of these probabilities, such as 0.05,0.5,0.95."},
    {"above", "LIST", NFF_OPTION_TEXT, &above,
     .help = "Add a column for each of these levels, such as 35,50, with the share of readings "
             "over it."},
    {"of", "EXPR", NFF_OPTION_TEXT, &query.of,
     .help = "Describe one number per snapshot or draw, such as 'mean(k)', in the language of "
             "--where."},
    NFF_WHERE_OPTION(&query.where),
    {"against", "REFERENCE", NFF_OPTION_TEXT, &reference,
     .help = "Print the relative L2 errors of the mean and the standard deviation. REFERENCE is "
             "readings or a table from stats."},
    {"score", "TRUTH", NFF_OPTION_TEXT, &truth,
     .help = "Print the CRPS, the RMSE and the share of readings inside the 90% interval, for "
             "conditional draws against the held-out readings in TRUTH."},
    {"partial", .target = &partial,
     .help = "Write a summary that stats merges with others when they are its input. With any "
             "--quantiles it also serves all quantiles, and --score."},
    {0},
};

static bool check_options(const nff_call *call, nff_error *error) {
    const char *other = reference ? reference : truth;
    if ((reference && truth) || (other && (partial || quantiles || above || query.of)))
        return nff_misuse(error, "--against and --score go neither with each other, nor with "
                                 "--quantiles, --above, --of or --partial");
    if (query.of && query.fields.count > 0)
        return nff_misuse(error, "--of names its own fields, so it does not go with --field");
    if ((other || partial) && nff_is_netcdf_path(call->output))
        return nff_misuse(error, "only the table of moments can be written as NetCDF");
    if (other && strcmp(other, "-") == 0 && strcmp(call->input, "-") == 0)
        return nff_misuse(error, "the input and --%s cannot both be standard input",
                          reference ? "against" : "score");
    return true;
}

static bool run(const nff_call *call, nff_error *error) {
    static nff_levels probabilities, levels;
    if (!check_options(call, error))
        return false;
    if (quantiles && !nff_parse_levels(quantiles, true, &probabilities, error))
        return nff_fail_in(error, "--quantiles '%s'", quantiles);
    if (above && !nff_parse_levels(above, false, &levels, error))
        return nff_fail_in(error, "--above '%s'", above);
    query.detail.above = above ? &levels : NULL;
    query.paths = call->operands;
    query.path_count = call->operand_count;
    query.detail.sketches = quantiles || truth;

    nff_output *output =
        nff_output_open(call->output, partial ? NFF_OUTPUT_BINARY : NFF_OUTPUT_TEXT, error);
    const bool ok = output &&
                    (partial     ? nff_gather_partial(&query, output, error)
                     : reference ? nff_compare_against(&query, reference, output, error)
                     : truth     ? nff_score(&query, truth, output, error)
                                 : nff_describe(&query, &probabilities,
                                                nff_is_netcdf_path(call->output), output, error)) &&
                    nff_output_commit(output, error);
    nff_output_close(output);
    return ok;
}

int main(int argc, char **argv) {
    static const nff_tool tool = {
        .name = "stats",
        .operands = "[INPUT...]",
        .summary = "Print the moments and quantiles of each field at each site, or their errors.",
        .most_operands = SIZE_MAX,
        .threaded = true,
        .options = options,
        .run = run,
    };
    return nff_tool_main(&tool, argc, argv);
}
