#include "io/table/dialect.h"

#include "base/pool.h"
#include "io/file/cell.h"
#include "io/table/row.h"

#include <string.h>

enum { ROWS_COMPARED = 4 };

typedef struct {
    nff_dialect dialect;
    size_t expected, filled, width; /* cells */
    bool fits;                      /* a row below it has as many */
    bool heads_numbers;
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

static bool has_number(const nff_row *row) {
    for (size_t i = 0; i < row->width; i++)
        if (nff_is_number(nff_row_cell(row, i)))
            return true;
    return false;
}

static bool compare_with_rows(sample *s, candidate *c, nff_error *error) {
    const nff_row *row = &s->row;
    const char separator = c->dialect.separator;
    size_t compared = 0, longer = 0;
    for (size_t i = c->dialect.header + 1; i < s->count && compared < ROWS_COMPARED; i++) {
        if (!s->lines[i][0] || s->lines[i][0] == '#')
            continue;
        if (!split_alone(s, s->lines[i], separator, error))
            return false;
        compared++;
        c->heads_numbers |= has_number(row);
        c->fits |= row->count >= c->width && row->width <= c->width;
        longer += row->count == c->width + 1 && row->starts_quoted;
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
    c->width = s->row.width;
    for (size_t i = 0; i < c->width; i++) {
        const char *cell = nff_row_cell(&s->row, i);
        c->filled += *cell != '\0';
        c->expected += *cell && s->expected.test(s->expected.context, cell);
    }
    return c->width == 0 || compare_with_rows(s, c, error);
}

static bool is_better(const candidate *a, const candidate *b) {
    const candidate *both[] = {a, b};
    size_t merits[2][6];
    for (size_t i = 0; i < 2; i++) {
        const candidate *c = both[i];
        const size_t in_order[] = {c->fits ? c->expected : 0,
                                   c->expected,
                                   c->dialect.offset == 0 && c->width > 0,
                                   c->fits && c->width > 1,
                                   2 * c->filled > c->width,
                                   c->width};
        memcpy(merits[i], in_order, sizeof in_order);
    }
    for (size_t m = 0; m < NFF_LENGTH(merits[0]); m++)
        if (merits[0][m] != merits[1][m])
            return merits[0][m] > merits[1][m];
    return false;
}

/* Ends the search, so that a second table further down cannot hide the first. */
static bool is_convincing(const candidate *c) {
    return c->fits && c->dialect.offset == 0 && c->heads_numbers &&
           (c->expected > 1 || c->expected == c->width);
}

bool nff_detect_dialect(const char *const *lines, size_t count, nff_heading_test expected,
                        nff_dialect *dialect, nff_error *error) {
    sample s = {lines, count, expected, {0}};
    candidate best = {.dialect.separator = ','};
    bool ok = true;
    for (size_t i = 0; ok && i < count && !is_convincing(&best); i++)
        for (const char *separator = ",;\t| "; ok && *separator; separator++) {
            candidate c = {.dialect = {.header = i, .separator = *separator}};
            ok = assess(&s, &c, error);
            if (ok && is_better(&c, &best))
                best = c;
        }
    nff_row_free(&s.row);
    *dialect = best.dialect;
    return ok && (best.width > 0 || nff_fail(error, "empty input: there is no header"));
}
