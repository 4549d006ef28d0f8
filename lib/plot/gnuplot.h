/* Running gnuplot, and giving it text that it cannot take for a command. */
#ifndef NFF_PLOT_GNUPLOT_H
#define NFF_PLOT_GNUPLOT_H

#include "io/file/output.h"

#include <stdio.h>

/* Writes the parts that are not NULL or empty, joined by commas, as one string expression. Every
 * name from a user goes through here. The second form is for a tick's label, which gnuplot reads
 * as a format. */
void nff_gnuplot_text(FILE *script, const char *first, const char *second, const char *third);
void nff_gnuplot_tick(FILE *script, const char *text);

/* Runs what has been written to `script`, a temporary file, and copies the picture to `output`. */
bool nff_gnuplot_run(FILE *script, nff_output *output, nff_error *error);

#endif
