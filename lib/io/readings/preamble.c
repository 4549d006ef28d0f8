#include "io/readings/preamble.h"

#include "io/file/cell.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

typedef struct {
    size_t labels, count;
    const char *label;
    double *values;
    size_t *columns;
} axis;

typedef struct {
    nff_pool *pool;
    size_t width;
    axis axes[2];
    bool names_stations;
} findings;

static bool read_number(const char *cell, double *value) {
    return (nff_parse_real(cell, '.', value) || nff_parse_real(cell, ',', value)) &&
           isfinite(*value);
}

/* Takes the numbers in cells [from, to) of a row, up to the first word. A point of the compass
 * after one would change its sign, so it voids them all. */
static void take_numbers(const findings *f, axis *a, const nff_row *row, size_t from, size_t to) {
    for (size_t c = from; c < to && a->count < f->width; c++) {
        const char *cell = nff_row_cell(row, c);
        if (read_number(cell, &a->values[a->count])) {
            a->columns[a->count++] = c;
        } else if (*cell) {
            a->labels += nff_is_listed("w,s,west,south", cell);
            return;
        }
    }
}

/* The numbers stand after their label, or else below it. A cell with a number in it is prose. */
static void read_labels(findings *f, const nff_row *row, const nff_row *below) {
    for (size_t c = 0; c < row->width; c++) {
        const char *cell = nff_row_cell(row, c);
        const nff_role role = nff_heading_meaning(cell).role;
        f->names_stations |= c == 0 && role == NFF_ROLE_STATION;
        const char *point = strchr(cell, '.');
        if ((role != NFF_ROLE_X && role != NFF_ROLE_Y) ||
            (point && isdigit((unsigned char)point[1])))
            continue;
        axis *a = &f->axes[role == NFF_ROLE_Y];
        const size_t before = a->count;
        take_numbers(f, a, row, c + 1, row->width);
        if (a->count == before)
            take_numbers(f, a, below, c, c + 1);
        if (a->count > before && a->labels++ == 0)
            a->label = nff_pool_text(f->pool, cell);
    }
}

static bool split_line(findings *f, const char *line, char separator, nff_row *row,
                       nff_error *error) {
    char *text = nff_pool_text(f->pool, line + strspn(line, "#"));
    if (!nff_pool_ok(f->pool, error))
        return false;
    for (char *mark = text; (mark = strpbrk(mark, ":=")); mark++)
        *mark = (char)(mark[1] == separator ? ' ' : separator);
    for (char *comma = text; separator == ' ' && (comma = strstr(comma, ", "));
         comma++) { /* The bar parts one number from the next. */
        comma[0] = ' ';
        comma[1] = '|';
    }
    row->open = false;
    return nff_row_split(row, text, separator, error);
}

static bool search(findings *f, const nff_table *table, char separator, nff_error *error) {
    size_t count = 0;
    const char *const *lines = nff_table_preamble(table, &count);
    nff_row rows[2] = {0};
    bool ok = true;
    for (size_t i = 0; ok && i <= count; i++) {
        ok = split_line(f, i < count ? lines[i] : "", separator, &rows[i % 2], error);
        if (ok && i > 0)
            read_labels(f, &rows[(i - 1) % 2], &rows[i % 2]);
    }
    nff_row_free(&rows[0]);
    nff_row_free(&rows[1]);
    return ok && nff_pool_ok(f->pool, error);
}

bool nff_read_preamble(const nff_table *table, nff_pool *pool, nff_preamble *preamble,
                       nff_error *error) {
    findings f = {.pool = pool, .width = nff_table_width(table)};
    char separator = nff_table_style_of(table).separator;
    const axis *x = &f.axes[0], *y = &f.axes[1];
    for (size_t d = 0; d < 2; d++) {
        f.axes[d].values = NFF_NEW(pool, double, f.width);
        f.axes[d].columns = NFF_NEW(pool, size_t, f.width);
    }
    *preamble =
        (nff_preamble){.stations = NFF_NEW(pool, nff_station, f.width), .columns = x->columns};
    if (!nff_pool_ok(pool, error) || !search(&f, table, separator, error))
        return false;
    /* They may be in prose. */
    if (x->labels + y->labels == 0 && separator != ' ' &&
        !search(&f, table, separator = ' ', error))
        return false;
    const bool aligned =
        separator != ' ' && memcmp(x->columns, y->columns, x->count * sizeof(size_t)) == 0;
    if (x->labels != 1 || y->labels != 1 || x->count != y->count || (x->count > 1 && !aligned))
        return true;
    preamble->count = x->count;
    preamble->lonlat = nff_are_lonlat(x->label, y->label);
    preamble->names_stations = f.names_stations;
    for (size_t i = 0; i < x->count; i++)
        preamble->stations[i] = (nff_station){.point = {x->values[i] + 0.0, y->values[i] + 0.0}};
    return true;
}
