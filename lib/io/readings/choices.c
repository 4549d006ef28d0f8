#include "io/readings/choices.h"

#include "base/pool.h"
#include "base/report.h"
#include "base/times.h"
#include "io/table/headings.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define ALL_OPTIONS(choices)                                                                       \
    { NFF_TABLE_OPTIONS(choices), NFF_FIELD_OPTION(choices), NFF_COVARIATE_OPTION(choices) }

bool nff_apply_remedy(nff_choices *choices, const nff_remedy *remedy) {
    const nff_option options[] = ALL_OPTIONS(choices);
    nff_error unused;
    for (size_t i = 0; remedy->flag && i < NFF_LENGTH(options); i++)
        if (strcmp(options[i].name, remedy->flag) == 0)
            return nff_option_parse(&options[i], remedy->value, &unused);
    return false;
}

/* What the user typed for an option. */
static nff_texts values_of(const nff_option *option) {
    static const char *const orders[] = {NULL, "dmy", "mdy", "ymd"};
    if (option->kind == NFF_OPTION_TEXTS)
        return *(const nff_texts *)option->target;
    const char *value = option->kind == NFF_OPTION_CHOICE ? orders[*(const int *)option->target]
                                                          : *(const char *const *)option->target;
    return (nff_texts){value != NULL, {value}};
}

static void append(nff_error *error, const char *text) {
    const size_t used = strlen(error->message);
    snprintf(error->message + used, sizeof error->message - used, "%s", text);
}

static void append_word(nff_error *error, const char *word) {
    bool plain = *word != '\0';
    for (const char *c = word; *c; c++)
        plain &= isalnum((unsigned char)*c) || strchr("+,-./:_", *c);
    append(error, plain ? " " : " '");
    for (; *word; word++)
        append(error, *word == '\'' ? "'\\''" : (const char[]){*word, '\0'});
    append(error, plain ? "" : "'");
}

bool nff_advise(const nff_choices *choices, const nff_remedy *remedy, const char *lead,
                const char *path, nff_error *error) {
    nff_choices mended = *choices;
    const nff_option options[] = ALL_OPTIONS(&mended);
    if (remedy)
        nff_apply_remedy(&mended, remedy);
    append(error, "; ");
    append(error, lead);
    append(error, " nff-cat");
    for (size_t i = 0; i < NFF_LENGTH(options); i++) {
        const nff_texts values = values_of(&options[i]);
        for (size_t v = 0; v < values.count; v++) {
            append(error, " --");
            append(error, options[i].name);
            append_word(error, values.items[v]);
        }
    }
    append(error, path && *path == '-' ? " --csv --" : " --csv");
    if (path)
        append_word(error, path);
    nff_make_printable(error->message);
    return false;
}

void nff_warn_of_unused(const nff_choices *choices, const char *used, const char *name,
                        const char *kind) {
    nff_choices copy = *choices;
    const nff_option options[] = ALL_OPTIONS(&copy);
    for (const nff_option *option = options; option < options + NFF_LENGTH(options); option++)
        if (values_of(option).count > 0 && !nff_is_listed(used, option->name))
            nff_warn("%s: --%s has no effect on %s%s", name, option->name, kind,
                     option->target == &copy.snapshot
                         ? "; it names a table's column, and nff-cat --select picks snapshots"
                         : "");
}

bool nff_is_covariate(const nff_choices *choices, const char *field) {
    for (size_t i = 0; i < choices->covariates.count; i++)
        if (strcmp(choices->covariates.items[i], field) == 0)
            return true;
    return false;
}
