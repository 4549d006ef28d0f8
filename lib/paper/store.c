/* The published model in a model file, and in nff-cat --info. */
#include "paper/state.h"

#include <stddef.h>
#include <string.h>

/* The single numbers, by their place in nff_paper. Those without an upper limit are real. */
static const struct {
    const char *name;
    size_t offset, least, most;
} numbers[] = {
    {"paper.modes", offsetof(nff_paper, modes), 1, NFF_PAPER_MAX_MODES},
    {"paper.width", offsetof(nff_paper, width), 1, NFF_PAPER_MAX_WIDTH},
    {"paper.layers", offsetof(nff_paper, layers), 2, NFF_MAX_LAYERS},
    {"paper.blocks", offsetof(nff_paper, blocks), 1, NFF_MAX_BLOCKS},
    {"paper.epochs", offsetof(nff_paper, training.epochs), 1, SIZE_MAX},
    {"paper.batch", offsetof(nff_paper, training.batch), 1, SIZE_MAX},
    {"paper.boxes", offsetof(nff_paper, training.boxes), 0, SIZE_MAX},
    {"paper.rate", .offset = offsetof(nff_paper, training.rate)},
    {"paper.decay_from", .offset = offsetof(nff_paper, training.decay_from)},
    {"paper.box", .offset = offsetof(nff_paper, training.box)},
    {"paper.w_data", .offset = offsetof(nff_paper, training.weight.data)},
    {"paper.w_equ", .offset = offsetof(nff_paper, training.weight.equation)},
    {"paper.w_bnd", .offset = offsetof(nff_paper, training.weight.boundary)},
    {"paper.likelihood", .offset = offsetof(nff_paper, likelihood)},
    {"paper.loss_data", .offset = offsetof(nff_paper, last.data)},
    {"paper.loss_equ", .offset = offsetof(nff_paper, last.equation)},
    {"paper.loss_bnd", .offset = offsetof(nff_paper, last.boundary)},
};

static const char *const activations[] = {[NFF_RELU] = "relu", [NFF_SILU] = "silu"};

static void save_units(const nff_paper_unit *units, size_t count, const char *kind,
                       nff_archive *archive) {
    for (size_t i = 0; i < count; i++)
        nff_archive_put(archive, NFF_F64, (double[]){units[i].offset, units[i].scale}, 2,
                        "paper.%s.%zu", kind, i);
}

void nff_paper_save(const nff_model *model, nff_archive *archive) {
    const nff_paper *paper = model->state;
    for (size_t i = 0; i < NFF_LENGTH(numbers); i++) {
        const void *number = (const char *)paper + numbers[i].offset;
        if (numbers[i].most)
            nff_archive_put_count(archive, numbers[i].name, *(const size_t *)number);
        else
            nff_archive_put_real(archive, numbers[i].name, *(const double *)number);
    }
    nff_archive_put_text(archive, "paper.activation", activations[paper->activation]);
    save_units(paper->axis, paper->dim, "axis", archive);
    save_units(paper->unit, paper->field_count, "unit", archive);
    for (size_t f = 0; f < paper->field_count; f++)
        nff_archive_put(archive, NFF_U64, (uint64_t[]){paper->group_of[f], paper->component_of[f]},
                        2, "paper.member.%zu", f);
    nff_archive_put(archive, NFF_F32, paper->weights, paper->weight_count, "paper.weights");
    nff_lifting_save(&paper->lifting, archive);
}

static bool load_numbers(nff_paper *paper, const nff_archive *archive, nff_error *error) {
    for (size_t i = 0; i < NFF_LENGTH(numbers); i++) {
        void *number = (char *)paper + numbers[i].offset;
        if (numbers[i].most ? !nff_archive_get_count(archive, numbers[i].name, numbers[i].least,
                                                     numbers[i].most, number, error)
                            : !nff_archive_get_real(archive, numbers[i].name, number, error))
            return false;
    }
    const char *name = nff_archive_get_text(archive, "paper.activation", error);
    if (!name)
        return false;
    paper->activation = strcmp(name, activations[NFF_SILU]) == 0 ? NFF_SILU : NFF_RELU;
    return strcmp(name, activations[paper->activation]) == 0 ||
           nff_fail(error, "its activation, %s, needs a newer nff", name);
}

