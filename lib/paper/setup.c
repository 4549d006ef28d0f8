#include "paper/setup.h"

#include "paper/equation/review.h"

#include <math.h>
#include <string.h>

static size_t count_or(size_t given, size_t fallback) {
    return given ? given : fallback;
}

static double real_or(double given, double fallback) {
    return isnan(given) ? fallback : given;
}

/* Makes group `g` of the fields in "A,B". */
static bool parse_vector(const nff_model *model, const char *text, size_t g, bool *taken,
                         nff_error *error) {
    nff_paper *paper = model->state;
    size_t count = 0;
    for (const char *next = text;; next++) {
        const size_t length = strcspn(next, ",");
        char name[NFF_MAX_NAME + 2] = {0};
        memcpy(name, next, nff_min(length, NFF_MAX_NAME + 1));
        const size_t f = nff_model_field(model, name);
        if (f == model->field_count)
            return nff_misuse(error, "--vector '%s': there is no field '%s'", text, name);
        if (taken[f])
            return nff_misuse(error, "--vector '%s': %s is in a vector already", text, name);
        taken[f] = true;
        paper->group_of[f] = g;
        paper->component_of[f] = count++;
        next += length;
        if (!*next)
            break;
    }
    return (count >= 2 && count <= NFF_MAX_COMPONENTS) ||
           nff_misuse(error, "--vector '%s': expected 2 to %d fields", text, NFF_MAX_COMPONENTS);
}

static bool group_fields(const nff_model *model, const nff_texts *vectors, nff_error *error) {
    nff_paper *paper = model->state;
    bool taken[NFF_MAX_FIELDS] = {0};
    if (vectors->count > 0 && model->equation)
        return nff_misuse(error, "--vector cannot be used with --pde, whose fields are scalars");
    for (size_t g = 0; g < vectors->count; g++)
        if (!parse_vector(model, vectors->items[g], g, taken, error))
            return false;
    for (size_t f = 0, g = vectors->count; f < model->field_count; f++)
        if (!taken[f])
            paper->group_of[f] = g++;
    return nff_paper_form_groups(paper, error);
}

/* The weights make each term a pure number, whatever the units of k, f, u and x. In two
 * dimensions a heavy boundary term shrinks u everywhere. */
static bool choose_weak_form(const nff_model *model, const nff_fit_settings *settings,
                             nff_paper_sizes size, nff_error *error) {
    nff_paper *paper = model->state;
    nff_paper_training *training = &paper->training;
    const double load = size.load * size.load, u = size.u * size.u;
    const bool line = model->dim == 1;
    double shortest = INFINITY;
    for (size_t axis = 0; axis < model->dim; axis++)
        shortest = fmin(shortest, model->domain.upper[axis] - model->domain.lower[axis]);
    training->boxes = count_or(settings->paper.boxes, 128);
    training->box = real_or(settings->paper.box, (line ? 0.28 : 0.35) * shortest);
    training->weight = (nff_paper_loss){real_or(settings->paper.w_data, 1),
                                        real_or(settings->paper.w_equ, (line ? 1.8 : 3) / load),
                                        real_or(settings->paper.w_bnd, (line ? 1 : 0.0025) / u)};
    if (!isnormal(load) || !isnormal(u))
        return nff_fail(error, "k, f or u is too large or too small to square; change its unit");
    return training->box <= shortest ||
           nff_misuse(error, "--box %g does not fit in the domain, whose shortest side is %g",
                      training->box, shortest);
}

/* Boxes cannot hold u to a k that varies much in two dimensions: the errors in the paper's
 * experiment are then 21% in the mean and 45% in the deviation. */
