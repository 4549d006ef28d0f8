#include "io/readings/columns.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

bool nff_columns_open(nff_columns *columns, const nff_table *table, const nff_choices *choices,
                      nff_error *error) {
    *columns = (nff_columns){.table = table, .choices = choices, .count = nff_table_width(table)};
    columns->meanings = NFF_NEW(&columns->pool, nff_meaning, columns->count);
    columns->taken = NFF_NEW(&columns->pool, bool, columns->count);
    if (!nff_pool_ok(&columns->pool, error))
        return false;
    for (size_t c = 0; c < columns->count; c++)
        columns->meanings[c] = nff_heading_meaning(nff_table_heading(table, c));
    return true;
}

nff_profile nff_column_profile(const nff_columns *columns, size_t column) {
    const nff_texts *missing = &columns->choices->missing;
    nff_profile profile = {0};
    const char *last = NULL;
    for (size_t row = 0; row < nff_table_preview_size(columns->table); row++) {
        const char *cell = nff_table_preview(columns->table, row, column);
        const char *mark = strpbrk(cell, ".,");
        nff_cell_kind kind = nff_kind_of_cell(cell);
        for (size_t i = 0; i < missing->count; i++)
            kind = strcmp(cell, missing->items[i]) == 0 ? NFF_CELL_MISSING : kind;
        profile.cells.of[kind]++;
        profile.changes += last && strcmp(cell, last) != 0;
        profile.has_decimals |= kind == NFF_CELL_NUMBER && mark && strpbrk(mark, "123456789");
        last = cell;
    }
    return profile;
}

bool nff_is_numeric(const nff_columns *columns, size_t column) {
    const nff_census cells = nff_column_profile(columns, column).cells;
    return cells.of[NFF_CELL_NUMBER] > 0 &&
           2 * cells.of[NFF_CELL_NUMBER] >= nff_filled_count(cells);
}

static void add_column(nff_column_list *list, size_t column) {
    if (list->count < NFF_LENGTH(list->items))
        list->items[list->count++] = column;
}

void nff_take_column(nff_columns *columns, size_t column, nff_column_list *list) {
    if (column != NFF_NO_COLUMN)
        columns->taken[column] = true;
    add_column(list, column);
}

nff_remedy nff_remedy_of(const nff_table *table, const char *flag, const nff_column_list *list) {
    nff_remedy remedy = {list->count > 0 ? flag : NULL, ""};
    for (size_t i = 0, used = 0; i < list->count && used < sizeof remedy.value; i++) {
        const char *heading = nff_table_heading(table, list->items[i]);
        if (used + strlen(heading) + 2 <= sizeof remedy.value)
            used += (size_t)sprintf(remedy.value + used, "%s%s", i ? "," : "", heading);
    }
    return remedy;
}

bool nff_ask(nff_columns *columns, const char *problem, const char *name, nff_remedy remedy,
             nff_error *error) {
    char found[400] = "";
    size_t used = 0, column = 0;
    for (; column < columns->count && used < sizeof found - 50; column++)
        used += (size_t)snprintf(found + used, sizeof found - used, "%s'%.40s'", column ? ", " : "",
                                 nff_table_heading(columns->table, column));
    columns->remedy = remedy;
    nff_error_set(error, NFF_FAILURE, "%s '%.64s' among %s%s", problem, name, found,
                  column < columns->count ? ", ..." : "");
    return nff_table_blame(columns->table, error);
}

/* The free columns that are called `name`, or else that in another case, or else with a unit. */
static nff_column_list find_name(const nff_columns *columns, const char *name) {
    nff_column_list found = {0};
    for (int pass = 0; pass < 3 && found.count == 0; pass++)
        for (size_t c = 0; c < columns->count; c++) {
            const char *heading = nff_table_heading(columns->table, c);
            if (!columns->taken[c] && (pass == 0   ? strcmp(heading, name) == 0
                                       : pass == 1 ? strcasecmp(heading, name) == 0
                                                   : nff_is_listed(name, heading)))
                add_column(&found, c);
        }
    return found;
}

