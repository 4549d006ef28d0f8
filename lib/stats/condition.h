/* A number or a condition for a whole snapshot, as --of and --where take it: a formula of
 * aggregates, each over the readings of a formula in the fields and the position. See stats(1). */
#ifndef NFF_STATS_CONDITION_H
#define NFF_STATS_CONDITION_H

#include "base/snapshot.h"

/* The entry of an option table, given the address of a `const char *`. */
#define NFF_WHERE_OPTION(text)                                                                     \
    {                                                                                              \
        "where", "EXPR", NFF_OPTION_TEXT, text,                                                    \
            .help = "Use only the snapshots that meet this condition on the mean, sum, std, min, " \
                    "max or count of their readings, such as 'max(k*(x<0)) > 2'."                  \
    }

/* One thread at a time. */
typedef struct nff_condition nff_condition;

/* `flag` starts the messages. */
nff_condition *nff_condition_new(const char *text, const char *flag, nff_error *error);

/* NaN if the snapshot lacks one of the formula's fields. */
bool nff_condition_value(nff_condition *condition, const nff_snapshot *snapshot, double *value,
                         nff_error *error);

/* A snapshot that lacks a field of the condition does not meet it. */
bool nff_condition_test(nff_condition *condition, const nff_snapshot *snapshot, bool *met,
                        nff_error *error);

/* Call at the end. Fails if no snapshot tested had one of the fields: a slip in its name. */
bool nff_condition_check(const nff_condition *condition, nff_error *error);

void nff_condition_free(nff_condition *condition);

#endif
