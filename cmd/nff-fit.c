/* nff-fit: learn a random field from readings. */
#include "base/report.h"
#include "cli/tool.h"
#include "io/reader.h"
#include "io/stream/writer.h"
#include "model/fit.h"
#include "model/model.h"
#include "simd/dispatch.h"

enum { PRESET_DEFAULT, PRESET_PAPER };

static nff_fit_request request;
static nff_pde_flags equation;
static nff_choices choices;
static const char *set_aside_path;
static int preset, equation_kind;

#define PAPER(member) (&request.settings.paper.member)

static const nff_option options[] = {
    {"preset", "default|paper", NFF_OPTION_CHOICE, &preset, .fallback = "default",
     .help = "The model: the default one, which needs no tuning, or the published one."},
    NFF_FIT_OPTIONS(&request),
    NFF_COVARIATE_OPTION(&choices),
    {"set-aside", "FILE", NFF_OPTION_TEXT, &set_aside_path,
     .help = "List the wild readings in FILE, as CSV."},
    {"lonlat", .target = &request.lonlat,
     .help = "x and y are longitude and latitude in degrees: use distances on the Earth."},
    {"domain", "BOX", NFF_OPTION_BOX, &request.domain,
     .help = "The domain, such as -1:1 or 0:1,0:1, instead of the box around the sensors."},
    {"modes", "M", NFF_OPTION_COUNT, &request.settings.modes, .least = 1, .most = 1024,
     .help = "Number of modes. The published model has 30, or 40 with --pde. For the default "
             "model it is a cap on those of its learnt correction."},
    {"pde", NFF_EQUATION_NAME, NFF_OPTION_CHOICE, &equation_kind,
     .help = "Tie the fields k, f and u by the equation -div(k grad u) + r = f, which the next "
             "seven options describe."},
    {"source", "EXPR", NFF_OPTION_TEXT, &equation.formula[NFF_SOURCE],
     .help = "A known f, as a formula in the position, instead of a random field."},
    NFF_PDE_OPTIONS(equation),
    {"grid", "SHAPE", NFF_OPTION_SHAPE, &request.settings.gp.grid,
     .help =
         "With --pde and the default model: the solver's grid, instead of 121, 33x33 or 17x17x17."},
    {"checkpoint", "FILE", NFF_OPTION_TEXT, &request.checkpoint,
     .help = "Save progress to FILE, and resume from it if it exists. It is removed once the "
             "model is written."},
    {"checkpoint-every", "SECONDS", NFF_OPTION_REAL, &request.checkpoint_interval, .fallback = "10",
     .least = 0, .most = 1e15, .help = "Least time between checkpoints."},

    {"vector", "A,B", NFF_OPTION_TEXTS, PAPER(vectors),
     .help = "Published model: these fields are the components of one vector, and share a flow. "
             "It may be repeated. The default model joins all fields anyway."},
    {"epochs", "N", NFF_OPTION_COUNT, PAPER(epochs), .least = 1, .most = 1e9,
     .help = "Published model: passes over the data, instead of 400."},
    {"batch", "N", NFF_OPTION_COUNT, PAPER(batch), .least = 1, .most = 1e6,
     .help = "Published model: snapshots in a step, instead of 128."},
    {"rate", "R", NFF_OPTION_REAL, PAPER(rate), .above = true, .most = 1e15,
     .help = "Published model: Adam's learning rate, instead of 0.001."},
    {"decay-from", "SHARE", NFF_OPTION_REAL, PAPER(decay_from), .most = 1,
     .help = "Published model: share of the steps after which the rate falls linearly to zero, "
             "instead of 0.9, or 0.5 with --pde. With 1 the rate is constant."},
    {"width", "N", NFF_OPTION_COUNT, PAPER(width), .least = 1, .most = 1024,
     .help = "Published model: width of the hidden layers, instead of 128."},
    {"layers", "N", NFF_OPTION_COUNT, PAPER(layers), .least = 2, .most = 16,
     .help = "Published model: linear layers in A, B and C, instead of 4."},
    {"blocks", "N", NFF_OPTION_COUNT, PAPER(blocks), .least = 1, .most = 32,
     .help = "Published model: coupling blocks in a flow, instead of 6."},
    {"activation", "relu|silu", NFF_OPTION_CHOICE, PAPER(activation),
     .help = "Published model: the networks' activation, instead of relu."},
    {"test-functions", "boxes|variations", NFF_OPTION_CHOICE, PAPER(test_functions),
     .help = "Published model with --pde: those of the weak form. The default is boxes, except in "
             "2-D with no readings of u and none of --box, --w-equ and --w-bnd."},
    {"box", "SIDE", NFF_OPTION_REAL, PAPER(box), .above = true, .most = 1e300,
     .help = "Published model with --pde: side of the weak form's boxes, instead of 0.28 (0.35 in "
             "2-D) of the "
             "domain's shortest side."},
    {"boxes", "N", NFF_OPTION_COUNT, PAPER(boxes), .least = 1, .most = 65536,
     .help = "Published model with --pde: boxes in a step, instead of 128."},
    {"w-data", "W", NFF_OPTION_REAL, PAPER(w_data), .above = true, .most = 1e15,
     .help = "Published model with --pde: weight of the likelihood, instead of 1."},
    {"w-equ", "W", NFF_OPTION_REAL, PAPER(w_equ), .most = 1e300,
     .help = "Published model with --pde: weight of the equation, instead of 1.8 (3 in 2-D) over "
             "the square "
             "of the typical size of f."},
    {"w-bnd", "W", NFF_OPTION_REAL, PAPER(w_bnd), .most = 1e300,
     .help = "Published model with --pde: weight of the boundary values, instead of 1 (0.0025 in "
             "2-D) over the square of the typical spread of u."},
    NFF_TABLE_OPTIONS(&choices),
    NFF_FIELD_OPTION(&choices),
    {0},
};

