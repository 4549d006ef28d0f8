#include "paper/network/expansion.h"

#include <math.h>

/* Without it, a sensor that always reads the same would make the likelihood unbounded. */
static const float noise_floor = 1e-3F;

nff_expansion nff_expansion_of(const nff_mlp *pattern, size_t components, size_t modes) {
    nff_expansion expansion = {components, modes, {*pattern, *pattern, *pattern}};
    for (nff_term term = 0; term < NFF_TERMS; term++)
        expansion.network[term].outputs = term == NFF_TERM_B ? components * modes : components;
    return expansion;
}

void nff_expansion_randomise(const nff_expansion *expansion, nff_expansion_start start,
                             nff_rng *rng) {
    for (nff_term term = 0; term < NFF_TERMS; term++)
        nff_mlp_randomise(&expansion->network[term], start.sharpness,
                          term == NFF_TERM_B ? start.loading : 1, rng);
    const nff_mlp *c = &expansion->network[NFF_TERM_C];
    float *biases = c->weights + nff_mlp_size(c) - c->outputs;
    for (size_t i = 0; i < c->outputs; i++)
        biases[i] = (float)(1 + log(expm1(start.noise)));
}

nff_expansion_table nff_expansion_table_new(nff_pool *pool, const nff_expansion *expansion,
                                            size_t count, size_t tangents) {
    nff_expansion_table table = {.components = expansion->components, .modes = expansion->modes};
    for (nff_term term = 0; term < NFF_TERMS; term++)
        table.term[term] =
            nff_site_table_new(pool, expansion->network[term].outputs, count, tangents);
    return table;
}

nff_expansion_table nff_expansion_table_part(const nff_expansion_table *table, size_t first,
                                             size_t count) {
    nff_expansion_table part = *table;
    for (nff_term term = 0; term < NFF_TERMS; term++)
        part.term[term] = nff_site_table_part(&table->term[term], first, count);
    return part;
}

/* ∂C/∂output, from C. */
static float noise_slope(float noise) {
    return -expm1f(noise_floor - noise);
}

/* C = softplus(output − 1) + floor. */
void nff_expansion_evaluate(const nff_expansion *expansion, nff_term term, const nff_mlp_tape *tape,
                            const nff_site_table *x, const nff_expansion_table *table) {
    const nff_site_table *c = &table->term[term];
    nff_mlp_evaluate(&expansion->network[term], tape, x, c);
    for (size_t row = 0; term == NFF_TERM_C && row < c->features; row++)
        for (size_t site = 0, i = row * c->stride; site < x->count; site++, i++) {
            const float shifted = c->value[i] - 1;
            c->value[i] = fmaxf(shifted, 0) + log1pf(expf(-fabsf(shifted))) + noise_floor;
            if (site < x->tangents)
                c->tangent[i] *= noise_slope(c->value[i]);
        }
}

void nff_expansion_adjoint(const nff_expansion *expansion, nff_term term, const nff_mlp_tape *tape,
                           const nff_site_table *x, const nff_expansion_table *table,
                           const nff_expansion_table *by_table, float *gradient) {
    const nff_site_table *c = &table->term[term], *by = &by_table->term[term];
    for (size_t row = 0; term == NFF_TERM_C && row < c->features; row++)
        for (size_t site = 0, i = row * c->stride; site < x->count; site++, i++) {
            const float slope = noise_slope(c->value[i]);
            by->value[i] *= slope;
            if (site < x->tangents) {
                by->value[i] += by->tangent[i] * c->tangent[i] * (1 - slope);
                by->tangent[i] *= slope;
            }
        }
    nff_mlp_adjoint(&expansion->network[term], tape, x, by, gradient);
}

/* Rows site by site are the transpose of a table. */
static double *term_in_rows(const nff_low_rank *rows, nff_term term, size_t first_row) {
    if (term == NFF_TERM_B)
        return rows->loading + first_row * rows->modes;
    return (term == NFF_TERM_A ? rows->mean : rows->noise) + first_row;
}

