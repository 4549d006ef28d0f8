/* Draws from the published model: ξ, then z = A + Bξ + Cε, then k = F_ZK(z, ζ, x). */
#include "base/parallel.h"
#include "paper/given.h"
#include "paper/network/pieces.h"
#include "simd/normal.h"

#include <math.h>
#include <string.h>

enum {
    POINTS_IN_TILE = 2048,
    SITES_IN_JOB = 4096,
    TERM_BUDGET = 600 << 20, /* bytes; past it, A, B and C are evaluated afresh for each batch */
    PIECE_BUDGET = 100 << 20,
};

/* A group at one set of sites, which gives one or more of the wanted fields. */
typedef struct {
    const nff_paper_group *group;
    const nff_sites *sites;
    bool wanted[NFF_MAX_COMPONENTS], has_terms;
    nff_site_table x;
    nff_expansion_table terms;
    nff_pieces pieces; /* without a flow if there are none */
    nff_lift *lifts;   /* per site, for a u with its boundary values built in */
} target;

typedef struct {
    const nff_model *model;
    bool smooth;
    size_t count;
    target *targets;
    nff_pool pool;
} paper_plan;

typedef struct {
    nff_realnvp_tape tape;
    nff_expansion_table terms; /* of a tile, if the plan has none */
} target_work;

typedef struct {
    const paper_plan *plan;
    size_t batch, tile; /* the most draws, and the most sites, in one pass */
    target_work *work;
    float *xi, *epsilon;
    nff_paper_given *given;
    nff_pool pool, given_pool;
} paper_drawer;

static void add_field(paper_plan *plan, size_t field, const nff_sites *sites) {
    const nff_paper *paper = plan->model->state;
    const nff_paper_group *group = &paper->groups[paper->group_of[field]];
    target *t = plan->targets;
    while (t < plan->targets + plan->count &&
           !(t->group == group && nff_sites_equal(t->sites, sites)))
        t++;
    if (t == plan->targets + plan->count)
        plan->targets[plan->count++] = (target){.group = group, .sites = sites};
    t->wanted[paper->component_of[field]] = true;
}

static bool evaluate_terms(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker;
    const target *t = context;
    const nff_site_table x = nff_site_table_part(&t->x, job * SITES_IN_JOB, SITES_IN_JOB);
    const nff_expansion_table terms =
        nff_expansion_table_part(&t->terms, job * SITES_IN_JOB, x.count);
    return nff_paper_terms_at(t->group, &x, &terms, error);
}

static bool spend(size_t *budget, size_t bytes) {
    if (bytes == 0 || bytes > *budget)
        return false;
    *budget -= bytes;
    return true;
}

static bool prepare_target(paper_plan *plan, target *t, size_t *term_budget, size_t *piece_budget,
                           nff_error *error) {
    const nff_paper *paper = plan->model->state;
    const size_t count = t->sites->count;
    t->x = nff_site_table_new(&plan->pool, paper->dim, count, 0);
    t->has_terms = spend(term_budget, count * t->group->count * (paper->modes + 2) * sizeof(float));
    if (t->has_terms)
        t->terms = nff_expansion_table_new(&plan->pool, &t->group->reference, count, 0);
    if (nff_paper_is_lifted(plan->model, t->group->field[0]))
        t->lifts = NFF_NEW(&plan->pool, nff_lift, count);
    if (!nff_pool_ok(&plan->pool, error))
        return false;
    for (size_t i = 0; t->lifts && i < count; i++)
        t->lifts[i] = nff_lift_at(&paper->lifting, t->sites->coords + i * paper->dim);
    for (size_t i = 0; i < count; i++)
        nff_paper_set_site(paper, &t->x, i, t->sites->coords + i * paper->dim);
    nff_dual axes[NFF_MAX_DIM] = {0};
    for (size_t axis = 0; axis < paper->dim; axis++)
        axes[axis].value = t->x.value + axis * t->x.stride;
    if (spend(piece_budget, count * nff_pieces_bytes(&t->group->flow)) &&
        !nff_pieces_new(&t->pieces, &t->group->flow, axes, count, &plan->pool, error))
        return false;
    return !t->has_terms ||
           nff_parallel_for((count - 1) / SITES_IN_JOB + 1, evaluate_terms, t, error);
}

void *nff_paper_plan(const nff_model *model, const nff_targets *targets, nff_error *error) {
    nff_pool pool = {0};
    paper_plan *plan = NFF_NEW(&pool, paper_plan, 1);
    target *list = NFF_NEW(&pool, target, model->field_count);
    if (!nff_pool_ok(&pool, error)) {
        nff_pool_free(&pool);
        return NULL;
    }
    *plan = (paper_plan){model, targets->smooth, .targets = list, .pool = pool};
    for (size_t f = 0; f < model->field_count; f++)
        if (targets->sites[f])
            add_field(plan, f, targets->sites[f]);
    /* Conditional draws are often few to a plan, too few to repay the pieces. */
    size_t term_budget = TERM_BUDGET, piece_budget = targets->conditional ? 0 : PIECE_BUDGET;
    for (size_t i = 0; i < plan->count; i++)
        if (!prepare_target(plan, &list[i], &term_budget, &piece_budget, error)) {
            nff_paper_free_plan(plan);
            return NULL;
        }
    return plan;
}

void nff_paper_free_plan(void *plan) {
    nff_pool_free(&((paper_plan *)plan)->pool);
}

