/* The published model before its first step: settings, vectors, units and initial weights. */
#ifndef NFF_PAPER_SETUP_H
#define NFF_PAPER_SETUP_H

#include "paper/state.h"

/* Makes the model's state. */
bool nff_paper_set_up(nff_model *model, const nff_dataset *data, const nff_fit_settings *settings,
                      nff_error *error);

/* The typical size of an equation's terms, and of the variation in u. */
typedef struct {
    double load, u;
} nff_paper_sizes;

/* Sets the units of the axes and of the fields, read or not, and with an equation `size`. `volumes`
 * is read only then. */
bool nff_paper_choose_units(const nff_model *model, const nff_dataset *data,
                            const nff_volumes *volumes, nff_paper_sizes *size, nff_error *error);

#endif
