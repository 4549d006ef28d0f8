#include "gp/resume.h"

#include "gp/estimate/schedule.h"
#include "gp/store.h"

#include <stdlib.h>
#include <string.h>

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

bool nff_search_save(const nff_search *search, nff_checkpoint *checkpoint, nff_error *error) {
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

bool nff_search_resume(nff_search *search, const nff_archive *state, nff_error *error) {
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
