#include "cli/tool.h"

#include "base/descriptor.h"
#include "base/parallel.h"
#include "base/report.h"
#include "cli/help.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_OPTIONS = 64 };

typedef struct {
    nff_call call;
    nff_option options[MOST_OPTIONS];
    bool given[MOST_OPTIONS];
    bool help, version;
    const char *help_form;
} command_line;

bool nff_call_has(const nff_call *call, const char *name) {
    for (size_t i = 0; call->options[i].name; i++)
        if (strcmp(call->options[i].name, name) == 0)
            return call->given[i];
    return false;
}

static void list_options(const nff_tool *tool, command_line *line) {
    nff_call *call = &line->call;
    nff_option *next = line->options;
    for (const nff_option *own = tool->options; own->name; own++)
        *next++ = *own;
    *next++ = (nff_option){"output",
                           "FILE",
                           NFF_OPTION_TEXT,
                           &call->output,
                           .letter = 'o',
                           .help = "Write FILE, not standard output. It is replaced only on "
                                   "success, and compressed if its name ends in .gz."};
    if (tool->seeded)
        *next++ = (nff_option){"seed",          "N",
                               NFF_OPTION_SEED, &call->seed,
                               .fallback = "1", .help = "Seed of the random numbers."};
    if (tool->threaded)
        *next++ = (nff_option){"threads",
                               "N",
                               NFF_OPTION_COUNT,
                               &call->threads,
                               .least = 1,
                               .most = NFF_MAX_THREADS,
                               .help = "Threads to use, instead of one per core or "
                                       "OMP_NUM_THREADS. The output is the same for any number."};
    *next++ = (nff_option){"quiet", .target = &call->quiet, .letter = 'q',
                           .help = "Print no progress or warnings, only errors."};
    *next++ = (nff_option){"help", .target = &line->help, .letter = 'h', .help = "Print help."};
    *next = (nff_option){"version", .target = &line->version, .help = "Print the version."};
    call->options = line->options;
    call->given = line->given;
}

/* Long names must be whole: an abbreviation would break when a later release adds an option. */
static const nff_option *find_option(const nff_option *options, const char *word,
                                     const char **attached) {
    const size_t length = strcspn(word + 2, "=");
    for (const nff_option *option = options; option->name; option++) {
        if (word[1] == option->letter) {
            *attached = word[2] ? word + 2 : NULL;
            return option;
        }
        if (word[1] == '-' && strlen(option->name) == length &&
            strncmp(option->name, word + 2, length) == 0) {
            *attached = word[2 + length] ? word + 3 + length : NULL;
            return option;
        }
    }
    return NULL;
}

/* Gathers the operands at the front of argv, after the program's name. */
static bool parse_words(const nff_tool *tool, command_line *line, int argc, char **argv,
                        nff_error *error) {
    bool only_operands = false;
    for (int i = 1; i < argc; i++) {
        char *word = argv[i];
        if (only_operands || word[0] != '-' || !word[1]) {
            argv[++line->call.operand_count] = word;
            continue;
        }
        if (strcmp(word, "--") == 0) {
            only_operands = true;
            continue;
        }
        const char *value = NULL;
        const nff_option *option = find_option(line->options, word, &value);
        if (!option)
            return nff_misuse(error, "unknown option %s; try %s --help", word, tool->name);
        if (option->target == &line->help)
            line->help_form = value;
        else if (option->kind == NFF_OPTION_FLAG && value)
            return nff_misuse(error, "--%s takes no value", option->name);
        if (option->kind != NFF_OPTION_FLAG && !value) {
            if (i + 1 == argc)
                return nff_misuse(error, "%s needs a value: %s", word, option->value);
            value = argv[++i];
        }
        if (!nff_option_parse(option, value, error))
            return false;
        line->given[option - line->options] = true;
    }
    return true;
}

/* Help and messages name the tool as it is installed, such as nff-stats. */
static nff_tool as_installed(const nff_tool *tool, const char *program) {
    const char *slash = strrchr(program, '/'), *name = slash ? slash + 1 : program;
    const size_t length = strlen(name), own = strlen(tool->name);
    nff_tool installed = *tool;
    if (length > own && strcmp(name + length - own, tool->name) == 0)
        installed.name = name;
    return installed;
}

/* --help or --version. stdio would give up on a pipe that does not block. */
static bool describe_tool(const nff_tool *tool, const command_line *line, nff_error *error) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return nff_out_of_memory(error);
    bool ok = true;
    if (line->help)
        ok = nff_print_help(out, tool, line->options, line->help_form, error);
    else
        fprintf(out, "%s (nff) %s\n", tool->name, NFF_VERSION);
    if (fclose(out) != 0 || (ok && !nff_write_all(STDOUT_FILENO, text, size)))
        ok = nff_fail(error, "standard output: %s", strerror(errno));
    free(text);
    return ok;
}

static bool run_tool(const nff_tool *tool, int argc, char **argv, nff_error *error) {
    command_line line = {0};
    nff_call *call = &line.call;
    list_options(tool, &line);
    for (const nff_option *option = line.options; option->name; option++)
        if (!nff_option_reset(option, error))
            return false;
    if (!parse_words(tool, &line, argc, argv, error))
        return false;
    if (line.help || line.version)
        return describe_tool(tool, &line, error);
    call->operands = argv + 1;
    if (call->operand_count > tool->most_operands)
        return nff_misuse(error, "unexpected operand '%s'; try %s --help",
                          call->operands[tool->most_operands], tool->name);
    call->input = call->operand_count > 0 ? call->operands[0] : "-";
    call->output = call->output ? call->output : "-";
    nff_report_start(tool->name, call->quiet);
    nff_runtime_start(tool->threaded ? call->threads : 1);
    return tool->run(call, error);
}

int nff_tool_main(const nff_tool *tool, int argc, char **argv) {
    /* Whatever the caller ignores, a closed pipe ends a tool quietly and a child can be waited for.
     * A file size limit is a write error like any other. */
    signal(SIGPIPE, SIG_DFL);
    signal(SIGCHLD, SIG_DFL);
    signal(SIGXFSZ, SIG_IGN);
    const nff_tool installed = as_installed(tool, argc > 0 ? argv[0] : "");
    nff_report_start(installed.name, false);
    nff_error error = {0};
    const bool ok = nff_reserve_standard_descriptors()
                        ? run_tool(&installed, argc, argv, &error)
                        : nff_fail(&error, "/dev/null: %s", strerror(errno));
    nff_progress_clear();
    if (ok)
        return NFF_SUCCESS;
    nff_report_error(&error);
    return error.status == NFF_MISUSE ? NFF_MISUSE : NFF_FAILURE;
}
