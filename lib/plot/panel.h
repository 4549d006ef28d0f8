/* The gnuplot commands for one panel of a figure. */
#ifndef NFF_PLOT_PANEL_H
#define NFF_PLOT_PANEL_H

#include "plot/figure.h"

#include <stdio.h>

/* The usual size of a panel in text, in characters. */
enum { NFF_TEXT_WIDTH = 79, NFF_TEXT_HEIGHT = 23 };

typedef enum { NFF_VIEW_CURVES, NFF_VIEW_SPECTRUM, NFF_VIEW_BARS, NFF_VIEW_MAP } nff_view;

/* Curves and spectra overlay every series that has the field, and bars every series that has the
 * score. A map shows one series. */
typedef struct {
    nff_view view;
    const nff_plot_series *series; /* the first that it shows */
    const nff_trace *trace;
    size_t path; /* the snapshot of a map, or the score of bars */
    bool of_std; /* a map of the std, not the mean */
    double corner[2], size[2],
        picture[2]; /* in pixels, from the lower left: its own, and the whole's */
} nff_plot_panel;

nff_view nff_view_of(const nff_plot_series *series);

/* Sets the label of axis 'x' or 'y' to the name of one of the series' coordinates. */
void nff_label_coordinate(FILE *script, char axis, const nff_plot_series *series,
                          size_t coordinate);

/* The size in pixels that suits a map and its margins. */
void nff_size_map(const nff_plot_panel *panel, double size[2]);

void nff_draw_curves(FILE *script, const nff_figure *figure, const nff_plot_panel *panel);
void nff_draw_spectrum(FILE *script, const nff_figure *figure, const nff_plot_panel *panel);
void nff_draw_bars(FILE *script, const nff_figure *figure, const nff_plot_panel *panel);
bool nff_draw_map(FILE *script, const nff_figure *figure, const nff_plot_panel *panel,
                  nff_error *error);

#endif