/* The length of the first name in a list. A heading may itself hold commas. */
static size_t name_length(const nff_columns *columns, const char *names) {
    size_t length = strcspn(names, ",");
    for (size_t c = 0; c < columns->count; c++) {
        const char *heading = nff_table_heading(columns->table, c);
        const size_t own = strlen(heading);
        if (own > length && strncasecmp(names, heading, own) == 0 && strchr(",", names[own]))
            length = own;
    }
    return length;
}

bool nff_take_chosen(nff_columns *columns, const char *names, size_t most, nff_column_list *list,
                     nff_error *error) {
    for (const char *next = names; next; next = *next ? next + 1 : NULL) {
        char name[NFF_MAX_NAME + 1];
        const size_t length = name_length(columns, next);
        snprintf(name, sizeof name, "%.*s", (int)nff_min(length, NFF_MAX_NAME), next);
        next += length;
        if (list->count == most)
            return nff_misuse(error, "'%s' names more than %zu columns", names, most);
        const nff_column_list found = find_name(columns, name);
        if (found.count == 1)
            nff_take_column(columns, found.items[0], list);
        else if (found.count > 1 || !columns->lenient)
            return nff_ask(columns, found.count ? "more than one column is" : "no free column",
                           name, (nff_remedy){0}, error);
    }
    return true;
}

nff_column_list nff_find_role(const nff_columns *columns, nff_role role, nff_sureness least_sure) {
    nff_column_list found = {0};
    for (nff_sureness sureness = NFF_OUR_NAME; sureness <= least_sure && found.count == 0;
         sureness++)
        for (size_t c = 0; c < columns->count; c++)
            if (!columns->taken[c] && columns->meanings[c].role == role &&
                columns->meanings[c].sureness == sureness)
                add_column(&found, c);
    /* R heads its row numbers X, beside our x. */
    nff_column_list small = {0};
    for (size_t i = 0; i < found.count; i++)
        if (columns->meanings[found.items[i]].sureness == NFF_OUR_NAME &&
            islower((unsigned char)*nff_table_heading(columns->table, found.items[i])))
            add_column(&small, found.items[i]);
    return small.count > 0 ? small : found;
}

bool nff_take_usual(nff_columns *columns, nff_role role, const char *name, const char *flag,
                    nff_column_list *list, nff_error *error) {
    nff_column_list found = nff_find_role(columns, role, NFF_USUAL_NAME);
    if (list->count > 0 || found.count == 0)
        return true;
    if (found.count > 1) {
        found.count = 1;
        return nff_ask(columns, "more than one column could be", name,
                       nff_remedy_of(columns->table, flag, &found), error);
    }
    nff_take_column(columns, found.items[0], list);
    return true;
}

static const char longitude_words[] = "*longitude*,*lon*,*lng*,*long*,longitud";
static const char latitude_words[] = "*latitude*,*lat*,latitud";

bool nff_are_lonlat(const char *x_heading, const char *y_heading) {
    return nff_has_words(longitude_words, x_heading) && nff_has_words(latitude_words, y_heading);
}

/* A likely name must head numbers. Beside a usual x it must also be a latitude or a northing, since
 * "y error" is no second axis. */
static nff_column_list find_axis(const nff_columns *columns, nff_role role, bool x_is_likely) {
    const nff_column_list named = nff_find_role(columns, role, NFF_LIKELY_NAME);
    nff_column_list found = {0};
    for (size_t i = 0; i < named.count; i++) {
        const size_t c = named.items[i];
        if (columns->meanings[c].sureness != NFF_LIKELY_NAME ||
            (nff_is_numeric(columns, c) &&
             (x_is_likely ||
              nff_has_words("*latitude*,*lat*,*northing*", nff_table_heading(columns->table, c)))))
            add_column(&found, c);
    }
    return found;
}

