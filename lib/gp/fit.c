#include "gp/fit.h"

#include "base/report.h"
#include "gp/estimate/schedule.h"
#include "gp/estimate/start.h"
#include "gp/store.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    nff_equation equation;
    nff_observations observations;
    nff_lineariser lineariser;
    nff_search search;
} fit;

/* Copies the linearisations to `numbers` or from them, and returns how many they are. */
static size_t exchange_linearisations(const nff_observations *observations, double *to,
                                      const double *from) {
    size_t count = 0;
    for (size_t i = 0; i < observations->block_count; i++) {
        nff_linearised *solution = observations->blocks[i].solution;
        if (!solution)
            continue;
        const size_t size = nff_linearised_size(solution->rows, observations->node_count);
        if (to) {
            memcpy(to + count, solution->value, size * sizeof *to);
            to[count + size] = solution->settled;
        } else if (from) {
            memcpy(solution->value, from + count, size * sizeof *from);
            solution->settled = from[count + size] != 0;
        }
        count += size + 1;
    }
    return count;
}

static bool save_checkpoint(const nff_search *search, nff_checkpoint *checkpoint,
                            nff_error *error) {
    const size_t count = exchange_linearisations(search->observations, NULL, NULL);
    double *numbers = malloc((count + 1) * sizeof *numbers);
    if (!numbers)
        return nff_out_of_memory(error);
    exchange_linearisations(search->observations, numbers, NULL);
    nff_archive state = {0};
    nff_candidate_save(&search->model->fitted, &search->model->layout, &state);
    nff_archive_put(&state, NFF_F64, numbers, count, "search.linearisations");
    nff_archive_put_count(&state, "search.step", search->step);
    nff_archive_put_count(&state, "search.changes", search->changes);
    nff_archive_put(&state, NFF_F64, &search->best, sizeof search->best / sizeof(double),
                    "search.best");
    nff_archive_put(&state, NFF_U64, search->changes_after, NFF_MOST_STEPS, "search.changes_after");
    free(numbers);
    return nff_checkpoint_save(checkpoint, &state, error);
}

static bool resume(nff_search *search, const nff_archive *state, nff_error *error) {
    const double *numbers =
        nff_archive_get(state, NFF_F64, exchange_linearisations(search->observations, NULL, NULL),
                        error, "search.linearisations");
    const uint64_t *changes_after =
        nff_archive_get(state, NFF_U64, NFF_MOST_STEPS, error, "search.changes_after");
    const nff_entry *best = nff_archive_find(state, NFF_F64, "search.best");
    if (!best || best->count != sizeof search->best / sizeof(double))
        return nff_fail(error, "bad checkpoint: it has no score");
    if (!numbers || !changes_after ||
        !nff_candidate_load(&search->model->fitted, &search->model->layout, state, error) ||
        !nff_archive_get_count(state, "search.step", 1, nff_schedule_length() - 1, &search->step,
                               error) ||
        !nff_archive_get_count(state, "search.changes", 0, SIZE_MAX, &search->changes, error))
        return nff_fail_in(error, "bad checkpoint");
    memcpy(search->changes_after, changes_after, sizeof search->changes_after);
    exchange_linearisations(search->observations, NULL, numbers);
    search->observations->u_floor = NFF_U_NOISE_FLOOR;
    memcpy(&search->best, best->data, sizeof search->best);
    return true;
}

static bool prepare(fit *self, const nff_model *model, const nff_dataset *data,
                    const nff_fit_settings *settings, nff_error *error) {
    nff_gp_model *state = model->state;
    const size_t u = model->equation ? nff_model_field(model, "u") : NFF_MAX_FIELDS;
    double typical[NFF_MAX_FIELDS] = {0};
    if (model->equation && (isfinite(settings->gp.lower[u]) || isfinite(settings->gp.upper[u])))
        nff_warn("u is the equation's solution, so bounds apply only to k and f");
    if (!nff_check_bounds(data, settings, u, error) ||
        (model->equation &&
         (!nff_choose_mesh(&settings->gp.grid, model->dim, &state->mesh, error) ||
          !nff_equation_open(&self->equation, model, NULL, error))) ||
        !nff_observations_make(&self->observations, model, data, &self->equation, settings, error))
        return false;
    state->u_was_read = self->observations.node_count > 0;
    return (!state->u_was_read || nff_lineariser_open(&self->lineariser, state, &self->equation,
                                                      data, &self->observations, typical, error)) &&
           nff_gp_setup(model, &self->observations, settings, typical, error) &&
           nff_search_open(&self->search, state, &self->observations,
                           state->u_was_read ? &self->lineariser : NULL, error);
}

static bool run_search(nff_search *search, nff_checkpoint *checkpoint, nff_error *error) {
    if (checkpoint->resumed.first && !resume(search, &checkpoint->resumed, error))
        return false;
    while (search->step < nff_schedule_length())
        if (!nff_schedule_advance(search, error) ||
            (search->step < nff_schedule_length() && nff_checkpoint_due(checkpoint) &&
             !save_checkpoint(search, checkpoint, error)))
            return false;
    return true;
}

static bool review(const nff_search *search, nff_error *error) {
    const size_t failed = search->model->failed_snapshots,
                 count = search->observations->block_count;
    if (2 * failed > count)
        return nff_fail(error,
                        "the fit diverged: in %zu of %zu snapshots no k and f were found that "
                        "give the readings of u (%s); check --domain and the equation's options",
                        failed, count, search->lineariser->failure);
    if (failed > 0)
        nff_warn("in %zu of %zu snapshots the search for the likeliest fields did not converge; "
                 "their readings of u count for less (%s)",
                 failed, count, search->lineariser->failure);
    if (search->held_out.member_count == 0)
        nff_warn("with only %zu snapshot%s none can be held out, and the model rests on the field "
                 "being alike from place to place",
                 count, count == 1 ? "" : "s");
    return true;
}

bool nff_gp_fit(nff_model *model, const nff_dataset *data, const nff_fit_settings *settings,
                nff_checkpoint *checkpoint, nff_error *error) {
    fit *self = calloc(1, sizeof *self);
    if (!self)
        return nff_out_of_memory(error);
    const bool ok = nff_gp_new(model, error) && prepare(self, model, data, settings, error) &&
                    run_search(&self->search, checkpoint, error) && review(&self->search, error) &&
                    nff_gp_ready(model->state, error);
    nff_search_close(&self->search);
    nff_lineariser_close(&self->lineariser);
    nff_pool_free(&self->observations.pool);
    nff_equation_close(&self->equation);
    free(self);
    return ok;
}
