/* Where a table keeps its readings, and what it says of each. */
#ifndef NFF_IO_READINGS_LAYOUT_H
#define NFF_IO_READINGS_LAYOUT_H

#include "io/readings/naming.h"
#include "io/readings/sensors.h"

enum { NFF_MOST_TRAITS = 12 };

typedef struct nff_transcript nff_transcript;

typedef struct {
    const char *name; /* of the file, for messages */
    const char *path; /* NULL for standard input */
    nff_table *table;
    const nff_choices *choices;
    const nff_sensors *sensors; /* NULL without --sites */
    bool only_sites;            /* as for nff_reader_want_sites */
    nff_transcript *transcript; /* to fill, or NULL */
} nff_readings_source;

/* A column that the table lacks leaves its list empty. */
typedef struct {
    nff_columns columns;
    nff_naming naming;
    nff_column_list draw, field, values, covariates, unit;
    nff_column_list side; /* has the < or > of censored readings */
    /* Fields are named by the headings of their columns. With `may_be_one_field`, names that are
     * only likely to be fields are dropped if there turns out to be just one. */
    bool headings_name_fields, may_be_one_field;

    /* A reading's place is given by one of these. */
    nff_column_list coords;
    const nff_station **stations; /* of a wide table: per column, or NULL */
    const nff_station *position;  /* of the only station */
    size_t key;                   /* the column of the sensors' table in which to find `station` */
    nff_column_list station;
    size_t dim;
    bool lonlat;

    nff_column_list traits; /* other columns, in which repeated readings may differ */
    bool *watched;          /* per column: it goes unread, so a number in it is an error */
} nff_table_layout;

/* A failure ends with a command that gets past it, if there is one. Free the layout either way. */
bool nff_lay_out(const nff_readings_source *source, nff_table_layout *layout, nff_error *error);
void nff_table_layout_free(nff_table_layout *layout);

#endif
