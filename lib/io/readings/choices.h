/* The flags that say how to read a table. */
#ifndef NFF_IO_READINGS_CHOICES_H
#define NFF_IO_READINGS_CHOICES_H

#include "cli/options.h"

/* Starts as {0}. Lists of columns are separated by commas. */
typedef struct {
    const char *snapshot, *coords, *value, *field_column, *station;
    const char *field;      /* the name of the only field, instead of k */
    const char *sites_path; /* the stations' names and positions */
    const char *position;   /* of the only station */
    int dates;              /* an nff_date_order */
    nff_texts missing, ignored, covariates;
} nff_choices;

/* Rows of an option table, given the address of the choices. The last two stand apart, since a tool
 * that has a model takes those names from it. */
// clang-format off
#define NFF_TABLE_OPTIONS(choices) \
    {"snapshot", "COL", NFF_OPTION_TEXT, &(choices)->snapshot, \
     .help = "The column that names the snapshots. Several, as in date,time, are joined."}, \
    {"dates", "auto|dmy|mdy|ymd", NFF_OPTION_CHOICE, &(choices)->dates, .fallback = "auto", \
     .help = "The order of day, month and year in dates such as 01/02/2024. Once it is given, " \
             "snapshots are named by ISO dates."}, \
    {"coords", "COL,COL", NFF_OPTION_TEXT, &(choices)->coords, \
     .help = "The 1 to 3 columns of coordinates, in the table or in the file of --sites."}, \
    {"sites", "FILE", NFF_OPTION_TEXT, &(choices)->sites_path, \
     .help = "A table of the stations' names and coordinates, for a table that has a column per " \
             "station or a column of their names."}, \
    {"station", "COL", NFF_OPTION_TEXT, &(choices)->station, \
     .help = "The column that names each reading's station."}, \
    {"position", "X,Y", NFF_OPTION_TEXT, &(choices)->position, \
     .help = "Where the station stands, for a table of one station without coordinates."}, \
    {"value", "COL", NFF_OPTION_TEXT, &(choices)->value, \
     .help = "The column of readings, or the variable in NetCDF. Several, as in u,v, become " \
             "fields of those names."}, \
    {"field-column", "COL", NFF_OPTION_TEXT, &(choices)->field_column, \
     .help = "The column that names each reading's field. Several are joined."}, \
    {"ignore", "COL", NFF_OPTION_TEXTS, &(choices)->ignored, \
     .help = "Leave out this column, or several, as in battery,signal. May be repeated."}, \
    {"missing", "VALUE", NFF_OPTION_TEXTS, &(choices)->missing, \
     .help = "A number or word, such as -9999, that marks a missing reading in a table. May be " \
             "repeated."}
#define NFF_FIELD_OPTION(choices) \
    {"field", "NAME", NFF_OPTION_TEXT, &(choices)->field, \
     .help = "Name the field of a table that has no field column, instead of k."}
#define NFF_COVARIATE_OPTION(choices) \
    {"covariate", "NAME", NFF_OPTION_TEXTS, &(choices)->covariates, \
     .help = "Something known at every reading, such as elevation: a column of the table or of " \
             "the file of --sites, or a field of the stream. May be repeated."}
// clang-format on

/* A flag that would get past an error. */
typedef struct {
    const char *flag; /* without the dashes; NULL if there is none */
    char value[NFF_MAX_NAME + 1];
} nff_remedy;

/* Sets the flag, which points into `remedy` from then on. */
bool nff_apply_remedy(nff_choices *choices, const nff_remedy *remedy);

/* Ends the message with "; LEAD nff-cat FLAGS FILE", ready for a shell, and returns false. `path`
 * is NULL for standard input, and `remedy` may be. */
bool nff_advise(const nff_choices *choices, const nff_remedy *remedy, const char *lead,
                const char *path, nff_error *error);

/* Warns of each flag that was given and is not in the list `used`, for input of this kind. */
void nff_warn_of_unused(const nff_choices *choices, const char *used, const char *name,
                        const char *kind);

bool nff_is_covariate(const nff_choices *choices, const char *field);

#endif
