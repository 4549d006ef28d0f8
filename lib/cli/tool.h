/* What every tool's main does: parse, answer --help, start the runtime, run, report. */
#ifndef NFF_CLI_TOOL_H
#define NFF_CLI_TOOL_H

#include "cli/options.h"

/* What all tools are told, beyond their own table. */
typedef struct {
    size_t operand_count;
    char *const *operands;
    const char *input;  /* the first operand, or "-" */
    const char *output; /* -o, or "-" */
    uint64_t seed;
    size_t threads;
    bool quiet;
    const nff_option *options;
    const bool *given; /* per entry of `options` */
} nff_call;

typedef struct {
    const char *name;
    const char *operands; /* as the usage line shows them */
    const char *summary;
    size_t most_operands;
    bool seeded, threaded; /* takes --seed, --threads */
    const nff_option *options;
    bool (*run)(const nff_call *call, nff_error *error);
} nff_tool;

/* Whether the user typed this long option, or its letter. */
bool nff_call_has(const nff_call *call, const char *name);

/* Returns the exit code. The options' targets must start as zero. */
int nff_tool_main(const nff_tool *tool, int argc, char **argv);

#endif
