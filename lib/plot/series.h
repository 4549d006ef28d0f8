/* What one input holds that can be drawn. */
#ifndef NFF_PLOT_SERIES_H
#define NFF_PLOT_SERIES_H

#include "cli/selection.h"
#include "io/reader.h"

typedef enum {
    NFF_SERIES_SUMMARY,   /* a mean with its spread from stats, or chosen columns of any table */
    NFF_SERIES_SNAPSHOTS, /* a stream, or a long table */
    NFF_SERIES_SPECTRUM,  /* eigenvalues, with the rank as their place */
    NFF_SERIES_HISTORY,   /* one station through time, with the time as its place */
    NFF_SERIES_SCORES,    /* numbers per field, from stats --against or --score */
} nff_plot_series_kind;

/* A number that is not known is NaN. */
typedef struct {
    size_t path; /* counts the snapshots that were kept; for scores, the position of the column */
    double at[NFF_MAX_DIM];
    double value, std, low, high;
} nff_mark;

/* The marks of one field, in order of path and then place. */
typedef struct {
    char field[NFF_MAX_NAME + 1];
    const char *column; /* if they come from one that was chosen, else NULL */
    double overall;     /* that column for all stations, from nff-check, else NaN */
    size_t count, capacity;
    nff_mark *marks;
} nff_trace;

enum { NFF_MOST_PANELS = 36 };

/* Starts as {0}. */
typedef struct {
    const char *name;    /* of its file */
    const char *label;   /* NULL if it needs none */
    char band[64];       /* what low and high are */
    size_t coordinates;  /* that its sites have; 0 for spectra and scores */
    size_t dim, axis[2]; /* the coordinates to draw */
    char path_names[NFF_MOST_PANELS][sizeof "snapshot " + NFF_MAX_NAME];
    nff_plot_series_kind kind;
    bool lonlat, is_timed;          /* its places are degrees, or seconds since 1970 */
    char station[NFF_MAX_NAME + 1]; /* of a history */
    size_t trace_count;
    nff_trace traces[NFF_MAX_FIELDS];
} nff_plot_series;

/* The columns of scores. The list ends with NULL. */
extern const char *const nff_score_columns[];

typedef struct {
    nff_selection fields;   /* none: all */
    nff_texts columns;      /* of tables; none: the usual ones */
    const char *station;    /* whose history to draw, or NULL */
    const char *low, *high; /* tables that give the band of a history, or NULL */
    size_t paths;           /* snapshots to keep; 0: a few */

    /* Only this snapshot. If empty, the first input with conditional draws names its first. */
    char snapshot[NFF_MAX_NAME + 1];
} nff_choice;

/* Reads to the end, so that a failure upstream is seen. The series may be left without traces. */
bool nff_plot_series_read(nff_plot_series *series, const char *path, nff_choice *choice,
                          nff_error *error);

/* Finds the coordinates that vary, so that a slice of a volume becomes a map. Fails on a volume. */
bool nff_plot_series_find_axes(nff_plot_series *series, nff_error *error);

/* NULL if there is none. */
const nff_trace *nff_plot_series_trace(const nff_plot_series *series, const char *field,
                                       const char *column);

bool nff_plot_series_add(nff_plot_series *series, const char *field, const char *column,
                         nff_mark mark, nff_error *error);
bool nff_wants_field(nff_choice *choice, const char *field);

/* The columns of the outermost quantiles, if there are two, else NFF_NO_COLUMN. Sets `band`. */
void nff_find_band(nff_plot_series *series, const nff_table *table, size_t *low, size_t *high);

void nff_plot_series_free(nff_plot_series *series);

#endif
