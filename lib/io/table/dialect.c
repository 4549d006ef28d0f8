#include "io/table/dialect.h"

#include "base/pool.h"
#include "io/table/content.h"
#include "io/table/headings.h"

#include <stdlib.h>
#include <string.h>

enum {
    ROWS_COMPARED = 6, /* enough to get past rows of units */
    COMMENTS_BELOW = 2 /* the most between a header that is a comment and its rows */
};

typedef struct {
    nff_dialect dialect;
    size_t expected, filled, width; /* cells */
    bool fits;                      /* a row below it has as many */
    bool heads_data;                /* with a number or a time in one */
    bool parts_data;                /* with several, so its separator is surely the one */
    bool holds_data;                /* it has one itself, where no heading is expected */
    bool has_time, has_place;       /* among its headings */
    bool is_metadata;               /* it heads one row about a site, above the real header */
} candidate;

typedef struct {
    const char *const *lines;
    size_t count;
    nff_heading_test expected;
    nff_row row;
} sample;

static bool split_alone(sample *s, const char *line, char separator, nff_error *error) {
    s->row.open = false;
    return nff_row_split(&s->row, line, separator, error);
}

static bool is_skipped(const char *line) {
    return !line[0] || line[0] == '#';
}

/* Takes the row at hand as headings. */
static void read_headings(const sample *s, candidate *c) {
    c->width = s->row.width;
    for (size_t i = 0; i < c->width; i++) {
        const char *cell = nff_row_cell(&s->row, i);
        const nff_cell_kind kind = nff_kind_of_cell(cell);
        const nff_role role =
            kind == NFF_CELL_TEXT ? nff_heading_meaning(cell).role : NFF_ROLE_UNKNOWN;
        const bool expected = (role != NFF_ROLE_UNKNOWN && role <= NFF_ROLE_STATION) ||
                              (*cell && s->expected.test(s->expected.context, cell));
        c->filled += *cell != '\0';
        c->expected += expected;
        c->holds_data |= !expected && (kind == NFF_CELL_NUMBER || kind == NFF_CELL_TIME);
        c->has_time |= role == NFF_ROLE_SNAPSHOT || role == NFF_ROLE_YEAR;
        c->has_place |= role == NFF_ROLE_X;
    }
}

static bool heads_times_alone(const sample *s) {
    candidate next = {0};
    read_headings(s, &next);
    return next.has_time && !next.has_place && !next.holds_data && next.filled > 1;
}

static bool compare_with_rows(sample *s, candidate *c, nff_error *error) {
    const nff_row *row = &s->row;
    size_t compared = 0, longer = 0;
    for (size_t i = c->dialect.header + 1; i < s->count && compared < ROWS_COMPARED; i++) {
        if (is_skipped(s->lines[i]))
            continue;
        if (!split_alone(s, s->lines[i], c->dialect.separator, error))
            return false;
        const bool fits = nff_row_is_whole(row, c->width);
        const bool named = row->count == c->width + 1 && row->starts_quoted;
        c->is_metadata |= ++compared == 2 && c->has_place && c->heads_data && heads_times_alone(s);
        const size_t data = fits || named ? nff_data_count(nff_row_census(row)) : 0;
        c->heads_data |= data > 0;
        c->parts_data |= data > 1;
        c->fits |= fits;
        longer += named;
    }
    c->dialect.row_names = !c->fits && longer > 0 && longer == compared;
    c->fits |= c->dialect.row_names;
    return true;
}

static bool assess(sample *s, candidate *c, nff_error *error) {
    const char *line = s->lines[c->dialect.header];
    /* NumPy writes its header as a comment. */
    c->dialect.offset = line[0] == '#' && line[1] != c->dialect.separator ? 1
                        : strncmp(line, "# ", 2) == 0                     ? 2
                                                                          : 0;
    if (!split_alone(s, line + c->dialect.offset, c->dialect.separator, error))
        return false;
    read_headings(s, c);
    return c->width == 0 || compare_with_rows(s, c, error);
}

/* Ends the search, so that a second table further down cannot hide the first. */
static bool is_convincing(const candidate *c) {
    return c->fits && c->dialect.offset == 0 && c->heads_data && !c->holds_data && c->expected > 1;
}

static bool is_better(const candidate *a, const candidate *b) {
    const candidate *both[] = {a, b};
    size_t merits[2][8];
    for (size_t i = 0; i < 2; i++) {
        const candidate *c = both[i];
        const bool is_comment = c->dialect.offset > 0;
        const size_t in_order[] = {is_convincing(c),
                                   c->fits ? c->expected : 0,
                                   is_comment ? 0 : c->expected,
                                   !is_comment && c->width > 0,
                                   c->fits && c->width > 1,
                                   2 * c->filled > c->width,
                                   c->width,
                                   !c->holds_data};
        memcpy(merits[i], in_order, sizeof in_order);
    }
    for (size_t m = 0; m < NFF_LENGTH(merits[0]); m++)
        if (merits[0][m] != merits[1][m])
            return merits[0][m] > merits[1][m];
    return false;
}

/* The rows of a long table may hold more names of stations than its header has names of columns. */
static bool is_row_of(const candidate *c, const candidate *header) {
    return c->holds_data && !header->holds_data && header->heads_data && header->expected > 0 &&
           header->filled >= c->filled;
}

/* Only the last few of a block of comments can be a header. */
static bool is_deep_in_comments(const sample *s, size_t line) {
    for (size_t i = line; i <= line + COMMENTS_BELOW + 1; i++)
        if (i == s->count || s->lines[i][0] != '#')
            return false;
    return true;
}

static bool find_header(sample *s, nff_dialect *dialect, nff_error *error) {
    candidate best = {.dialect.separator = ','};
    for (size_t i = 0; i < s->count && !is_convincing(&best); i++)
        for (const char *separator = ",;\t| "; *separator && !is_deep_in_comments(s, i);
             separator++) {
            candidate c = {.dialect = {.header = i, .separator = *separator}};
            if (!assess(s, &c, error))
                return false;
            if (c.is_metadata)
                break;
            if (is_better(&c, &best) && !is_row_of(&c, &best))
                best = c;
            if (c.parts_data && c.expected > 0)
                break;
        }
    *dialect = best.dialect;
    return best.width > 0 || nff_fail(error, "empty input: there is no header");
}

/* GSLIB and Geo-EAS: a title, the number of columns, a line naming each, and rows of numbers. */
static bool find_list(sample *s, nff_dialect *dialect) {
    char *end = NULL;
    const size_t names = s->count > 3 ? strtoul(s->lines[1], &end, 10) : 0;
    nff_error unused;
    if (names < 2 || names > s->count - 3 || !strchr(" \t", *end))
        return false;
    for (size_t i = 0; i < names; i++)
        if (!split_alone(s, s->lines[2 + i], ' ', &unused) ||
            nff_kind_of_cell(nff_row_cell(&s->row, 0)) != NFF_CELL_TEXT)
            return false;
    *dialect = (nff_dialect){.header = 2, .listed = names, .separator = ' '};
    return split_alone(s, s->lines[2 + names], ' ', &unused) && s->row.width == names &&
           nff_row_census(&s->row).of[NFF_CELL_NUMBER] > 0;
}

bool nff_detect_dialect(const char *const *lines, size_t count, nff_heading_test expected,
                        nff_dialect *dialect, nff_error *error) {
    sample s = {lines, count, expected, {0}};
    const bool ok = find_list(&s, dialect) || find_header(&s, dialect, error);
    nff_row_free(&s.row);
    return ok;
}
