/* Where the parts of a date and a time lie in a text. For times.c, which gives them meaning. */
#ifndef NFF_BASE_SPELLING_H
#define NFF_BASE_SPELLING_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const char *start; /* NULL if the part is absent */
    size_t length;
    int value;
    bool is_word; /* a month's name, or AM or PM */
} nff_span;

typedef struct {
    size_t date_count;
    nff_span date[3]; /* as written */
    char separator;   /* after the first of them */
    nff_span hour, minute, second;
    nff_span half;   /* 0 for AM, 12 for PM */
    double fraction; /* of a second */
    int offset;      /* seconds ahead of UTC */
} nff_spelling;

extern const char *const nff_month_names[12];

/* Whether all of `text` has the shape of a date, a time or both. */
bool nff_spell_out(const char *text, nff_spelling *spelling);

#endif
