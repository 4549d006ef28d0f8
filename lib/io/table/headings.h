/* What a heading says that its column holds. nff-cat(1) lists the names. */
#ifndef NFF_IO_TABLE_HEADINGS_H
#define NFF_IO_TABLE_HEADINGS_H

#include <stdbool.h>

typedef enum {
    NFF_ROLE_UNKNOWN,
    NFF_ROLE_SNAPSHOT, /* also a date or a time */
    NFF_ROLE_DRAW,
    NFF_ROLE_FIELD,
    NFF_ROLE_X,
    NFF_ROLE_Y,
    NFF_ROLE_Z,
    NFF_ROLE_VALUE,
    NFF_ROLE_YEAR, /* the parts of a time, from the largest */
    NFF_ROLE_PERIOD,
    NFF_ROLE_MONTH,
    NFF_ROLE_DAY,
    NFF_ROLE_HOUR,
    NFF_ROLE_MINUTE,
    NFF_ROLE_SECOND,
    NFF_ROLE_ZONE,
    NFF_ROLE_STATION,
    NFF_ROLE_UNIT,
    NFF_ROLE_DEPTH,
    NFF_ROLE_REPLICATE, /* tells apart readings of one thing, as an instrument's number does */
    NFF_ROLE_INDEX,     /* row numbers */
    NFF_ROLE_REMARK,    /* codes, flags and notes */
} nff_role;

/* A surer name hides those that are less so. */
typedef enum { NFF_OUR_NAME, NFF_USUAL_NAME, NFF_LIKELY_NAME } nff_sureness;

typedef struct {
    nff_role role;
    nff_sureness sureness;
} nff_meaning;

nff_meaning nff_heading_meaning(const char *heading);

/* Whether it is in a list with commas: in any case, and with or without a unit, as in "x (m)". */
bool nff_is_listed(const char *list, const char *heading);

/* Whether the words of the heading fit one of a list of phrases in lower case. A * at either end of
 * a phrase stands for any words: "*lat" fits SiteLat and site_lat, but not flat. */
bool nff_has_words(const char *phrases, const char *heading);

/* Whether it ends in a word such as "id" or "code", so that its numbers measure nothing. */
bool nff_is_label_heading(const char *heading);

/* Names that a spreadsheet gives to a row of sums or means. */
bool nff_is_summary_name(const char *name);

#endif
