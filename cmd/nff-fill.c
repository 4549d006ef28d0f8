/* nff-fill: a table back with its gaps filled. */
#include "answer/fill.h"
#include "base/report.h"
#include "cli/tool.h"
#include "model/model.h"
#include "simd/dispatch.h"

#include <string.h>

static nff_question question;
static const char *model_path, *paths[NFF_ESTIMATES];

static const nff_option options[] = {
    {"low", "FILE", NFF_OPTION_TEXT, &paths[NFF_LOW],
     .help = "Write the table again to FILE, filled with the lower ends of the 90% intervals."},
    {"high", "FILE", NFF_OPTION_TEXT, &paths[NFF_HIGH], .help = "The same, with the upper ends."},
    {"model", "FILE", NFF_OPTION_TEXT, &model_path,
     .help = "Use this model from nff-fit, instead of fitting the table."},
    NFF_QUESTION_OPTIONS(&question),
    {0},
};

static bool read_model(const nff_call *call, nff_model *model, nff_error *error) {
    static const char *const of_fit[] = {"lower", "upper", "lonlat", "covariate"};
    if (strcmp(model_path, "-") == 0 && strcmp(call->input, "-") == 0)
        return nff_misuse(error, "the table and --model cannot both be standard input");
    for (size_t i = 0; i < NFF_LENGTH(of_fit); i++)
        if (nff_call_has(call, of_fit[i]))
            nff_warn("--%s has no effect with --model; give it to nff-fit", of_fit[i]);
    if (!nff_model_read(model, model_path, error))
        return false;
    question.choices.covariates = model->covariates;
    return true;
}

static bool run(const nff_call *call, nff_error *error) {
    nff_output *outputs[NFF_ESTIMATES] = {0};
    nff_model model = {0};
    paths[NFF_MEDIAN] = call->output;
    question.path = call->input;
    question.fit.settings.seed = call->seed;
    bool ok = nff_simd_check(error);
    for (size_t e = 0; ok && e < NFF_ESTIMATES; e++)
        ok = !paths[e] || (outputs[e] = nff_output_open(paths[e], NFF_OUTPUT_TEXT, error));
    ok = ok && (!model_path || read_model(call, &model, error)) &&
         nff_fill(&question, model_path ? &model : NULL, outputs, error);
    for (size_t e = 0; e < NFF_ESTIMATES; e++)
        ok = ok && (!outputs[e] || nff_output_finish(outputs[e], error));
    for (size_t e = 0; e < NFF_ESTIMATES; e++) {
        ok = ok && (!outputs[e] || nff_output_commit(outputs[e], error));
        nff_output_close(outputs[e]);
    }
    nff_model_free(&model);
    return ok;
}

int main(int argc, char **argv) {
    static const nff_tool tool = {
        .name = "nff-fill",
        .operands = "[TABLE]",
        .summary = "Give a table of readings back with its gaps filled, and their 90% intervals.",
        .most_operands = 1,
        .seeded = true,
        .threaded = true,
        .options = options,
        .run = run};
    return nff_tool_main(&tool, argc, argv);
}