static bool load_units(nff_paper_unit *units, size_t count, const char *kind,
                       const nff_archive *archive, nff_error *error) {
    for (size_t i = 0; i < count; i++) {
        const double *pair = nff_archive_get(archive, NFF_F64, 2, error, "paper.%s.%zu", kind, i);
        if (!pair)
            return false;
        if (pair[1] <= 0)
            return nff_fail(error, "the scale in entry paper.%s.%zu is not positive", kind, i);
        units[i] = (nff_paper_unit){pair[0], pair[1]};
    }
    return true;
}

static bool load_groups(nff_paper *paper, const nff_archive *archive, nff_error *error) {
    for (size_t f = 0; f < paper->field_count; f++) {
        const uint64_t *pair = nff_archive_get(archive, NFF_U64, 2, error, "paper.member.%zu", f);
        if (!pair)
            return false;
        paper->group_of[f] = (size_t)pair[0];
        paper->component_of[f] = (size_t)pair[1];
    }
    return nff_paper_form_groups(paper, error);
}

bool nff_paper_load(nff_model *model, const nff_archive *archive, nff_error *error) {
    nff_paper *paper = nff_paper_new(model, error);
    if (!paper || !load_numbers(paper, archive, error) ||
        !load_units(paper->axis, paper->dim, "axis", archive, error) ||
        !load_units(paper->unit, paper->field_count, "unit", archive, error) ||
        !load_groups(paper, archive, error) ||
        (model->equation &&
         !nff_lifting_load(&paper->lifting, &model->domain, archive, &model->pool, error)))
        return false;
    const float *stored =
        nff_archive_get(archive, NFF_F32, paper->weight_count, error, "paper.weights");
    if (!stored)
        return false;
    float *weights = nff_pool_copy(&model->pool, stored, paper->weight_count, sizeof *stored);
    if (!nff_pool_ok(&model->pool, error))
        return false;
    nff_paper_place_weights(paper, weights);
    return true;
}

static void describe_vector(const nff_model *model, const nff_paper_group *group,
                            nff_output *output) {
    for (size_t c = 0; c < group->count; c++) {
        char name[NFF_MAX_NAME + 1] = {0};
        strncpy(name, model->field_names[group->field[c]], NFF_MAX_NAME);
        nff_make_printable(name);
        nff_output_print(output, "%s%s", c ? ", " : "vector: ", name);
    }
    nff_output_print(output, "\n");
}

void nff_paper_describe(const nff_model *model, nff_output *output) {
    const nff_paper *paper = model->state;
    const nff_paper_training *training = &paper->training;
    bool auxiliary_noise = false;
    for (size_t g = 0; g < paper->group_count; g++) {
        if (paper->groups[g].count > 1)
            describe_vector(model, &paper->groups[g], output);
        else
            auxiliary_noise = true;
    }
    nff_output_print(
        output,
        "modes: %zu\nnetworks: %zu layers of width %zu, %s\nflow: RealNVP, %zu blocks\n"
        "weights: %zu\n",
        paper->modes, paper->layers, paper->width, activations[paper->activation], paper->blocks,
        paper->weight_count);
    nff_output_print(output, "training: %zu epochs, batch %zu, rate %g, decay from %g\n",
                     training->epochs, training->batch, training->rate, training->decay_from);
    nff_output_print(output, "log-likelihood: %.4f per reading, on the training data%s\n",
                     paper->likelihood, auxiliary_noise ? " (a lower bound)" : "");
    if (paper->lifting.base)
        nff_output_print(
            output,
            "weak form: the variations of u, with its boundary values built in\nenergy: %.4g\n",
            paper->last.equation);
    else if (model->equation)
        nff_output_print(output,
                         "weak form: %zu boxes of side %.4g, w-data %.4g, w-equ %.4g, w-bnd %.4g\n"
                         "equation loss: %.3g\nboundary loss: %.3g\n",
                         training->boxes, training->box, training->weight.data,
                         training->weight.equation, training->weight.boundary, paper->last.equation,
                         paper->last.boundary);
}
