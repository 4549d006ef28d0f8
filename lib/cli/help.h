/* An option table as --help, as mdoc for the man page, and as words for shell completion. */
#ifndef NFF_CLI_HELP_H
#define NFF_CLI_HELP_H

#include "cli/tool.h"

#include <stdio.h>

/* `form` is NULL, "mdoc" or "words". */
bool nff_print_help(FILE *out, const nff_tool *tool, const nff_option *options, const char *form,
                    nff_error *error);

#endif
