/* Which column of a table holds what: by the user's choice, by our names, or by usual names. */
#ifndef NFF_IO_TABLE_COLUMNS_H
#define NFF_IO_TABLE_COLUMNS_H

#include "cli/options.h"
#include "io/table/table.h"

/* nff-cat's flags. Starts as {0}. Lists of columns are separated by commas. */
typedef struct {
    const char *snapshot, *coords, *value, *field_column;
    const char *field;      /* the name of the only field, instead of k */
    const char *sites_path; /* the sensors' positions, if the table is wide */
    nff_texts missing, covariates;
} nff_choices;

typedef struct {
    size_t count;
    size_t items[NFF_MAX_FIELDS];
} nff_column_list;

/* Starts as {0}. A column that the table lacks leaves its list empty. */
typedef struct {
    nff_column_list snapshot, draw, field, coords, values, covariates;
} nff_columns;

/* An nff_heading_test whose context is the choices. */
bool nff_is_usual_heading(const void *choices, const char *cell);

/* Headings of row numbers and other bookkeeping, which hold no readings. */
bool nff_is_index_heading(const char *heading);

/* Names that a spreadsheet gives to a row of sums or means. */
bool nff_is_summary_name(const char *name);

bool nff_find_labels(const nff_table *table, const nff_choices *choices, nff_columns *columns,
                     nff_error *error);
bool nff_find_coords(const nff_table *table, const nff_choices *choices, nff_columns *columns,
                     nff_error *error);

/* Takes the column of each covariate, or NFF_NO_COLUMN where there is none. */
void nff_find_covariates(const nff_table *table, const nff_choices *choices, nff_columns *columns);

/* Call last: a column that is the only one left over holds the values. */
bool nff_find_values(const nff_table *table, const nff_choices *choices, nff_columns *columns,
                     nff_error *error);

bool nff_is_column_taken(const nff_columns *columns, size_t column);

/* Fails with the problem, the columns that there are, and the flag of nff-cat that chooses. */
bool nff_ask_for_column(const nff_table *table, const char *problem, const char *flag,
                        nff_error *error);

/* The current row's coordinates. A missing one is an error. */
bool nff_read_point(nff_table *table, const nff_column_list *coords, double *point,
                    nff_error *error);

#endif
