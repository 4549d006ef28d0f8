#include "answer/gaps.h"

#include "base/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Past this, the sensors move, and a row for each in every snapshot is not what anyone wants. */
enum { MOST_ADDED_PER_ROW = 20, ALWAYS_ADDED = 1000 };

/* A series is the rows of one field at one station. All of a wide table is one series. */
typedef struct {
    const char *field, *station; /* the station's name is empty if its position tells it */
    const double *point;
    size_t moment, line;
} row;

static int compare_series(const row *a, const row *b) {
    int order = strcmp(a->field, b->field);
    order = order ? order : strcmp(a->station, b->station);
    const size_t first = *a->station ? NFF_MAX_DIM - 1 : 0; /* a named station may have depths */
    return order ? order
                 : nff_compare_points(a->point + first, b->point + first, NFF_MAX_DIM - first);
}

static int by_series(const void *left, const void *right) {
    const row *a = left, *b = right;
    const int order = compare_series(a, b);
    return order                    ? order
           : a->moment != b->moment ? (a->moment > b->moment) - (a->moment < b->moment)
                                    : (a->line > b->line) - (a->line < b->line);
}

/* A name follows a station that was resurveyed. But names tell nothing if one is in two places at
 * once, as a town's is, or two are at one place in turn, as those of samples are. */
static bool names_tell_stations(const row *rows, size_t count, size_t series_by_position) {
    size_t series = 1;
    for (size_t i = 1; i < count; i++) {
        const bool same = compare_series(&rows[i - 1], &rows[i]) == 0;
        if (same && rows[i - 1].moment == rows[i].moment &&
            nff_compare_points(rows[i - 1].point, rows[i].point, NFF_MAX_DIM) != 0)
            return false;
        series += !same;
    }
    return series <= 2 * series_by_position;
}

static size_t sort_rows(const nff_transcript *t, bool by_name, row *rows, size_t count) {
    for (size_t i = 0; i < count; i++)
        rows[i].station =
            by_name ? nff_typed(t, t->cells[t->lines[rows[i].line].first_cell].station) : "";
    qsort(rows, count, sizeof *rows, by_series);
    size_t series = 1;
    for (size_t i = 1; i < count; i++)
        series += compare_series(&rows[i - 1], &rows[i]) != 0;
    return series;
}

static size_t list_rows(const nff_transcript *t, const nff_timeline *timeline, row *rows) {
    size_t count = 0;
    for (size_t l = 0; l < t->line_count; l++) {
        if (t->lines[l].cell_count == 0)
            continue;
        const nff_typed_cell *cell = &t->cells[t->lines[l].first_cell];
        rows[count++] = (row){nff_typed(t, cell->field), "", cell->point, timeline->of_line[l], l};
    }
    const size_t series = sort_rows(t, false, rows, count);
    sort_rows(t, true, rows, count);
    if (!names_tell_stations(rows, count, series))
        sort_rows(t, false, rows, count);
    return count;
}

/* The row goes with its snapshot, or with its station if that is how the table is arranged. */
static void add_row(const nff_transcript *t, nff_gaps *g, size_t moment, const row *like) {
    const nff_line *line = &t->lines[like->line];
    if (g->added) {
        const size_t place = !g->timeline.is_interleaved
                                 ? 2 * g->timeline.moments[moment].last_line + 1
                                 : 2 * like->line + (like->moment < moment);
        g->added[g->added_count] = (nff_added_row){place, moment, like->line, g->gap_count};
        for (size_t i = 0; i < line->cell_count; i++)
            g->gaps[g->gap_count + i] =
                (nff_gap){moment, line->first_cell + i, true, {NAN, NAN, NAN}};
    }
    g->added_count++;
    g->gap_count += line->cell_count;
}

