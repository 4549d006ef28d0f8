/* The cells that the tables of stats and spectra share. */
#ifndef NFF_STATS_CELLS_H
#define NFF_STATS_CELLS_H

#include "io/file/output.h"
#include "stats/summary.h"

/* "field", after "snapshot," for conditional draws. */
static inline void nff_print_label_headings(nff_output *output, const nff_summary *summary) {
    nff_output_print(output, "%sfield", summary->conditional ? "snapshot," : "");
}

static inline void nff_print_labels(nff_output *output, const nff_summary *summary,
                                    const nff_tally *tally) {
    if (summary->conditional) {
        nff_output_name(output, summary->name);
        nff_output_text(output, ",");
    }
    nff_output_name(output, tally->name);
}

/* These put a comma before each cell. */
static inline void nff_print_axis_headings(nff_output *output, size_t dim) {
    nff_output_print(output, "%.*s", (int)(2 * dim), ",x,y,z");
}

static inline void nff_print_reals(nff_output *output, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        nff_output_text(output, ",");
        nff_output_real(output, values[i] + 0.0);
    }
}

static inline bool nff_end_row(nff_output *output, nff_error *error) {
    return nff_output_write(output, "\n", 1, error);
}

#endif
