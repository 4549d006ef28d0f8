/* nff-check: how far to trust the map. */
#include "answer/check.h"
#include "cli/tool.h"
#include "simd/dispatch.h"

static nff_question question;
static size_t folds;

static const nff_option options[] = {
    {"folds", "K", NFF_OPTION_COUNT, &folds, .fallback = "10", .least = 2, .most = 1e6,
     .help = "Groups of stations to leave out in turn. Each takes a fit. With as many as there "
             "are stations, each is left out alone."},
    NFF_QUESTION_OPTIONS(&question),
    {0},
};

static bool run(const nff_call *call, nff_error *error) {
    question.path = call->input;
    question.fit.settings.seed = call->seed;
    nff_output *output =
        nff_simd_check(error) ? nff_output_open(call->output, NFF_OUTPUT_TEXT, error) : NULL;
    const bool ok =
        output && nff_check(&question, folds, output, error) && nff_output_commit(output, error);
    nff_output_close(output);
    return ok;
}

int main(int argc, char **argv) {
    static const nff_tool tool = {
        .name = "nff-check",
        .operands = "[TABLE]",
        .summary = "Measure how well each station is predicted by a model that never saw it.",
        .most_operands = 1,
        .seeded = true,
        .threaded = true,
        .options = options,
        .run = run};
    return nff_tool_main(&tool, argc, argv);
}
