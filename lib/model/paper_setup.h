/* The published model before its first step: settings, vectors, units and initial weights. */
#ifndef NFF_MODEL_PAPER_SETUP_H
#define NFF_MODEL_PAPER_SETUP_H

#include "model/paper.h"

/* Makes the model's state. */
bool nff_paper_set_up(nff_model *model, const nff_dataset *data, const nff_fit_settings *settings,
                      nff_error *error);

/* Sets the units of the axes and of the fields, read or not. With an equation, `load` gets the
 * typical size of its terms. */
bool nff_paper_choose_units(const nff_model *model, const nff_dataset *data, double *load,
                            nff_error *error);

#endif