/* Only counts, until there is room, and then gives up past `most`. */
static void add_rows(const nff_transcript *t, nff_gaps *g, const row *rows, size_t count,
                     size_t most) {
    for (size_t i = 0; i < count && g->added_count <= most; i++) {
        const bool is_first = i == 0 || compare_series(&rows[i - 1], &rows[i]) != 0;
        const bool is_last = i + 1 == count || compare_series(&rows[i], &rows[i + 1]) != 0;
        for (size_t m = 0; is_first && m < rows[i].moment; m++)
            add_row(t, g, m, &rows[i]);
        for (size_t m = rows[i].moment + 1; m < (is_last ? g->timeline.count : rows[i + 1].moment);
             m++)
            add_row(t, g, m, &rows[i]);
    }
}

static int by_place(const void *left, const void *right) {
    const nff_added_row *a = left, *b = right;
    const size_t first[] = {a->place, a->moment, a->like},
                 second[] = {b->place, b->moment, b->like};
    for (size_t i = 0; i < NFF_LENGTH(first); i++)
        if (first[i] != second[i])
            return first[i] < second[i] ? -1 : 1;
    return 0;
}

static bool find_varying(const nff_transcript *t, nff_gaps *g, const row *rows, size_t count,
                         nff_error *error) {
    nff_row cells[2] = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        ok = nff_row_split(&cells[i % 2], nff_typed(t, t->lines[rows[i].line].text),
                           t->style.separator, error);
        if (!ok || i == 0 || compare_series(&rows[i - 1], &rows[i]) != 0)
            continue;
        for (size_t c = 0; c < t->width; c++)
            g->varies[c] |= strcmp(nff_row_cell(&cells[0], c + t->style.row_names),
                                   nff_row_cell(&cells[1], c + t->style.row_names)) != 0;
    }
    for (size_t i = 0; i < t->identity.count; i++)
        g->varies[t->identity.items[i]] = false;
    nff_row_free(&cells[0]);
    nff_row_free(&cells[1]);
    return ok;
}

static void list_typed_gaps(const nff_transcript *t, nff_gaps *g) {
    g->gap_count = g->added_count = 0;
    for (size_t l = 0; l < t->line_count; l++)
        for (size_t c = t->lines[l].first_cell; c < t->lines[l].first_cell + t->lines[l].cell_count;
             c++) {
            if (t->cells[c].is_gap && g->gaps)
                g->gaps[g->gap_count] =
                    (nff_gap){g->timeline.of_line[l], c, false, {NAN, NAN, NAN}};
            g->gap_count += t->cells[c].is_gap;
        }
}

bool nff_find_gaps(const nff_transcript *t, bool numbers_are_times, const char *source, nff_gaps *g,
                   nff_error *error) {
    *g = (nff_gaps){0};
    row *rows = NFF_NEW(&g->pool, row, t->line_count);
    g->varies = NFF_NEW(&g->pool, bool, t->width);
    if (!nff_pool_ok(&g->pool, error) ||
        !nff_find_timeline(t, numbers_are_times, source, &g->pool, &g->timeline, error))
        return false;
    const size_t count = list_rows(t, &g->timeline, rows),
                 most = ALWAYS_ADDED + MOST_ADDED_PER_ROW * count;
    list_typed_gaps(t, g);
    add_rows(t, g, rows, count, most);
    const bool adds = g->added_count <= most;
    if (!adds) {
        nff_warn("%s: few sites recur, so no rows are added; only empty cells are filled", source);
        list_typed_gaps(t, g);
    }
    g->gaps = NFF_NEW(&g->pool, nff_gap, g->gap_count);
    g->added = NFF_NEW(&g->pool, nff_added_row, g->added_count);
    if (!nff_pool_ok(&g->pool, error))
        return false;
    list_typed_gaps(t, g);
    if (adds)
        add_rows(t, g, rows, count, most);
    qsort(g->added, g->added_count, sizeof *g->added, by_place);
    return g->added_count == 0 || find_varying(t, g, rows, count, error);
}
