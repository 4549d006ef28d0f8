/* Hands out a table's columns, each to one use: by the user's choice, by name, or by content. */
#ifndef NFF_IO_READINGS_COLUMNS_H
#define NFF_IO_READINGS_COLUMNS_H

#include "base/pool.h"
#include "io/readings/choices.h"
#include "io/table/content.h"
#include "io/table/headings.h"
#include "io/table/table.h"

typedef struct {
    size_t count;
    size_t items[NFF_MAX_FIELDS];
} nff_column_list;

static inline size_t nff_first_column(const nff_column_list *list) {
    return list->count > 0 ? list->items[0] : NFF_NO_COLUMN;
}

typedef struct {
    const nff_table *table;
    const nff_choices *choices;
    size_t count;
    nff_meaning *meanings;
    bool *taken;
    bool lenient;      /* a chosen column may be absent, as from a table of sites */
    nff_remedy remedy; /* for the last failure */
    nff_pool pool;
} nff_columns;

/* The caller frees `pool`, even after a failure. */
bool nff_columns_open(nff_columns *columns, const nff_table *table, const nff_choices *choices,
                      nff_error *error);

/* What a column holds in the table's first rows. */
typedef struct {
    nff_census cells;
    size_t changes; /* from one row to the next */
    bool has_decimals;
} nff_profile;

nff_profile nff_column_profile(const nff_columns *columns, size_t column);

/* Whether most of its cells that are not missing are numbers. */
bool nff_is_numeric(const nff_columns *columns, size_t column);

void nff_take_column(nff_columns *columns, size_t column, nff_column_list *list);

/* Takes up to `most` columns that the user listed, if `names` is not NULL. */
bool nff_take_chosen(nff_columns *columns, const char *names, size_t most, nff_column_list *list,
                     nff_error *error);

/* The free columns with the surest names for a role, down to `least_sure`. */
nff_column_list nff_find_role(const nff_columns *columns, nff_role role, nff_sureness least_sure);

/* Takes the column that has one of the role's usual names, if there is one and `list` is empty. */
bool nff_take_usual(nff_columns *columns, nff_role role, const char *name, const char *flag,
                    nff_column_list *list, nff_error *error);

/* Leaves `coords` empty if no column is named as one. */
bool nff_take_coords(nff_columns *columns, nff_column_list *coords, nff_error *error);

bool nff_are_lonlat(const char *x_heading, const char *y_heading);

/* Takes each covariate's column, or lists NFF_NO_COLUMN for it. */
void nff_take_covariates(nff_columns *columns, nff_column_list *covariates);

/* The flag that chooses these columns. */
nff_remedy nff_remedy_of(const nff_table *table, const char *flag, const nff_column_list *list);

/* Fails with "PROBLEM 'NAME' among" the headings. */
bool nff_ask(nff_columns *columns, const char *problem, const char *name, nff_remedy remedy,
             nff_error *error);

/* An nff_heading_test whose context is the choices. */
bool nff_is_chosen_heading(const void *choices, const char *cell);

/* The current row's coordinates. A missing one is an error. */
bool nff_read_point(nff_table *table, const nff_column_list *coords, double *point,
                    nff_error *error);

#endif
