/* A picture of several inputs: one panel for each field and kind of view. */
#ifndef NFF_PLOT_FIGURE_H
#define NFF_PLOT_FIGURE_H

#include "io/file/output.h"
#include "plot/series.h"

typedef enum { NFF_PICTURE_TEXT, NFF_PICTURE_SVG, NFF_PICTURE_PNG, NFF_PICTURE_PDF } nff_picture;

/* By the end of the name. "-" is text. */
bool nff_picture_of_path(const char *path, nff_picture *picture, nff_error *error);

typedef struct {
    nff_picture picture;
    size_t width, height; /* pixels, or characters for text; 0: to suit the panels */
    const char *title;    /* or NULL */
    const char *snapshot; /* the one that everything belongs to, or empty */
    size_t series_count;
    const nff_plot_series *series;
    const nff_plot_series *readings; /* drawn on top */
} nff_figure;

bool nff_figure_draw(const nff_figure *figure, nff_output *output, nff_error *error);

#endif