void nff_expansion_to_rows(const nff_expansion_table *table, nff_low_rank *gaussian) {
    for (nff_term term = 0; term < NFF_TERMS; term++) {
        const nff_site_table *source = &table->term[term];
        double *target = term_in_rows(gaussian, term, gaussian->rows);
        for (size_t site = 0; site < source->count; site++)
            for (size_t i = 0; i < source->features; i++)
                *target++ = source->value[i * source->stride + site];
    }
    gaussian->rows += table->term[NFF_TERM_A].count * table->components;
}

void nff_expansion_from_rows(const nff_expansion_table *by_table, nff_term term,
                             const nff_low_rank *gradients, size_t count, size_t first_row,
                             double weight) {
    const nff_site_table *target = &by_table->term[term];
    for (size_t site = 0; site < target->count; site++)
        for (size_t i = 0; i < target->features; i++) {
            double sum = 0;
            for (size_t j = 0; j < count; j++)
                sum += term_in_rows(&gradients[j], term, first_row)[site * target->features + i];
            target->value[i * target->stride + site] = (float)(weight * sum);
        }
}

static float *row_of(const nff_expansion_table *table, nff_term term, size_t row, bool tangent) {
    const nff_site_table *rows = &table->term[term];
    return (tangent ? rows->tangent : rows->value) + row * rows->stride;
}

static void expand(const nff_expansion_table *table, size_t component, bool tangent,
                   const nff_expansion_draws *draws, float *z) {
    const size_t sites = table->term[NFF_TERM_B].count, modes = table->modes;
    const float *a = row_of(table, NFF_TERM_A, component, tangent);
    const float *c = row_of(table, NFF_TERM_C, component, tangent);
    nff_layer()->multiply(&(nff_product){draws->count, sites, modes, draws->xi,
                                         row_of(table, NFF_TERM_B, component * modes, tangent), z,
                                         .a_row = modes, .a_column = 1,
                                         .b_row = table->term[NFF_TERM_B].stride, .c_row = sites});
    for (size_t d = 0; d < draws->count; d++)
        for (size_t i = 0; i < sites; i++)
            z[d * sites + i] += a[i] + c[i] * draws->epsilon[d * sites + i];
}

void nff_expansion_draw(const nff_expansion_table *table, size_t component,
                        const nff_expansion_draws *draws, nff_dual z) {
    expand(table, component, false, draws, z.value);
    if (z.tangent)
        expand(table, component, true, draws, z.tangent);
}

static void expand_adjoint(const nff_expansion_table *by_table, bool tangent,
                           const nff_expansion_draws *draws, const float *by_z) {
    const size_t sites = by_table->term[NFF_TERM_B].count, modes = by_table->modes;
    float *by_a = row_of(by_table, NFF_TERM_A, 0, tangent);
    float *by_c = row_of(by_table, NFF_TERM_C, 0, tangent);
    nff_layer()->multiply(&(nff_product){
        modes, sites, draws->count, draws->xi, by_z, row_of(by_table, NFF_TERM_B, 0, tangent),
        .a_row = 1, .a_column = modes, .b_row = sites, .c_row = by_table->term[NFF_TERM_B].stride});
    for (size_t i = 0; i < sites; i++) {
        float sum = 0, noise_sum = 0;
        for (size_t d = 0; d < draws->count; d++) {
            sum += by_z[d * sites + i];
            noise_sum += by_z[d * sites + i] * draws->epsilon[d * sites + i];
        }
        by_a[i] = sum;
        by_c[i] = noise_sum;
    }
}

void nff_expansion_draw_adjoint(const nff_expansion_table *by_table,
                                const nff_expansion_draws *draws, nff_dual by_z) {
    expand_adjoint(by_table, false, draws, by_z.value);
    if (by_z.tangent)
        expand_adjoint(by_table, true, draws, by_z.tangent);
}
