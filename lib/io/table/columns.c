#include "io/table/columns.h"

#include "base/pool.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

typedef struct {
    const char *name, *usual, *flag;
} role;

enum { SNAPSHOT, DRAW, FIELD, X, Y, Z, VALUE };

static const role roles[] = {
    [SNAPSHOT] = {"snapshot", "snapshot,date,time,datetime,date_time,date time,timestamp,day",
                  "--snapshot COL"},
    [DRAW] = {"draw", "draw", NULL},
    [FIELD] = {"field", "field,variable,parameter", "--field-column COL"},
    [X] = {"x", "x,lon,long,lng,longitude,easting", "--coords COL,COL"},
    [Y] = {"y", "y,lat,latitude,northing", "--coords COL,COL"},
    [Z] = {"z", "z", "--coords COL,COL,COL"},
    [VALUE] = {"value", "value,values,val,reading,measurement,observation,obs", "--value COL"},
};

/* In any case, and with or without a unit, as in "x (m)". */
static bool is_listed(const char *list, const char *heading) {
    const size_t whole = strlen(heading);
    size_t bare = strcspn(heading, "([");
    while (bare > 0 && heading[bare - 1] == ' ')
        bare--;
    while (list && *list) {
        const size_t length = strcspn(list, ",");
        if ((length == whole || length == bare) && strncasecmp(list, heading, length) == 0)
            return true;
        list += length + (list[length] == ',');
    }
    return false;
}

bool nff_is_usual_heading(const void *choices, const char *cell) {
    const nff_choices *c = choices;
    for (size_t r = 0; r < NFF_LENGTH(roles); r++)
        if (is_listed(roles[r].usual, cell))
            return true;
    return is_listed(c->snapshot, cell) || is_listed(c->coords, cell) ||
           is_listed(c->value, cell) || is_listed(c->field_column, cell);
}

bool nff_is_index_heading(const char *heading) {
    return !*heading || is_listed("#,x,...1,unnamed: 0,index,row,rownames,record,no,id", heading);
}

bool nff_is_summary_name(const char *name) {
    return is_listed("total,totals,grand total,sum,mean,average", name);
}

bool nff_is_column_taken(const nff_columns *columns, size_t column) {
    const nff_column_list *lists[] = {&columns->snapshot, &columns->draw,   &columns->field,
                                      &columns->coords,   &columns->values, &columns->covariates};
    for (size_t l = 0; l < NFF_LENGTH(lists); l++)
        for (size_t i = 0; i < lists[l]->count; i++)
            if (lists[l]->items[i] == column)
                return true;
    return false;
}

bool nff_ask_for_column(const nff_table *table, const char *problem, const char *flag,
                        nff_error *error) {
    char found[400] = "";
    size_t used = 0, column = 0;
    for (; column < nff_table_width(table) && used < sizeof found - 50; column++)
        used += (size_t)snprintf(found + used, sizeof found - used, "%s'%.40s'", column ? ", " : "",
                                 nff_table_heading(table, column));
    nff_error_set(error, NFF_FAILURE, "%s among %s%s; %s%s", problem, found,
                  column < nff_table_width(table) ? ", ..." : "",
                  flag ? "choose with nff-cat " : "rename one", flag ? flag : "");
    return nff_table_blame(table, error);
}

static bool ask(const nff_table *table, const char *what, const char *name, const char *flag,
                nff_error *error) {
    char problem[128];
    snprintf(problem, sizeof problem, "%s '%.64s'", what, name);
    return nff_ask_for_column(table, problem, flag, error);
}

/* How many free columns are called `name`, or else that in another case, or else one of `usual`. */
static size_t search(const nff_table *table, const nff_columns *columns, const char *name,
                     const char *usual, size_t *found) {
    size_t count = 0;
    for (int pass = name ? 0 : 2; pass < 3 && count == 0; pass++)
        for (size_t column = 0; column < nff_table_width(table); column++) {
            const char *heading = nff_table_heading(table, column);
            const bool match = pass == 0   ? strcmp(heading, name) == 0
                               : pass == 1 ? strcasecmp(heading, name) == 0
                                           : is_listed(usual, heading);
            if (match && !nff_is_column_taken(columns, column) && count++ == 0)
                *found = column;
        }
    return count;
}

static bool take_role(const nff_table *table, const role *r, nff_columns *columns,
                      nff_column_list *list, nff_error *error) {
    const size_t count = search(table, columns, r->name, r->usual, &list->items[list->count]);
    list->count += count == 1;
    return count < 2 || ask(table, "more than one column could be", r->name, r->flag, error);
}

