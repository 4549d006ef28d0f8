#include "gp/fit.h"

#include "base/report.h"
#include "gp/estimate/nuggets.h"
#include "gp/estimate/relief.h"
#include "gp/estimate/schedule.h"
#include "gp/estimate/start.h"
#include "gp/resume.h"
#include "gp/screen/screened.h"
#include "gp/time/fit.h"
#include "model/subset.h"

#include <stdlib.h>
#include <string.h>

/* What the second of two frames must gain in log-likelihood. A thin box holds sensors along a line,
 * unless the readings vary across it as much as along it, so a common unit may lose. */
static const double common_unit_price = -6, relief_price = 6;

/* In units of u_unit. A wrong equation shows as noise on u. */
static const double notable_u_noise = 0.1, most_u_noise = 0.7;

/* The readings are judged again if more than this share changed sides. */
static const double many_wild = 1e-3;

/* Everything that is made anew when other readings are trusted, or in another frame. */
typedef struct {
    nff_dataset data;
    nff_equation equation;
    nff_observations observations;
    nff_lineariser lineariser;
    nff_search search;
} attempt;

typedef struct {
    nff_model *model;
    const nff_fit_settings *settings;
    nff_screened record;
    bool common_unit; /* these two are of the frame that is being tried */
    nff_relief relief;
    size_t listed;       /* wild readings that needed no model */
    bool raised_u_noise; /* in any attempt */
    attempt now;
} fit;

static bool scale_covariates(nff_layout *layout, const nff_dataset *data, nff_error *error) {
    double *values = malloc((data->reading_count + 1) * sizeof *values);
    if (!values)
        return nff_out_of_memory(error);
    for (size_t c = 0; c < data->covariate_count; c++) {
        for (size_t i = 0; i < data->reading_count; i++)
            values[i] = data->covariates[i * data->covariate_count + c];
        layout->covariate[c] = nff_covariate_of(values, data->reading_count);
    }
    free(values);
    return true;
}

static bool open_attempt(fit *self, nff_error *error) {
    const nff_model *model = self->model;
    const nff_fit_settings *settings = self->settings;
    nff_gp_model *state = model->state;
    attempt *now = &self->now;
    double typical[NFF_MAX_FIELDS] = {0};
    state->layout.frame.relief = self->relief;
    if (!nff_dataset_subset(&now->data, &self->record.adjusted, self->record.dropped, NULL,
                            error) ||
        !scale_covariates(&state->layout, &self->record.all, error) ||
        (model->equation &&
         (!nff_choose_mesh(&settings->gp.grid, model->dim, &state->mesh, error) ||
          !nff_equation_open(&now->equation, model, NULL, error))) ||
        !nff_observations_make(&now->observations, model, &now->data, &now->equation, settings,
                               error) ||
        !nff_screened_note_stations(&self->record, state, error))
        return false;
    state->u_was_read = now->observations.node_count > 0;
    return (!state->u_was_read ||
            nff_lineariser_open(&now->lineariser, state, &now->equation, &now->data,
                                &now->observations, typical, error)) &&
           nff_gp_setup(model, &now->observations, settings, typical, error) &&
           nff_search_open(&now->search, state, &now->observations,
                           state->u_was_read ? &now->lineariser : NULL, error);
}

static void close_attempt(attempt *self) {
    nff_search_close(&self->search);
    nff_lineariser_close(&self->lineariser);
    nff_pool_free(&self->observations.pool);
    nff_equation_close(&self->equation);
    nff_dataset_free(&self->data);
    memset(self, 0, sizeof *self);
}

/* Starts anew, and takes the search's first steps, or `inherits` them from the last attempt. Only
 * the first time gives warnings. */
static bool fit_pilot(fit *self, bool inherits, nff_error *error) {
    nff_model last_model = *self->model;
    const size_t step = self->now.search.step, changes = self->now.search.changes;
    nff_report_mute(last_model.state != NULL);
    close_attempt(&self->now);
    bool ok = nff_gp_new(self->model, self->common_unit, error) && open_attempt(self, error);
    nff_report_mute(false);
    ok = ok && (!inherits ||
                nff_search_inherit(&self->now.search, last_model.state, step, changes, error));
    nff_gp_release(&last_model);
    while (ok && nff_schedule_in_pilot(&self->now.search))
        ok = nff_schedule_advance(&self->now.search, error);
    self->raised_u_noise |= self->now.search.raised_u_noise;
    return ok;
}

/* Fits the pilot in another frame, and goes back unless that gains its price. */
static bool try_frame(fit *self, bool common_unit, nff_relief relief, double price,
                      nff_error *error) {
    const double goal = nff_total_score(&self->now.search.best) + price;
    const bool was_common = self->common_unit;
    self->common_unit = common_unit;
    self->relief = relief;
    if (!fit_pilot(self, false, error))
        return false;
    if (nff_total_score(&self->now.search.best) > goal)
        return true;
    self->common_unit = was_common;
    self->relief = (nff_relief){0};
    return fit_pilot(self, false, error);
}

static bool choose_frame(fit *self, nff_error *error) {
    const nff_frame frame = nff_frame_of(&self->model->sensed, self->model->lonlat, false);
    nff_relief relief = {0};
    return fit_pilot(self, false, error) &&
           (self->model->equation || !nff_frame_is_thin(&frame) ||
            try_frame(self, true, relief, common_unit_price, error)) &&
           nff_propose_relief(self->model->state, &self->record.all, &relief, error) &&
           (relief.count == 0 || try_frame(self, self->common_unit, relief, relief_price, error));
}