static bool choose_test_functions(const nff_model *model, const nff_dataset *data,
                                  const nff_fit_settings *settings, const nff_volumes *volumes,
                                  nff_paper_sizes size, nff_pool *pool, nff_error *error) {
    nff_paper *paper = model->state;
    const size_t u = nff_model_field(model, "u"), f = nff_model_field(model, "f");
    const bool forward = u >= data->field_count;
    const bool box_settings = !isnan(settings->paper.box) || !isnan(settings->paper.w_equ) ||
                              !isnan(settings->paper.w_bnd);
    const int choice = settings->paper.test_functions;
    if (!(choice < 0 ? model->dim == 2 && forward && !box_settings : choice == 1))
        return true;
    if (!forward || box_settings)
        return nff_misuse(error, "--test-functions variations %s",
                          forward ? "takes no --box, --w-equ or --w-bnd"
                                  : "cannot learn from readings of u; use boxes");
    paper->training.weight =
        (nff_paper_loss){paper->training.weight.data, 1 / (size.load * size.u), 0};
    paper->unit[u].offset = 0;
    return nff_lifting_make(&paper->lifting, volumes,
                            paper->unit[nff_model_field(model, "k")].offset,
                            f < model->field_count ? paper->unit[f].offset : 1, pool, error);
}

static bool choose_units_and_loss(nff_model *model, const nff_dataset *data,
                                  const nff_fit_settings *settings, nff_error *error) {
    nff_paper_sizes size = {0};
    if (!model->equation)
        return nff_paper_choose_units(model, data, NULL, &size, error);
    nff_volumes volumes = {0};
    const bool ok =
        nff_paper_lay_equation(model, &volumes, error) &&
        nff_paper_choose_units(model, data, &volumes, &size, error) &&
        choose_weak_form(model, settings, size, error) &&
        choose_test_functions(model, data, settings, &volumes, size, &model->pool, error);
    if (ok)
        nff_volumes_warn(&volumes);
    nff_volumes_close(&volumes);
    return ok;
}

/* A field starts as smooth as its sensors are sparse. Nothing but the equation shapes an unread u.
 */
static double initial_sharpness(const nff_model *model, const nff_dataset *data, size_t field) {
    const double least = 1, most = 3;
    if (field >= data->field_count)
        return field == nff_model_field(model, "u") ? most : least;
    const size_t sensors = data->first_sensor[field + 1] - data->first_sensor[field];
    return fmax(least, fmin(most, pow((double)sensors, 1 / (double)model->dim) / 4));
}

/* A large random B keeps more of the variance between sensors, where training leaves it alone. An
 * equation shapes B everywhere, and its residual holds the noise divided by the box side. */
static void randomise(const nff_model *model, const nff_dataset *data, uint64_t seed) {
    const nff_paper *paper = model->state;
    nff_expansion_start start = model->equation ? (nff_expansion_start){.loading = 1, .noise = 0.05}
                                                : (nff_expansion_start){.loading = 6, .noise = 0.3};
    for (size_t g = 0; g < paper->group_count; g++) {
        const nff_paper_group *group = &paper->groups[g];
        nff_rng rng = nff_rng_stream(nff_key_text(seed, "nff-fit paper weights"), g);
        start.sharpness = initial_sharpness(model, data, group->field[0]);
        nff_expansion_randomise(&group->reference, start, &rng);
        nff_realnvp_randomise(&group->flow, &rng);
    }
}

bool nff_paper_set_up(nff_model *model, const nff_dataset *data, const nff_fit_settings *settings,
                      nff_error *error) {
    nff_paper *paper = nff_paper_new(model, error);
    if (!paper)
        return false;
    paper->modes = count_or(settings->modes, model->equation ? 40 : 30);
    paper->width = count_or(settings->paper.width, 128);
    paper->layers = count_or(settings->paper.layers, 4);
    paper->blocks = count_or(settings->paper.blocks, 6);
    paper->activation = settings->paper.activation == NFF_SILU ? NFF_SILU : NFF_RELU;
    paper->training = (nff_paper_training){
        .epochs = count_or(settings->paper.epochs, 400),
        .batch = count_or(settings->paper.batch, 128),
        .rate = real_or(settings->paper.rate, 1e-3),
        .decay_from = real_or(settings->paper.decay_from, model->equation ? 0.5 : 0.9),
        .weight.data = 1};
    if (!group_fields(model, &settings->paper.vectors, error) ||
        !choose_units_and_loss(model, data, settings, error))
        return false;
    float *weights = NFF_NEW(&model->pool, float, paper->weight_count);
    if (!nff_pool_ok(&model->pool, error))
        return false;
    nff_paper_place_weights(paper, weights);
    randomise(model, data, settings->seed);
    return true;
}
