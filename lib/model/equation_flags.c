/* From the flags, and the tables that they name, to an equation. */
#include "model/equation.h"

#include "io/reader.h"
#include "io/readings/columns.h"
#include "numeric/formula.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The rows of a table of wells, or of corners, which have no rate. */
typedef struct {
    size_t dim, count, room;
    nff_well *rows;
} point_list;

static bool add_row(point_list *list, nff_table *table, const nff_column_list *coords, size_t rate,
                    nff_error *error) {
    nff_well *rows = nff_grow(list->rows, &list->room, list->count + 1, sizeof *rows);
    if (!rows)
        return nff_out_of_memory(error);
    list->rows = rows;
    nff_well *row = memset(&rows[list->count++], 0, sizeof *row);
    if (!nff_read_point(table, coords, row->point, error) ||
        (rate != NFF_NO_COLUMN && !nff_table_number(table, rate, &row->rate, error)))
        return false;
    if (!isnan(row->rate))
        return true;
    nff_error_set(error, NFF_FAILURE, "the rate is missing");
    return nff_table_blame(table, error);
}

static bool read_rows(point_list *list, nff_table *table, bool with_rate, nff_error *error) {
    const size_t rate = with_rate ? nff_table_column(table, "rate") : NFF_NO_COLUMN;
    const nff_choices usual = {0};
    nff_columns columns = {0};
    nff_column_list coords = {0};
    const bool ok = nff_columns_open(&columns, table, &usual, error) &&
                    nff_take_coords(&columns, &coords, error);
    nff_pool_free(&columns.pool);
    if (!ok)
        return false;
    if (coords.count == 0 || (with_rate && rate == NFF_NO_COLUMN)) {
        nff_error_set(error, NFF_FAILURE, "the header needs %s",
                      coords.count > 0 ? "a column named rate"
                                       : "coordinates named x, y and so on");
        return nff_table_blame(table, error);
    }
    list->dim = coords.count;
    for (bool found = false; nff_table_next(table, &found, error);) {
        if (!found)
            return true;
        if (!add_row(list, table, &coords, rate, error))
            break;
    }
    return false;
}

/* The caller frees the rows, even after a failure. */
static bool read_points(point_list *list, const char *path, bool with_rate, nff_error *error) {
    if (strcmp(path, "-") == 0)
        return nff_misuse(error, "expected a file, not standard input");
    nff_reader *reader = nff_reader_open(path, error);
    nff_table *table = reader ? nff_reader_table(reader, error) : NULL;
    const bool ok = table && read_rows(list, table, with_rate, error);
    nff_reader_close(reader);
    return ok && (list->count > 0 || nff_fail(error, "%s has no rows", path));
}

static bool read_wells(nff_pde *pde, const char *path, nff_pool *pool, nff_error *error) {
    point_list list = {0};
    const bool ok = read_points(&list, path, true, error);
    if (ok) {
        pde->well_count = list.count;
        pde->well_dim = list.dim;
        pde->wells = nff_pool_copy(pool, list.rows, list.count, sizeof *list.rows);
    }
    free(list.rows);
    return (ok && nff_pool_ok(pool, error)) || nff_fail_in(error, "--wells");
}

/* Whether c and d lie on opposite sides of the line through a and b. */
static bool straddle(const double *a, const double *b, const double *c, const double *d) {
    const double along[] = {b[0] - a[0], b[1] - a[1]};
    return (along[0] * (c[1] - a[1]) - along[1] * (c[0] - a[0])) *
               (along[0] * (d[1] - a[1]) - along[1] * (d[0] - a[0])) <
           0;
}

/* Corners that are out of order make edges that cross. */
static bool check_polygon(const point_list *list, const char *path, nff_error *error) {
    if (list->dim != 2 || list->count < 3)
        return nff_fail(error, "%s: a polygon needs 3 corners or more, each with just x and y",
                        path);
    for (size_t i = 1; i < list->count; i++)
        for (size_t j = i + 1; j < list->count; j++) {
            const double *a = list->rows[i - 1].point, *b = list->rows[i].point;
            const double *c = list->rows[j].point, *d = list->rows[(j + 1) % list->count].point;
            if (straddle(a, b, c, d) && straddle(c, d, a, b))
                return nff_fail(error,
                                "%s: the edges from corners %zu and %zu cross; list the corners in "
                                "order round the polygon",
                                path, i, j + 1);
        }
    return true;
}

static bool read_polygon(nff_region *region, const char *path, nff_pool *pool, nff_error *error) {
    point_list list = {0};
    const bool ok = read_points(&list, path, false, error) && check_polygon(&list, path, error);
    double *corners = ok ? NFF_NEW(pool, double, 2 * list.count) : NULL;
    for (size_t i = 0; corners && i < list.count; i++)
        memcpy(&corners[2 * i], list.rows[i].point, 2 * sizeof *corners);
    *region = (nff_region){.corner_count = list.count, .corners = corners};
    free(list.rows);
    return (ok && nff_pool_ok(pool, error)) || nff_fail_in(error, "--region");
}

/* Text that is no formula, and compares nothing, is the name of a file that is missing. */
static bool names_file(const char *text) {
    if (access(text, F_OK) == 0)
        return true;
    nff_error ignored;
    nff_expression *formula = nff_expression_of_position(text, NFF_MAX_DIM, &ignored);
    const bool is_formula = formula != NULL;
    nff_expression_free(formula);
    return !is_formula && !strpbrk(text, "<>=");
}

bool nff_region_read(nff_region *region, const char *text, nff_pool *pool, nff_error *error) {
    if (text && names_file(text))
        return read_polygon(region, text, pool, error);
    *region = (nff_region){.condition = text ? nff_pool_text(pool, text) : NULL};
    nff_region_test test = {0};
    const bool ok = nff_pool_ok(pool, error) && nff_region_open(&test, region, NFF_MAX_DIM, error);
    nff_region_close(&test);
    return ok;
}

/* Chained comparisons are spelt out, which is how every release reads them alike. */
static bool keep_formulas(nff_pde *pde, nff_pool *pool, nff_error *error) {
    for (nff_formula_kind kind = 0; kind < NFF_FORMULA_KINDS; kind++) {
        char plain[NFF_MAX_FORMULA + 1];
        if (!pde->formula[kind])
            continue;
        if (!nff_formula_unchain(pde->formula[kind], plain, error))
            return false;
        const bool vanishes = (kind == NFF_FLUX || kind == NFF_REACTION) && strcmp(plain, "0") == 0;
        pde->formula[kind] = vanishes ? NULL : nff_pool_text(pool, plain);
    }
    return nff_pool_ok(pool, error);
}

bool nff_pde_read(nff_pde *pde, const nff_pde_flags *flags, nff_pool *pool, nff_error *error) {
    *pde = (nff_pde){0};
    memcpy(pde->formula, flags->formula, sizeof pde->formula);
    if (!pde->formula[NFF_BOUNDARY])
        pde->formula[NFF_BOUNDARY] = "0";
    nff_formulas formulas;
    const bool ok = nff_formulas_open(&formulas, pde, NFF_MAX_DIM, error);
    nff_formulas_close(&formulas);
    return ok && keep_formulas(pde, pool, error) &&
           (!flags->wells || read_wells(pde, flags->wells, pool, error)) &&
           nff_region_read(&pde->region, flags->region, pool, error);
}
