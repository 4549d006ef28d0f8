/* One table per tool drives its parsing, its --help, its man page and its shell completion. */
#ifndef NFF_CLI_OPTIONS_H
#define NFF_CLI_OPTIONS_H

#include "base/sites.h"

/* Each kind's C type, and its value when the option is absent and has no fallback. */
typedef enum {
    NFF_OPTION_FLAG,   /* bool, false */
    NFF_OPTION_COUNT,  /* size_t, 0 */
    NFF_OPTION_SEED,   /* uint64_t, 0 */
    NFF_OPTION_REAL,   /* double, NaN */
    NFF_OPTION_TEXT,   /* const char *, NULL */
    NFF_OPTION_TEXTS,  /* nff_texts, empty: the option may be repeated */
    NFF_OPTION_CHOICE, /* int, −1: the position among the words of `value`, "a|b|c" */
    NFF_OPTION_BOX,    /* nff_box, dim 0 */
    NFF_OPTION_SHAPE,  /* nff_shape, dim 0 */
    NFF_OPTION_SHARD,  /* nff_shard, the whole */
} nff_option_kind;

typedef struct {
    size_t count;
    const char *items[NFF_MAX_FIELDS];
} nff_texts;

/* --shard I/N, with I from 1 to N. */
typedef struct {
    size_t number, count;
} nff_shard;

/* The items [first, end) of `total` that a shard holds. In order, the shards hold them all. */
void nff_shard_range(nff_shard shard, size_t total, size_t *first, size_t *end);

/* A table ends with {0}. */
typedef struct {
    const char *name;  /* without the dashes */
    const char *value; /* placeholder in the help; NULL for a flag */
    nff_option_kind kind;
    void *target;
    const char *help;     /* whole sentences */
    const char *fallback; /* the default, parsed like the user's text, or NULL */
    double least, most;   /* range of a count or real; unchecked if both are 0 */
    bool above;           /* `least` itself is excluded */
    char letter;          /* short form, or 0 */
} nff_option;

/* Stores the option's default, or the value that `text` spells. */
bool nff_option_reset(const nff_option *option, nff_error *error);
bool nff_option_parse(const nff_option *option, const char *text, nff_error *error);

#endif
