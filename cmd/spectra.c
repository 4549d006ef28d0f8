#include "cli/tool.h"
#include "simd/dispatch.h"
#include "stats/condition.h"
#include "stats/spectrum.h"

static nff_query query = {.detail.products = true};
static size_t top;
static const char *modes_path;
static bool partial;

static const nff_option options[] = {
    {"field", "NAME", NFF_OPTION_TEXTS, &query.fields,
     .help = "Analyse this field. The default is every field."},
    {"top", "N", NFF_OPTION_COUNT, &top, .fallback = "10", .least = 1, .most = NFF_MAX_SITES,
     .help = "Eigenvalues to print for each field, or as many as it has sites."},
    {"modes", "FILE", NFF_OPTION_TEXT, &modes_path,
     .help = "Write their eigenvectors to FILE, as CSV."},
    NFF_WHERE_OPTION(&query.where),
    {"partial", .target = &partial,
     .help = "Write a summary that spectra, or stats, merges with others when they are its input."},
    {0},
};

static bool run(const nff_call *call, nff_error *error) {
    if (modes_path && partial)
        return nff_misuse(error, "--modes belongs to the run that merges, not to --partial");
    if (!nff_simd_check(error))
        return false;
    query.paths = call->operands;
    query.path_count = call->operand_count;

    nff_output *output =
        nff_output_open(call->output, partial ? NFF_OUTPUT_BINARY : NFF_OUTPUT_TEXT, error);
    nff_output *modes =
        output && modes_path ? nff_output_open(modes_path, NFF_OUTPUT_TEXT, error) : NULL;
    const bool ok = output && (modes || !modes_path) &&
                    (partial ? nff_gather_partial(&query, output, error)
                             : nff_spectra(&query, top, output, modes, error)) &&
                    nff_output_finish(output, error) &&
                    (!modes || nff_output_commit(modes, error)) && nff_output_commit(output, error);
    nff_output_close(modes);
    nff_output_close(output);
    return ok;
}

int main(int argc, char **argv) {
    static const nff_tool tool = {
        .name = "spectra",
        .operands = "[INPUT...]",
        .summary =
            "Print the largest eigenvalues of each field's covariance matrix over its sites.",
        .most_operands = SIZE_MAX,
        .threaded = true,
        .options = options,
        .run = run,
    };
    return nff_tool_main(&tool, argc, argv);
}
