#include "paper/equation/review.h"

#include "base/report.h"
#include "physics/solver.h"

#include <math.h>

enum { DRAWS = 64 };

/* The miss, relative to u's distance from its datum, past which there is a warning. Sound fits of
 * the paper's 2-D experiment miss by 0.15 to 0.23, and one with boxes by 0.42. */
static const double far = 0.3;

static nff_sites *lay_on_grid(const nff_model *model, nff_volumes *volumes, nff_error *error) {
    const nff_shape shape = nff_default_shape(model->dim);
    nff_pool pool = {0};
    nff_mesh mesh;
    nff_sites *sites = nff_even_mesh(&model->domain, &shape, &pool, &mesh, error);
    const bool ok = sites && nff_volumes_open(volumes, model->equation, &mesh, error);
    nff_pool_free(&pool);
    if (!ok)
        nff_sites_release(sites);
    return ok ? sites : NULL;
}

/* The weak form's points fill a box, and would never meet a point source. */
bool nff_paper_lay_equation(const nff_model *model, nff_volumes *volumes, nff_error *error) {
    const nff_pde *pde = model->equation;
    const char *refused = model->dim > 2                     ? "an equation in 3-D"
                          : pde->well_count > 0              ? "--wells"
                          : !nff_region_is_all(&pde->region) ? "--region"
                                                             : NULL;
    if (refused)
        return nff_misuse(error, "--preset paper cannot take %s; the default model can", refused);
    nff_sites *sites = lay_on_grid(model, volumes, error);
    nff_sites_release(sites);
    return sites != NULL;
}

/* values[field] is DRAWS × sites. */
static bool draw_smooth(const nff_model *model, const nff_sites *sites, double *const *values,
                        nff_error *error) {
    nff_targets targets = {.smooth = true, .conditional = true}; /* a plan for few draws */
    for (size_t f = 0; f < model->field_count; f++)
        targets.sites[f] = sites;
    nff_rng rng = nff_rng_stream(nff_key_text(0, "review"), 0);
    void *plan = nff_paper_plan(model, &targets, error);
    void *drawer = plan ? nff_paper_drawer(plan, DRAWS, error) : NULL;
    const bool ok = drawer && nff_paper_draw(drawer, &rng, DRAWS, values, error);
    if (drawer)
        nff_paper_free_drawer(drawer);
    if (plan)
        nff_paper_free_plan(plan);
    return ok;
}

/* values[field_count] holds the source in each row, if that is a formula. */
static void compare(const nff_model *model, const nff_volumes *volumes, nff_solver *solver,
                    double *const *values, double *solved) {
    const size_t k = nff_model_field(model, "k"), count = DRAWS * volumes->nodes;
    const double *u = values[nff_model_field(model, "u")],
                 least_k = nff_paper_least_k(model->state, k);
    for (size_t i = 0; i < count; i++)
        values[k][i] = fmax(values[k][i], least_k);
    size_t failed;
    nff_error cause;
    if (!nff_solve(solver, DRAWS, values[k], values[nff_model_field(model, "f")], solved, &failed,
                   &cause)) {
        nff_warn("the trained u cannot be checked against the solver: %s", cause.message);
        return;
    }
    double miss = 0, size = 0;
    for (size_t i = 0; i < count; i++) {
        miss = hypot(miss, u[i] - solved[i]);
        size = hypot(size, solved[i] - volumes->datum);
    }
    if (miss > far * size)
        nff_warn("the trained u is %.0f%% away from the solver's u for the same k; train for more "
                 "--epochs, take u from pde-mc, or use the default model",
                 100 * miss / fmax(size, 1e-3 * miss));
}

bool nff_paper_review(const nff_model *model, nff_error *error) {
    nff_pool pool = {0};
    nff_volumes volumes = {0};
    nff_sites *sites = lay_on_grid(model, &volumes, error);
    nff_solver *solver = sites ? nff_solver_open(&volumes, error) : NULL;
    double *values[3], *solved = NFF_NEW(&pool, double, DRAWS *volumes.nodes);
    for (size_t f = 0; f < NFF_LENGTH(values); f++)
        values[f] = NFF_NEW(&pool, double, DRAWS *volumes.nodes);
    bool ok = solver && nff_pool_ok(&pool, error) && draw_smooth(model, sites, values, error);
    for (size_t d = 0; ok && model->equation->formula[NFF_SOURCE] && d < DRAWS; d++)
        ok = nff_volumes_source(&volumes, values[model->field_count] + d * volumes.nodes, error);
    if (ok)
        compare(model, &volumes, solver, values, solved);
    nff_solver_close(solver);
    nff_sites_release(sites);
    nff_volumes_close(&volumes);
    nff_pool_free(&pool);
    return ok;
}
