/* A fit's readings, and which of them it trusts. */
#ifndef NFF_GP_SCREEN_SCREENED_H
#define NFF_GP_SCREEN_SCREENED_H

#include "gp/prior/state.h"
#include "model/screen/stations.h"

/* Starts as {0}. */
typedef struct {
    nff_dataset all;      /* each station at one position, and without what came before a step */
    nff_dataset adjusted; /* the same, with odd stations brought to their neighbours' values */
    size_t calibration_count;
    nff_calibration *calibrations;
    bool *dropped, *suspect; /* per reading: left out of the fit, and beyond the field's tails */
    nff_pool pool;
} nff_screened;

/* Does what needs no model. Suspects are dropped for now. */
bool nff_screened_open(nff_screened *self, const nff_model *model, const nff_dataset *data,
                       const nff_fit_settings *settings, nff_error *error);

/* Adds the calibrations to a model's odd sensors. */
bool nff_screened_note_stations(const nff_screened *self, nff_gp_model *model, nff_error *error);

/* Judges every reading under a model that is ready, and sets its `wild_score`. `wild` gets those
 * that are now dropped, and `changed` how many are or are no longer. An `appeal` judges only those
 * that are dropped, by the score that the model has. */
bool nff_screened_judge(nff_screened *self, nff_gp_model *model, bool appeal, nff_wild_list *wild,
                        size_t *changed, nff_error *error);

void nff_screened_close(nff_screened *self);

#endif
