#include "paper/step.h"

#include "base/parallel.h"
#include "paper/equation/loss.h"
#include "paper/likelihood.h"

#include <string.h>

struct nff_paper_step {
    const nff_paper *paper;
    nff_paper_sites sites[NFF_MAX_FIELDS];
    nff_paper_likelihood *likelihood;
    const nff_equation_loss *kind; /* NULL without an equation */
    void *physics;
    nff_formulas formulas[NFF_PAPER_CHUNKS];
    uint64_t key;
    size_t chunks;
    nff_paper_loss losses[2 * NFF_PAPER_CHUNKS];
    const nff_adam *adam;
    float *gradient;
};

static void make_tables(const nff_paper_group *group, size_t sensors, size_t chunks, nff_pool *pool,
                        nff_paper_sites *sites) {
    const size_t count = sites->reserved + sensors, tangents = sites->tangents;
    sites->x = nff_site_table_new(pool, group->flow.dim, count, tangents);
    sites->terms = nff_expansion_table_new(pool, &group->reference, count, tangents);
    sites->by_terms = nff_expansion_table_new(pool, &group->reference, count, tangents);
    for (nff_term term = 0; term < NFF_TERMS; term++)
        sites->tapes[term] =
            nff_mlp_tape_new(pool, &group->reference.network[term], count, tangents);
    for (size_t chunk = 0; chunk < chunks; chunk++)
        sites->by_flow[chunk] = NFF_NEW(pool, float, nff_realnvp_size(&group->flow));
}

static bool open_physics(nff_paper_step *step, const nff_model *model, nff_pool *pool,
                         nff_error *error) {
    for (size_t chunk = 0; chunk < NFF_PAPER_CHUNKS; chunk++)
        if (!nff_formulas_open(&step->formulas[chunk], model->equation, model->dim, error))
            return false;
    step->kind = step->paper->lifting.base ? &nff_energy_loss : &nff_box_loss;
    step->physics = step->kind->open(model, step->formulas, step->sites, pool);
    return true;
}

nff_paper_step *nff_paper_step_new(const nff_model *model, const nff_dataset *data, nff_pool *pool,
                                   nff_error *error) {
    nff_paper_step *step = NFF_NEW(pool, nff_paper_step, 1);
    if (!nff_pool_ok(pool, error))
        return NULL;
    const nff_paper *paper = step->paper = model->state;
    step->chunks = model->equation ? 2 * NFF_PAPER_CHUNKS : NFF_PAPER_CHUNKS;
    step->likelihood = nff_paper_likelihood_new(model, data, step->sites, pool, error);
    if (!step->likelihood)
        return NULL;
    const bool ok = !model->equation || open_physics(step, model, pool, error);
    for (size_t g = 0; g < paper->group_count; g++)
        make_tables(&paper->groups[g], nff_paper_likelihood_most_sites(step->likelihood, g),
                    step->chunks, pool, &step->sites[g]);
    if (ok && nff_pool_ok(pool, error))
        return step;
    nff_paper_step_free(step);
    return NULL;
}

void nff_paper_step_free(nff_paper_step *step) {
    for (size_t chunk = 0; step && chunk < NFF_PAPER_CHUNKS; chunk++)
        nff_formulas_close(&step->formulas[chunk]);
}

static bool evaluate_term(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker, (void)error;
    const nff_paper_step *step = context;
    const nff_term term = (nff_term)(job % NFF_TERMS);
    const nff_paper_sites *sites = &step->sites[job / NFF_TERMS];
    nff_expansion_evaluate(&step->paper->groups[job / NFF_TERMS].reference, term,
                           &sites->tapes[term], &sites->x, &sites->terms);
    return true;
}

static nff_paper_loss physics_chunk(const nff_paper_step *step, size_t chunk) {
    nff_rng rng = nff_rng_stream(nff_key_text(step->key, "physics"), chunk);
    return step->kind->chunk(step->physics, chunk, &rng);
}

static bool run_chunk(void *context, size_t chunk, size_t worker, nff_error *error) {
    (void)worker, (void)error;
    nff_paper_step *step = context;
    for (size_t g = 0; g < step->paper->group_count; g++)
        memset(step->sites[g].by_flow[chunk], 0,
               nff_realnvp_size(&step->paper->groups[g].flow) * sizeof(float));
    step->losses[chunk] = chunk < NFF_PAPER_CHUNKS
                              ? nff_paper_likelihood_chunk(step->likelihood, chunk)
                              : physics_chunk(step, chunk - NFF_PAPER_CHUNKS);
    return true;
}

static void update(const nff_paper_step *step, const float *weights, size_t count) {
    if (step->adam)
        nff_layer()->adam(step->adam, (size_t)(weights - step->paper->weights), count);
}

static void finish_term(const nff_paper_step *step, size_t g, nff_term term) {
    const nff_paper_sites *sites = &step->sites[g];
    const nff_expansion *reference = &step->paper->groups[g].reference;
    const nff_mlp *network = &reference->network[term];
    nff_paper_likelihood_collect(step->likelihood, g, term);
    nff_expansion_adjoint(reference, term, &sites->tapes[term], &sites->x, &sites->terms,
                          &sites->by_terms,
                          step->gradient + (network->weights - step->paper->weights));
    update(step, network->weights, nff_mlp_size(network));
}

static void finish_flow(const nff_paper_step *step, size_t g) {
    const nff_realnvp *flow = &step->paper->groups[g].flow;
    const size_t size = nff_realnvp_size(flow);
    float *sum = step->gradient + (flow->weights - step->paper->weights);
    memset(sum, 0, size * sizeof *sum);
    for (size_t chunk = 0; chunk < step->chunks; chunk++) {
        const float *part = step->sites[g].by_flow[chunk];
#pragma omp simd
        for (size_t i = 0; i < size; i++)
            sum[i] += part[i];
    }
    update(step, flow->weights, size);
}

/* The networks' jobs are the long ones, so they go first. */
static bool finish_part(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker, (void)error;
    const nff_paper_step *step = context;
    const size_t networks = step->paper->group_count * NFF_TERMS;
    if (job < networks)
        finish_term(step, job / NFF_TERMS, (nff_term)(job % NFF_TERMS));
    else
        finish_flow(step, job - networks);
    return true;
}

bool nff_paper_step_run(nff_paper_step *step, const nff_paper_batch *batch, const nff_adam *adam,
                        nff_paper_loss *loss, float *gradient, nff_error *error) {
    const size_t groups = step->paper->group_count;
    step->key = batch->key;
    step->adam = adam;
    step->gradient = gradient;
    nff_paper_likelihood_place(step->likelihood, batch);
    if ((step->physics && !step->kind->place(step->physics, batch->key, error)) ||
        !nff_parallel_for(groups * NFF_TERMS, evaluate_term, step, error))
        return false;
    nff_paper_likelihood_prepare(step->likelihood);
    if (!nff_parallel_for(step->chunks, run_chunk, step, error))
        return false;
    *loss = (nff_paper_loss){0};
    for (size_t chunk = 0; chunk < step->chunks; chunk++) {
        loss->data += step->losses[chunk].data;
        loss->equation += step->losses[chunk].equation;
        loss->boundary += step->losses[chunk].boundary;
    }
    return nff_parallel_for(groups * (NFF_TERMS + 1), finish_part, step, error);
}
