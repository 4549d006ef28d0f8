/* One station through time, from a table of readings, of filled gaps, or of statistics. */
#ifndef NFF_PLOT_HISTORY_H
#define NFF_PLOT_HISTORY_H

#include "plot/series.h"

/* Whether it is a long table from nff-fill. */
bool nff_is_filled_table(const nff_table *table);

/* Of the choice's station, or else of the first. Its snapshot, if any, is a range as for --select.
 */
bool nff_read_history(nff_plot_series *series, nff_table *table, nff_choice *choice,
                      nff_error *error);

#endif
