/* A table as it was typed, with what each cell of readings stands for, so that it can be given back
 * with changes. All of it is in memory. */
#ifndef NFF_IO_READINGS_TRANSCRIPT_H
#define NFF_IO_READINGS_TRANSCRIPT_H

#include "io/readings/layout.h"

/* Texts are offsets into the transcript's `text`. */
typedef struct {
    size_t text;
    nff_line_kind kind;
    size_t name;                   /* of a row's snapshot */
    size_t first_cell, cell_count; /* none unless it is a row that could be placed */
} nff_line;

typedef struct {
    size_t column, field, station; /* the last two are texts; a station may have no name */
    double point[NFF_MAX_DIM];
    bool is_gap;
} nff_typed_cell;

/* Starts as {0}. */
struct nff_transcript {
    char *text;
    nff_line *lines;
    nff_typed_cell *cells;
    double *covariates; /* cells × covariate_count, NaN where missing */
    size_t text_size, line_count, cell_count, covariate_count;
    size_t text_room, line_room, cell_room, covariate_room;

    /* Set once the table has been read. Columns count from the first with a heading. */
    nff_table_style style;
    size_t width;
    bool is_wide;
    nff_naming naming;
    nff_column_list side;     /* as in nff_table_layout */
    nff_column_list identity; /* the coordinates, the station, the field and its unit */
};

static inline const char *nff_typed(const nff_transcript *transcript, size_t text) {
    return transcript->text + text;
}

/* An nff_line_listener. */
bool nff_transcribe_line(void *transcript, const char *line, nff_line_kind kind, nff_error *error);

/* Adds a cell to the last line, and sets its texts. */
bool nff_transcribe_cell(nff_transcript *transcript, nff_typed_cell cell, const char *snapshot,
                         const char *field, const char *station, const double *covariates,
                         nff_error *error);

bool nff_transcript_rename(nff_transcript *transcript, const char *field, const char *name,
                           nff_error *error);

void nff_transcript_free(nff_transcript *transcript);

#endif