void *nff_paper_drawer(const void *plan, size_t batch, nff_error *error) {
    const paper_plan *p = plan;
    const nff_paper *paper = p->model->state;
    const size_t tile = nff_max(POINTS_IN_TILE / batch / NFF_MAX_FLOATS, 1) * NFF_MAX_FLOATS;
    nff_pool pool = {0};
    paper_drawer *drawer = NFF_NEW(&pool, paper_drawer, 1);
    target_work *work = NFF_NEW(&pool, target_work, p->count);
    float *xi = NFF_NEW(&pool, float, batch * paper->modes);
    float *epsilon = NFF_NEW(&pool, float, (batch * tile));
    for (size_t i = 0; work && i < p->count; i++) {
        const target *t = &p->targets[i];
        const size_t sites = nff_min(tile, t->sites->count);
        work[i].tape = nff_realnvp_tape_new(&pool, &t->group->flow, batch * sites, NFF_FLOW_VALUES);
        if (!t->has_terms)
            work[i].terms = nff_expansion_table_new(&pool, &t->group->reference, sites, 0);
    }
    if (!nff_pool_ok(&pool, error)) {
        nff_pool_free(&pool);
        return NULL;
    }
    *drawer = (paper_drawer){p, batch, tile, work, xi, epsilon, .pool = pool};
    return drawer;
}

void nff_paper_free_drawer(void *drawer) {
    paper_drawer *self = drawer;
    nff_pool_free(&self->given_pool);
    nff_pool_free(&self->pool);
}

bool nff_paper_condition(void *drawer, const nff_given *given, nff_rng *rng, nff_error *error) {
    (void)rng;
    paper_drawer *self = drawer;
    nff_pool_free(&self->given_pool);
    self->given =
        nff_paper_given_new(self->plan->model, given, self->batch, &self->given_pool, error);
    return self->given != NULL;
}

/* Leaves count × the tile's sites in the tape's output. Smooth draws keep ε and ζ at zero. */
static bool draw_tile(const paper_drawer *self, const target *t, target_work *work, size_t first,
                      nff_rng *rng, size_t count, nff_error *error) {
    const nff_site_table x = nff_site_table_part(&t->x, first, self->tile);
    const nff_expansion_table terms = t->has_terms
                                          ? nff_expansion_table_part(&t->terms, first, x.count)
                                          : nff_expansion_table_part(&work->terms, 0, x.count);
    const nff_expansion_draws draws = {count, self->xi, self->epsilon};
    const bool noisy = !self->plan->smooth;
    nff_realnvp_tape *tape = &work->tape;
    if (!t->has_terms && !nff_paper_terms_at(t->group, &x, &terms, error))
        return false;
    tape->count = count * x.count;
    for (size_t c = 0; c < t->group->count; c++) {
        if (noisy)
            nff_normal()->floats(rng, self->epsilon, tape->count);
        nff_expansion_draw(&terms, c, &draws, tape->input[c]);
    }
    if (noisy && t->group->count == 1)
        nff_normal()->floats(rng, tape->input[1].value, tape->count);
    if (t->pieces.flow) {
        nff_pieces_to_field(&t->pieces, first, x.count, tape);
    } else {
        nff_paper_repeat_sites(&x, count, tape, 0);
        nff_realnvp_to_field(&t->group->flow, tape);
    }
    return true;
}

static bool store_tile(const nff_model *model, const target *t, const nff_realnvp_tape *tape,
                       size_t first, size_t count, double *const *values, nff_error *error) {
    const nff_paper *paper = model->state;
    const size_t sites = tape->count / count;
    char place[NFF_POINT_TEXT];
    for (size_t c = 0; c < t->group->count; c++) {
        const size_t field = t->group->field[c];
        const nff_paper_unit unit = paper->unit[field];
        for (size_t d = 0; t->wanted[c] && d < count; d++) {
            double *row = values[field] + d * t->sites->count + first;
            for (size_t i = 0; i < sites; i++) {
                row[i] = nff_paper_actual(unit, tape->output[c].value[d * sites + i]);
                if (t->lifts)
                    row[i] = t->lifts[first + i].base + t->lifts[first + i].envelope * row[i];
                if (!isfinite(row[i]))
                    return nff_fail(
                        error, "%s overflows at %s; a site or a reading is too far from the data",
                        model->field_names[field],
                        nff_point_text(t->sites->coords + (first + i) * paper->dim, paper->dim,
                                       place));
            }
        }
    }
    return true;
}

bool nff_paper_draw(void *drawer, nff_rng *rng, size_t count, double *const *values,
                    nff_error *error) {
    const paper_drawer *self = drawer;
    const paper_plan *plan = self->plan;
    const nff_paper *paper = plan->model->state;
    if (self->given)
        nff_paper_given_draw(self->given, rng, count, self->xi);
    else
        nff_normal()->floats(rng, self->xi, count * paper->modes);
    for (size_t i = 0; i < plan->count; i++) {
        const target *t = &plan->targets[i];
        for (size_t first = 0; first < t->sites->count; first += self->tile)
            if (!draw_tile(self, t, &self->work[i], first, rng, count, error) ||
                !store_tile(plan->model, t, &self->work[i].tape, first, count, values, error))
                return false;
        for (size_t c = 0; self->given && !plan->smooth && c < t->group->count; c++)
            if (t->wanted[c])
                nff_paper_given_restore(self->given, t->group->field[c], t->sites, count,
                                        values[t->group->field[c]]);
    }
    return true;
}
