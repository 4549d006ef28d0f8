#include "paper/state.h"

#include "model/model.h"

#include <string.h>

nff_paper *nff_paper_new(nff_model *model, nff_error *error) {
    nff_paper *paper = NFF_NEW(&model->pool, nff_paper, 1);
    if (!nff_pool_ok(&model->pool, error))
        return NULL;
    paper->dim = model->dim;
    paper->field_count = model->field_count;
    return model->state = paper;
}

static bool list_members(nff_paper *paper) {
    for (size_t f = 0; f < paper->field_count; f++) {
        if (paper->group_of[f] >= paper->field_count ||
            paper->component_of[f] >= NFF_MAX_COMPONENTS)
            return false;
        nff_paper_group *group = &paper->groups[paper->group_of[f]];
        group->field[paper->component_of[f]] = f;
        group->count++;
        paper->group_count = nff_max(paper->group_count, paper->group_of[f] + 1);
    }
    for (size_t f = 0; f < paper->field_count; f++) {
        const nff_paper_group *group = &paper->groups[paper->group_of[f]];
        if (paper->component_of[f] >= group->count || group->field[paper->component_of[f]] != f)
            return false;
    }
    for (size_t g = 0; g < paper->group_count; g++)
        if (paper->groups[g].count == 0)
            return false;
    return true;
}

bool nff_paper_form_groups(nff_paper *paper, nff_error *error) {
    if (!list_members(paper))
        return nff_fail(error, "its vectors do not match its fields");
    const nff_mlp pattern = {paper->dim, paper->width, paper->layers,
                             .activation = paper->activation};
    for (size_t g = 0; g < paper->group_count; g++) {
        nff_paper_group *group = &paper->groups[g];
        group->reference = nff_expansion_of(&pattern, group->count, paper->modes);
        group->flow = (nff_realnvp){
            nff_max(group->count, 2),       group->count, paper->dim, paper->blocks, paper->width,
            .activation = paper->activation};
        for (nff_term term = 0; term < NFF_TERMS; term++)
            paper->weight_count += nff_mlp_size(&group->reference.network[term]);
        paper->weight_count += nff_realnvp_size(&group->flow);
    }
    return true;
}

void nff_paper_place_weights(nff_paper *paper, float *weights) {
    paper->weights = weights;
    for (size_t g = 0; g < paper->group_count; g++) {
        nff_paper_group *group = &paper->groups[g];
        for (nff_term term = 0; term < NFF_TERMS; term++) {
            group->reference.network[term].weights = weights;
            weights += nff_mlp_size(&group->reference.network[term]);
        }
        group->flow.weights = weights;
        weights += nff_realnvp_size(&group->flow);
    }
}

bool nff_paper_is_lifted(const nff_model *model, size_t field) {
    const nff_paper *paper = model->state;
    return paper->lifting.base && field == nff_model_field(model, "u");
}

void nff_paper_set_site(const nff_paper *paper, const nff_site_table *x, size_t site,
                        const double *point) {
    for (size_t axis = 0; axis < paper->dim; axis++)
        x->value[axis * x->stride + site] = nff_paper_standard(paper->axis[axis], point[axis]);
}

void nff_paper_repeat_sites(const nff_site_table *x, size_t draws, const nff_realnvp_tape *tape,
                            size_t first) {
    for (size_t axis = 0; axis < x->features; axis++)
        for (size_t d = 0, point = first; d < draws; d++, point += x->count) {
            memcpy(tape->x[axis].value + point, x->value + axis * x->stride,
                   x->count * sizeof(float));
            if (tape->use == NFF_FLOW_TANGENTS)
                memcpy(tape->x[axis].tangent + point, x->tangent + axis * x->stride,
                       x->count * sizeof(float));
        }
}

bool nff_paper_terms_at(const nff_paper_group *group, const nff_site_table *x,
                        const nff_expansion_table *table, nff_error *error) {
    enum { CACHED_SITES = 128 };
    nff_pool pool = {0};
    /* B has the most outputs, so its tape serves all three. */
    const nff_mlp_tape tape = nff_mlp_tape_new(&pool, &group->reference.network[NFF_TERM_B],
                                               nff_min(x->count, CACHED_SITES), 0);
    const bool ok = nff_pool_ok(&pool, error);
    for (nff_term term = 0; ok && term < NFF_TERMS; term++)
        nff_expansion_evaluate(&group->reference, term, &tape, x, table);
    nff_pool_free(&pool);
    return ok;
}

/* Everything is in the model's pool. */
static void release(nff_model *model) {
    model->state = NULL;
}

const nff_family nff_paper_family = {.name = "paper",
                                     .fit = nff_paper_fit,
                                     .save = nff_paper_save,
                                     .load = nff_paper_load,
                                     .describe = nff_paper_describe,
                                     .release = release,
                                     .plan = nff_paper_plan,
                                     .free_plan = nff_paper_free_plan,
                                     .drawer = nff_paper_drawer,
                                     .free_drawer = nff_paper_free_drawer,
                                     .condition = nff_paper_condition,
                                     .draw = nff_paper_draw};
