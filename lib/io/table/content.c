#include "io/table/content.h"

#include "base/pool.h"
#include "base/times.h"
#include "io/file/cell.h"

#include <string.h>
#include <strings.h>

static bool is_missing(const char *text) {
    static const char *const words[] = {"",       "NA",           "NaN",         "-NaN", "#N/A",
                                        "N/A",    "<NA>",         "null",        "None", "No data",
                                        "NoData", "missing",      "-",           "--",   "---",
                                        ".",      "\xe2\x80\x93", "\xe2\x80\x94"};
    for (size_t i = 0; i < NFF_LENGTH(words); i++)
        if (strcasecmp(text, words[i]) == 0)
            return true;
    return false;
}

nff_side nff_take_side(const char **text) {
    const char *start = *text;
    const bool at_most = strncmp(start, "\xe2\x89\xa4", 3) == 0; /* ≤ */
    const bool at_least = strncmp(start, "\xe2\x89\xa5", 3) == 0;
    if (*start != '<' && *start != '>' && !at_most && !at_least)
        return NFF_EXACT;
    *text += at_most || at_least ? 3 : 1;
    *text += strspn(*text, "= ");
    return at_most || *start == '<' ? NFF_AT_MOST : NFF_AT_LEAST;
}

nff_cell_kind nff_kind_of_cell(const char *text) {
    const char *number = text;
    double seconds = 0;
    nff_take_side(&number);
    return nff_is_number(number)                           ? NFF_CELL_NUMBER
           : is_missing(text)                              ? NFF_CELL_MISSING
           : nff_parse_time(text, NFF_ANY_ORDER, &seconds) ? NFF_CELL_TIME
                                                           : NFF_CELL_TEXT;
}

nff_census nff_row_census(const nff_row *row) {
    nff_census census = {0};
    for (size_t i = 0; i < row->width; i++)
        census.of[nff_kind_of_cell(nff_row_cell(row, i))]++;
    return census;
}