/* Judges the readings, and if any change sides goes on with the others: from where the search is,
 * if they are few or it is an appeal. */
static bool screen(fit *self, bool appeal, bool *many, nff_error *error) {
    nff_gp_model *state = self->model->state;
    size_t changed = 0;
    self->settings->wild->count = self->listed;
    nff_progress(-1, "wild readings");
    if (!nff_gp_ready(state, error) ||
        !nff_screened_judge(&self->record, state, appeal, self->settings->wild, &changed, error))
        return false;
    const double score = state->wild_score;
    *many = !appeal && (double)changed > many_wild * (double)self->record.all.reading_count;
    if (changed > 0 && !fit_pilot(self, !*many, error))
        return false;
    ((nff_gp_model *)self->model->state)->wild_score = score;
    return true;
}

static bool screen_by_pilot(fit *self, nff_error *error) {
    bool many = !self->settings->keep_all;
    self->listed = self->settings->wild->count;
    for (size_t round = 0; round < 3 && many; round++)
        if (!screen(self, false, &many, error))
            return false;
    return true;
}

/* The pilot takes some of a skewed field's tail for wild, so before the last step the chosen
 * structure hears appeals. */
static bool run_search(fit *self, nff_checkpoint *checkpoint, nff_error *error) {
    nff_search *search = &self->now.search;
    if (checkpoint->resumed.first && !nff_search_resume(search, &checkpoint->resumed, error))
        return false;
    while (search->step + 1 < nff_schedule_length())
        if (!nff_schedule_advance(search, error) ||
            (nff_checkpoint_due(checkpoint) && !nff_search_save(search, checkpoint, error)))
            return false;
    bool many = false;
    bool ok = self->settings->wild->count == self->listed || screen(self, true, &many, error);
    while (ok && search->step < nff_schedule_length())
        ok = nff_schedule_advance(search, error);
    return ok;
}

static bool review(const fit *self, nff_error *error) {
    const nff_search *search = &self->now.search;
    const size_t failed = search->model->failed_snapshots,
                 count = search->observations->block_count;
    if (2 * failed > count)
        return nff_fail(error,
                        "the fit diverged: in %zu of %zu snapshots no k and f were found that "
                        "give the readings of u (%s); check --domain and the equation's options",
                        failed, count, search->lineariser->failure);
    const double unexplained = exp(search->model->fitted.theta[NFF_LOG_U_NOISE]);
    if (self->raised_u_noise && unexplained > most_u_noise)
        return nff_fail(error, "the fit diverged: the equation explains little of the readings of "
                               "u; check --domain and the equation's options");
    if (unexplained > notable_u_noise)
        nff_warn("the readings of u miss the equation by %.2g, which is taken as their noise; if "
                 "they are better than that, check --domain and the equation's options",
                 unexplained * search->model->u_unit);
    if (failed > 0)
        nff_warn("in %zu of %zu snapshots the search for the likeliest fields did not converge; "
                 "their readings of u count for less (%s)",
                 failed, count, search->lineariser->failure);
    if (search->held_out.member_count == 0)
        nff_warn("with only %zu snapshot%s none can be held out, and the model rests on the field "
                 "being alike from place to place",
                 count, count == 1 ? "" : "s");
    if (search->observations->site_count == search->model->layout.field_count)
        nff_warn("with a single site no correlation length can be learnt, and draws elsewhere rest "
                 "on a guess");
    return true;
}

static bool fit_time(fit *self, nff_error *error) {
    const nff_time_choice choice = (nff_time_choice)self->settings->gp.time;
    if (choice == NFF_TIME_YES && self->model->equation)
        nff_warn("the equation is steady, so --time has no effect");
    if (choice == NFF_TIME_NO || self->model->equation)
        return true;
    close_attempt(&self->now);
    return nff_dataset_subset(&self->now.data, &self->record.all, self->record.dropped, NULL,
                              error) &&
           nff_fit_dynamics(self->model->state, &self->now.data, self->settings, error);
}

bool nff_gp_fit(nff_model *model, const nff_dataset *data, const nff_fit_settings *settings,
                nff_checkpoint *checkpoint, nff_error *error) {
    const size_t u = model->equation ? nff_model_field(model, "u") : NFF_MAX_FIELDS;
    if (model->equation && (isfinite(settings->gp.lower[u]) || isfinite(settings->gp.upper[u])))
        nff_warn("u is the equation's solution, so bounds apply only to k and f");
    fit *self = calloc(1, sizeof *self);
    if (!self)
        return nff_out_of_memory(error);
    self->model = model;
    self->settings = settings;
    const bool ok = nff_check_bounds(data, settings, u, error) &&
                    nff_screened_open(&self->record, model, data, settings, error) &&
                    choose_frame(self, error) && screen_by_pilot(self, error) &&
                    run_search(self, checkpoint, error) && review(self, error) &&
                    nff_fit_nuggets(model->state, error) && nff_gp_ready(model->state, error) &&
                    fit_time(self, error);
    close_attempt(&self->now);
    nff_screened_close(&self->record);
    free(self);
    return ok;
}
