/* Adam over shuffled batches. Every random number is named by its epoch or step, so the weights,
 * the moments and the step number are all that a checkpoint needs. */
#include "base/report.h"
#include "paper/equation/review.h"
#include "paper/setup.h"
#include "paper/step.h"

#include <math.h>
#include <string.h>

typedef struct {
    const nff_model *model;
    const nff_dataset *data;
    nff_paper *paper;
    nff_paper_step *step;
    uint64_t key;
    size_t steps, steps_per_epoch, *order, ordered_for; /* the last is an epoch, from 1 */
    float *gradient;
    nff_adam adam;         /* its step is the number taken */
    nff_paper_loss so_far; /* this epoch's share of the mean */
    double first_loss;
} trainer;

/* The batch of a step, counted from 0. */
static nff_paper_batch batch_of(trainer *t, size_t step) {
    const size_t count = t->data->snapshot_count, epoch = step / t->steps_per_epoch + 1;
    if (t->ordered_for != epoch) {
        nff_rng rng = nff_rng_stream(nff_key_text(t->key, "order"), epoch);
        for (size_t i = 0; i < count; i++)
            t->order[i] = i;
        nff_rng_shuffle(&rng, t->order, count, count);
        t->ordered_for = epoch;
    }
    const size_t size = t->paper->training.batch, first = step % t->steps_per_epoch * size;
    return (nff_paper_batch){t->order + first, nff_min(size, count - first), nff_key(t->key, step)};
}

static double learning_rate(const nff_paper_training *training, double done) {
    if (done <= training->decay_from)
        return training->rate;
    return training->rate * (1 - done) / (1 - training->decay_from);
}

/* From the loss per snapshot in standard units. */
static double likelihood_per_reading(const trainer *t, double loss) {
    const nff_dataset *data = t->data;
    size_t readings[NFF_MAX_FIELDS] = {0};
    for (size_t i = 0; i < data->reading_count; i++)
        readings[data->sensor_field[data->sensor[i]]]++;
    double total = -loss * (double)data->snapshot_count;
    for (size_t f = 0; f < data->field_count; f++)
        total -= (double)readings[f] * log(t->paper->unit[f].scale);
    return total / (double)data->reading_count;
}

static bool diverged(const trainer *t, nff_error *error) {
    return nff_fail(error, "the fit diverged in epoch %zu; try a smaller --rate%s",
                    (t->adam.step - 1) / t->steps_per_epoch + 1,
                    t->model->equation ? ", --w-equ or --w-bnd" : "");
}

static void show_progress(const trainer *t) {
    const nff_paper *paper = t->paper;
    const double done = (double)t->adam.step / (double)t->steps;
    const size_t epoch = (t->adam.step - 1) / t->steps_per_epoch + 1;
    if (epoch == 1)
        nff_progress(done, "epoch 1");
    else if (paper->lifting.base)
        nff_progress(done, "epoch %zu, data <= %.3f, energy %.3g", epoch, paper->last.data,
                     paper->last.equation);
    else if (t->model->equation)
        nff_progress(done, "epoch %zu, data <= %.3f, equation %.2g, boundary %.2g", epoch,
                     paper->last.data, paper->last.equation, paper->last.boundary);
    else
        nff_progress(done, "epoch %zu, log-likelihood >= %.3f", epoch, paper->likelihood);
}

static bool take_step(trainer *t, nff_error *error) {
    nff_paper *paper = t->paper;
    const nff_paper_batch batch = batch_of(t, t->adam.step);
    t->adam.rate = learning_rate(&paper->training, (double)t->adam.step / (double)t->steps);
    t->adam.step++;
    nff_paper_loss loss;
    if (!nff_paper_step_run(t->step, &batch, &t->adam, &loss, t->gradient, error))
        return false;
    if (!isfinite(nff_paper_total(paper, loss)))
        return diverged(t, error);
    if (t->adam.step == 1)
        t->first_loss = nff_paper_total(paper, loss);
    const double share = (double)batch.count / (double)t->data->snapshot_count;
    t->so_far.data += share * loss.data;
    t->so_far.equation += share * loss.equation;
    t->so_far.boundary += share * loss.boundary;
    if (t->adam.step % t->steps_per_epoch == 0) {
        paper->last = t->so_far;
        paper->likelihood = likelihood_per_reading(t, paper->last.data);
        t->so_far = (nff_paper_loss){0};
    }
    show_progress(t);
    return true;
}

