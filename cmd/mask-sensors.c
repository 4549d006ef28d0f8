#include "cli/tool.h"
#include "synth/mask.h"

#include <math.h>
#include <string.h>

static nff_mask_settings network;
static const char *sites_path, *rest_path;

static const nff_option options[] = {
    {"field", "NAME", NFF_OPTION_TEXTS, &network.fields,
     .help = "Put sensors on this field, and pass the others through. The default is every field."},
    {"sensors", "SHAPE", NFF_OPTION_SHAPE, &network.sensors, .fallback = "13",
     .help = "Sensors, spread over the field's extent: a count, or a shape such as 5x5."},
    {"at", "SITES", NFF_OPTION_TEXT, &sites_path,
     .help = "Put the sensors at the sites of this table or stream."},
    {"keep", "K", NFF_OPTION_COUNT, &network.keep, .most = NFF_MAX_SITES,
     .help = "Sensors that report in each snapshot. The default is half, rounded up."},
    {"moving", .target = &network.moving,
     .help = "Put the sensors on new random sites in each snapshot."},
    {"together", .target = &network.together,
     .help = "Keep the same sensors for all fields that share their sites, as for a vector."},
    {"noise", "SD", NFF_OPTION_REAL, &network.noise, .fallback = "0", .most = INFINITY,
     .help = "Add independent Gaussian noise to each sensor reading."},
    {"drop", "NAME", NFF_OPTION_TEXTS, &network.dropped,
     .help = "Remove this field. With none of the other options here, do nothing else."},
    {"rest", "FILE", NFF_OPTION_TEXT, &rest_path,
     .help = "Write the sensor readings that were not kept to FILE, as a stream."},
    {0},
};

static bool settle_options(const nff_call *call, nff_error *error) {
    if (sites_path && (network.moving || nff_call_has(call, "sensors")))
        return nff_misuse(error, "--at takes the place of --sensors and --moving");
    if (sites_path && strcmp(sites_path, "-") == 0 && strcmp(call->input, "-") == 0)
        return nff_misuse(error, "the input and --at cannot both be standard input");
    network.seed = call->seed;
    if (!nff_call_has(call, "keep"))
        network.keep = NFF_KEEP_HALF;
    network.senses = network.dropped.count == 0;
    for (const nff_option *option = options; option->name; option++)
        if (option->target != &network.dropped && nff_call_has(call, option->name))
            network.senses = true;
    return true;
}

static bool mask(const nff_call *call, nff_error *error) {
    nff_writer *output = nff_writer_open(call->output, error);
    nff_writer *rest = output && rest_path ? nff_writer_open(rest_path, error) : NULL;
    nff_reader *input = output && (rest || !rest_path) ? nff_reader_open(call->input, error) : NULL;
    if (input && network.noise == 0)
        nff_reader_allow_censored(input);
    const bool ok = input && nff_mask(&network, input, output, rest, error) &&
                    nff_writer_commit_both(output, rest, error);
    nff_reader_close(input);
    nff_writer_close(rest);
    nff_writer_close(output);
    return ok;
}

static bool run(const nff_call *call, nff_error *error) {
    if (!settle_options(call, error))
        return false;
    nff_sites *sites = sites_path ? nff_read_sites(sites_path, error) : NULL;
    network.at = sites;
    const bool ok = (sites || !sites_path) && mask(call, error);
    nff_sites_release(sites);
    return ok;
}

int main(int argc, char **argv) {
    static const nff_tool tool = {
        .name = "mask-sensors",
        .operands = "[INPUT]",
        .summary = "Keep what a few sensors, of which some fail at random, see of each snapshot.",
        .most_operands = 1,
        .seeded = true,
        .options = options,
        .run = run,
    };
    return nff_tool_main(&tool, argc, argv);
}