/* Longitude and latitude if there are such, and else the first of each axis. */
static nff_remedy guess_coords(const nff_columns *columns) {
    nff_column_list guess = {0};
    for (size_t d = 0; d < 2; d++) {
        size_t best = NFF_NO_COLUMN;
        for (size_t c = columns->count; c-- > 0;) {
            const char *words = d == 0 ? longitude_words : latitude_words;
            if (columns->meanings[c].role == NFF_ROLE_X + d &&
                (nff_has_words(words, nff_table_heading(columns->table, c)) ||
                 !nff_has_words(words, nff_table_heading(columns->table, best))))
                best = c;
        }
        if (best != NFF_NO_COLUMN)
            add_column(&guess, best);
    }
    return nff_remedy_of(columns->table, "coords", &guess);
}

/* Without y, an x beside lon and lat may be anything, such as R's name for row numbers. */
static bool x_is_doubtful(const nff_columns *columns, const nff_column_list *y) {
    const nff_sureness sureness =
        y->count > 0 ? columns->meanings[y->items[0]].sureness : NFF_OUR_NAME;
    size_t rivals = 0;
    for (size_t c = 0; c < columns->count; c++)
        rivals += !columns->taken[c] && columns->meanings[c].role == NFF_ROLE_X &&
                  columns->meanings[c].sureness <= sureness && nff_is_numeric(columns, c);
    return rivals > 1 && sureness != NFF_OUR_NAME;
}

bool nff_take_coords(nff_columns *columns, nff_column_list *coords, nff_error *error) {
    static const char *const names[] = {"x", "y", "z"};
    if (coords->count > 0)
        return true;
    nff_column_list axes[NFF_MAX_DIM] = {find_axis(columns, NFF_ROLE_X, true)};
    const bool x_is_likely =
        axes[0].count == 0 || columns->meanings[axes[0].items[0]].sureness == NFF_LIKELY_NAME;
    size_t dim = axes[0].count > 0;
    for (size_t d = 1; d < NFF_MAX_DIM; d++) {
        axes[d] = find_axis(columns, (nff_role)(NFF_ROLE_X + d), x_is_likely);
        dim = axes[d].count > 0 ? d + 1 : dim;
    }
    if (dim == 1 && x_is_likely) /* such as "NO x" */
        return true;
    for (size_t d = 0; d < dim; d++)
        if (axes[d].count != 1 || (d == 0 && x_is_doubtful(columns, &axes[1])))
            return nff_ask(columns, axes[d].count ? "more than one column could be" : "no column",
                           names[d], guess_coords(columns), error);
    for (size_t d = 0; d < dim; d++)
        nff_take_column(columns, axes[d].items[0], coords);
    return true;
}

void nff_take_covariates(nff_columns *columns, nff_column_list *covariates) {
    const nff_texts *names = &columns->choices->covariates;
    for (size_t i = 0; i < names->count; i++) {
        const nff_column_list free = find_name(columns, names->items[i]);
        nff_take_column(columns,
                        free.count > 0 ? free.items[0]
                                       : nff_table_column(columns->table, names->items[i]),
                        covariates);
    }
}

bool nff_is_chosen_heading(const void *choices, const char *cell) {
    const nff_choices *c = choices;
    return nff_is_listed(c->snapshot, cell) || nff_is_listed(c->coords, cell) ||
           nff_is_listed(c->value, cell) || nff_is_listed(c->field_column, cell) ||
           nff_is_listed(c->station, cell);
}

bool nff_read_point(nff_table *table, const nff_column_list *coords, double *point,
                    nff_error *error) {
    for (size_t d = 0; d < coords->count; d++) {
        if (!nff_table_number(table, coords->items[d], &point[d], error))
            return false;
        if (isnan(point[d])) {
            nff_error_set(error, NFF_FAILURE, "the coordinate in column %s is missing",
                          nff_table_heading(table, coords->items[d]));
            return nff_table_blame(table, error);
        }
        point[d] += 0.0; /* −0 and 0 are one place */
    }
    return true;
}