static bool all_finite(const float *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!isfinite(values[i]))
            return false;
    return true;
}

static bool state_is_finite(const trainer *t) {
    return all_finite(t->adam.weights, t->paper->weight_count) &&
           all_finite(t->adam.square, t->paper->weight_count);
}

/* A fit has also diverged if it ends clearly worse on its first batch than it began. */
static bool check_result(trainer *t, nff_error *error) {
    const nff_paper_batch batch = batch_of(t, 0);
    nff_paper_loss loss;
    if (!nff_paper_step_run(t->step, &batch, NULL, &loss, t->gradient, error))
        return false;
    const double limit = t->first_loss + fabs(t->first_loss) + t->paper->training.weight.data;
    return (state_is_finite(t) && nff_paper_total(t->paper, loss) <= limit) || diverged(t, error);
}

static const char *const array_names[] = {"paper.weights", "paper.mean", "paper.square"};

static bool save_state(const trainer *t, nff_checkpoint *checkpoint, nff_error *error) {
    const float *const arrays[] = {t->adam.weights, t->adam.mean, t->adam.square};
    const double losses[] = {t->first_loss, t->so_far.data, t->so_far.equation, t->so_far.boundary};
    if (!state_is_finite(t))
        return diverged(t, error);
    nff_archive state = {0};
    nff_archive_put_count(&state, "paper.step", t->adam.step);
    nff_archive_put(&state, NFF_F64, losses, NFF_LENGTH(losses), "paper.losses");
    for (size_t i = 0; i < NFF_LENGTH(arrays); i++)
        nff_archive_put(&state, NFF_F32, arrays[i], t->paper->weight_count, "%s", array_names[i]);
    return nff_checkpoint_save(checkpoint, &state, error);
}

static bool resume(trainer *t, const nff_archive *state, nff_error *error) {
    float *const arrays[] = {t->adam.weights, t->adam.mean, t->adam.square};
    const size_t count = t->paper->weight_count;
    const double *losses = nff_archive_get(state, NFF_F64, 4, error, "paper.losses");
    if (!losses ||
        !nff_archive_get_count(state, "paper.step", 1, t->steps - 1, &t->adam.step, error))
        return false;
    t->first_loss = losses[0];
    t->so_far = (nff_paper_loss){losses[1], losses[2], losses[3]};
    for (size_t i = 0; i < NFF_LENGTH(arrays); i++) {
        const float *stored = nff_archive_get(state, NFF_F32, count, error, "%s", array_names[i]);
        if (!stored)
            return false;
        memcpy(arrays[i], stored, count * sizeof *stored);
    }
    return true;
}

static bool train(trainer *t, nff_checkpoint *checkpoint, nff_error *error) {
    if (checkpoint->resumed.first && !resume(t, &checkpoint->resumed, error))
        return nff_fail_in(error, "%s", checkpoint->path);
    while (t->adam.step < t->steps) {
        if (!take_step(t, error))
            return false;
        if (t->adam.step < t->steps && nff_checkpoint_due(checkpoint) &&
            !save_state(t, checkpoint, error))
            return false;
    }
    return check_result(t, error);
}

bool nff_paper_fit(nff_model *model, const nff_dataset *data, const nff_fit_settings *settings,
                   nff_checkpoint *checkpoint, nff_error *error) {
    if (!nff_paper_set_up(model, data, settings, error))
        return false;
    nff_paper *paper = model->state;
    nff_pool pool = {0};
    trainer t = {model, data, paper, .key = nff_key_text(settings->seed, "nff-fit paper steps")};
    t.steps_per_epoch = (data->snapshot_count - 1) / paper->training.batch + 1;
    t.steps = paper->training.epochs * t.steps_per_epoch;
    t.order = NFF_NEW(&pool, size_t, data->snapshot_count);
    t.gradient = NFF_NEW(&pool, float, paper->weight_count);
    t.adam = (nff_adam){paper->weights, NFF_NEW(&pool, float, paper->weight_count),
                        NFF_NEW(&pool, float, paper->weight_count), .gradient = t.gradient};
    t.step = nff_paper_step_new(model, data, &pool, error);
    const bool ok = t.step && train(&t, checkpoint, error) &&
                    (!model->equation || nff_paper_review(model, error));
    nff_paper_step_free(t.step);
    nff_pool_free(&pool);
    return ok;
}