static bool take_chosen(const nff_table *table, const char *names, const role *r, size_t most,
                        nff_columns *columns, nff_column_list *list, nff_error *error) {
    /* A heading may itself hold a comma. */
    const char *stops = nff_table_column(table, names) == NFF_NO_COLUMN ? "," : "";
    for (const char *next = names;; next++) {
        char name[NFF_MAX_NAME + 1];
        const size_t length = strcspn(next, stops);
        snprintf(name, sizeof name, "%.*s", (int)nff_min(length, NFF_MAX_NAME), next);
        if (list->count == most)
            return nff_misuse(error, "'%s' names more than %zu columns", names, most);
        const size_t count = search(table, columns, name, name, &list->items[list->count]);
        if (count != 1)
            return ask(table, count ? "more than one column is" : "no free column", name, r->flag,
                       error);
        list->count++;
        next += length;
        if (!*next)
            return true;
    }
}

static bool take_unchosen(const nff_table *table, const nff_choices *choices, const role *r,
                          nff_columns *columns, nff_column_list *list, nff_error *error) {
    /* A column chosen for another use, such as time as a coordinate, is not free. */
    nff_columns others = *columns;
    for (size_t column = 0; column < nff_table_width(table); column++) {
        const char *heading = nff_table_heading(table, column);
        if (others.values.count < NFF_MAX_FIELDS &&
            (is_listed(choices->coords, heading) || is_listed(choices->value, heading)))
            others.values.items[others.values.count++] = column;
    }
    return list->count > 0 || take_role(table, r, &others, list, error);
}

bool nff_find_labels(const nff_table *table, const nff_choices *choices, nff_columns *columns,
                     nff_error *error) {
    nff_column_list *snapshot = &columns->snapshot, *field = &columns->field;
    return (!choices->snapshot || take_chosen(table, choices->snapshot, &roles[SNAPSHOT],
                                              NFF_MAX_FIELDS, columns, snapshot, error)) &&
           (!choices->field_column ||
            take_chosen(table, choices->field_column, &roles[FIELD], 1, columns, field, error)) &&
           take_unchosen(table, choices, &roles[SNAPSHOT], columns, snapshot, error) &&
           take_unchosen(table, choices, &roles[DRAW], columns, &columns->draw, error) &&
           take_unchosen(table, choices, &roles[FIELD], columns, field, error);
}

bool nff_find_coords(const nff_table *table, const nff_choices *choices, nff_columns *columns,
                     nff_error *error) {
    nff_column_list *coords = &columns->coords;
    if (choices->coords)
        return take_chosen(table, choices->coords, &roles[X], NFF_MAX_DIM, columns, coords, error);
    /* Without y, an x beside lon and lat may be anything, such as R's name for row numbers. */
    size_t unused = 0;
    if (!search(table, columns, "y", NULL, &unused) &&
        search(table, columns, NULL, roles[Y].usual, &unused) &&
        search(table, columns, NULL, roles[X].usual, &unused) > 1)
        return ask(table, "more than one column could be", "x", roles[X].flag, error);
    size_t dim = 1;
    for (size_t d = 0; d < NFF_MAX_DIM; d++) {
        nff_column_list axis = {0};
        if (!take_unchosen(table, choices, &roles[X + d], columns, &axis, error))
            return false;
        if (axis.count > 0 && coords->count == d)
            coords->items[coords->count++] = axis.items[0];
        dim = axis.count > 0 ? d + 1 : dim;
    }
    return coords->count == dim ||
           ask(table, "no column", roles[X + coords->count].name,
               dim == 1 ? "--coords COL,COL, --snapshot COL and --value COL, or for a wide table "
                          "with --sites FILE"
                        : roles[X].flag,
               error);
}

void nff_find_covariates(const nff_table *table, const nff_choices *choices, nff_columns *columns) {
    for (size_t i = 0; i < choices->covariates.count; i++)
        columns->covariates.items[columns->covariates.count++] =
            nff_table_column(table, choices->covariates.items[i]);
}

static bool may_hold_values(const char *heading) {
    return !nff_is_index_heading(heading) &&
           !is_listed("station,station_id,site,site_id,sensor,sensor_id,code,name,elevation,"
                      "altitude,flag,quality,note,notes,comment,unit,units",
                      heading);
}

bool nff_find_values(const nff_table *table, const nff_choices *choices, nff_columns *columns,
                     nff_error *error) {
    nff_column_list *values = &columns->values;
    const role *r = &roles[VALUE];
    if (choices->value)
        return take_chosen(table, choices->value, r, NFF_MAX_FIELDS, columns, values, error);
    if (!take_role(table, r, columns, values, error))
        return false;
    size_t left_over = 0;
    for (size_t column = 0; values->count == 0 && column < nff_table_width(table); column++)
        if (!nff_is_column_taken(columns, column) &&
            may_hold_values(nff_table_heading(table, column)) && left_over++ == 0)
            values->items[0] = column;
    values->count += left_over == 1;
    return values->count > 0 || ask(table, "no column", r->name, r->flag, error);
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
