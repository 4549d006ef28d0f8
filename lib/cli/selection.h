/* The fields that an option such as --field names, checked against those that the input holds. */
#ifndef NFF_CLI_SELECTION_H
#define NFF_CLI_SELECTION_H

#include "cli/options.h"

/* Starts with only `names` set. */
typedef struct {
    nff_texts names;
    bool seen[NFF_MAX_FIELDS];
    char other[NFF_MAX_NAME + 1]; /* a field met that is not among the names */
} nff_selection;

/* Whether the field is named. Notes that the input holds it. */
bool nff_selection_meet(nff_selection *selection, const char *field);

/* Fails if a named field was never met. */
bool nff_selection_check(const nff_selection *selection, const char *source, nff_error *error);

#endif