/* The first of these options that the user typed, or NULL. */
static const char *first_typed(const nff_call *call, const char *const *names) {
    while (*names && !nff_call_has(call, *names))
        names++;
    return *names;
}

static bool check_usage(const nff_call *call, nff_error *error) {
    static const char *const of_default[] = {"lower", "upper",     "lonlat", "grid",
                                             "time",  "covariate", NULL};
    static const char *const of_paper[] = {
        "epochs",         "batch", "rate",  "decay-from", "width", "layers", "blocks", "activation",
        "test-functions", "box",   "boxes", "w-data",     "w-equ", "w-bnd",  NULL};
    static const char *const of_pde[] = {"source",         "boundary", "fixed-where", "flux",
                                         "reaction",       "wells",    "region",      "grid",
                                         "test-functions", "box",      "boxes",       "w-data",
                                         "w-equ",          "w-bnd",    NULL};
    const char *name = first_typed(call, of_pde);
    if (name && !request.equation)
        return nff_misuse(error, "--%s needs --pde", name);
    if (request.equation && request.lonlat)
        return nff_misuse(error, "--pde cannot be used with --lonlat; project the coordinates");
    if (preset == PRESET_PAPER && (name = first_typed(call, of_default)))
        return nff_misuse(error, "--%s belongs to the default model, not to --preset paper", name);
    if (preset == PRESET_DEFAULT && (name = first_typed(call, of_paper)))
        nff_warn("--%s has no effect without --preset paper: the default model tunes itself", name);
    return true;
}

static bool write_model(const nff_model *model, nff_output *output, nff_error *error) {
    nff_archive archive = {0};
    nff_model_save(model, &archive);
    const bool ok = nff_write_archive(output, NFF_CONTENT_MODEL, &archive, error) &&
                    nff_output_finish(output, error) &&
                    (!request.set_aside || nff_output_commit(request.set_aside, error)) &&
                    nff_output_commit(output, error);
    nff_archive_free(&archive);
    if (ok)
        nff_checkpoint_remove(request.checkpoint);
    return ok;
}

static bool run(const nff_call *call, nff_error *error) {
    request.equation = equation_kind < 0 ? NULL : &equation;
    if (!check_usage(call, error) || !nff_simd_check(error))
        return false;
    request.family = preset == PRESET_PAPER ? &nff_paper_family : &nff_gp_family;
    request.settings.seed = call->seed;
    nff_dataset data = {0};
    nff_model model = {0};
    nff_output *output = nff_output_open(call->output, NFF_OUTPUT_BINARY, error);
    const bool writable =
        output &&
        (!set_aside_path ||
         (request.set_aside = nff_output_open(set_aside_path, NFF_OUTPUT_TEXT, error))) &&
        nff_checkpoint_try(request.checkpoint, error);
    nff_reader *reader = writable ? nff_reader_open(call->input, error) : NULL;
    if (reader)
        nff_reader_choose(reader, &choices);
    if (reader && preset == PRESET_DEFAULT)
        nff_reader_allow_censored(reader);
    bool ok = reader && nff_dataset_read(&data, reader, error);
    nff_reader_close(reader);
    ok = ok && nff_fit(&model, &data, &request, error) && write_model(&model, output, error);
    nff_output_close(request.set_aside);
    nff_output_close(output);
    nff_model_free(&model);
    nff_dataset_free(&data);
    return ok;
}

int main(int argc, char **argv) {
    static const nff_tool tool = {
        .name = "nff-fit",
        .operands = "[READINGS]",
        .summary = "Learn a random field, or several jointly, from snapshots of sensor readings.",
        .most_operands = 1,
        .seeded = true,
        .threaded = true,
        .options = options,
        .run = run};
    return nff_tool_main(&tool, argc, argv);
}
