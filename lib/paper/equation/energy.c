/* The weak form with u's own variations as its test functions. That is to minimise, over the
 * weights of u alone, the mean of the energy per volume
 *
 *     ∫ (k |∇u|² / 2 − f u + ∫ r du) dx − ∮ ∫ q du ds,
 *
 * among the u of lifting.h, which have the fixed boundary values. The energy says nothing about k
 * or f, so they get no gradient from it. Each site differentiates u along just one axis. */
#include "paper/equation/loss.h"

#include "paper/equation/probe.h"
#include "physics/weak_form.h"
#include "simd/normal.h"

#include <math.h>

/* Sites for each of --boxes, and draws in a chunk. In the paper's 2-D experiment a quarter as many
 * points raise the errors in u by a quarter, and save little time. */
enum { SITES_PER_BOX = 2, DRAWS = 8 };
enum { BOUNDARY_SITES_2D = 16 };

typedef enum { U_INSIDE, K_INSIDE, F_INSIDE, U_BOUNDARY, PROBES } probe_kind;

typedef struct {
    double point[NFF_WEAK_DIM], source;
    nff_lift lift, lift_slope;
} site;

typedef struct {
    const nff_paper *paper;
    const nff_formulas *formulas;
    nff_weak_form form;
    nff_probe probes[PROBES];
    site *inner, *outer; /* of U_INSIDE and U_BOUNDARY */
    float *xi[NFF_PAPER_CHUNKS];
} energy;

static void *open_energy(const nff_model *model, const nff_formulas *formulas,
                         nff_paper_sites *groups, nff_pool *pool) {
    const nff_paper *paper = model->state;
    const char *const *formula = model->equation->formula;
    energy *self = NFF_NEW(pool, energy, 1);
    if (!self)
        return NULL;
    *self = (energy){paper, formulas, .form.domain = model->domain};
    const size_t u = nff_model_field(model, "u"), edge = model->dim == 1 ? 2 : BOUNDARY_SITES_2D;
    const size_t sites =
        model->dim *
        nff_max(SITES_PER_BOX * paper->training.boxes / NFF_PAPER_CHUNKS / model->dim, 1);
    const nff_probe_shape shapes[PROBES] = {
        [U_INSIDE] = {u, 1, sites, DRAWS, true},
        [K_INSIDE] = {nff_model_field(model, "k"), 1, sites, DRAWS, false},
        [F_INSIDE] = {nff_model_field(model, "f"), !formula[NFF_SOURCE], sites, DRAWS, false},
        [U_BOUNDARY] = {u, formula[NFF_FLUX] != NULL, edge, DRAWS, false}};
    for (probe_kind kind = 0; kind < PROBES; kind++)
        if (shapes[kind].places > 0)
            nff_probe_init(&self->probes[kind], shapes[kind], paper, groups, pool);
    self->inner = NFF_NEW(pool, site, NFF_PAPER_CHUNKS * sites);
    self->outer = NFF_NEW(pool, site, NFF_PAPER_CHUNKS * edge);
    for (size_t chunk = 0; chunk < NFF_PAPER_CHUNKS; chunk++)
        self->xi[chunk] = NFF_NEW(pool, float, DRAWS * paper->modes);
    return self;
}

/* Each chunk's sites, and those of each axis among them, are a lattice over the whole domain. */
static bool place_inner(const energy *self, size_t chunk, nff_rng *rng, nff_error *error) {
    const size_t dim = self->paper->dim, sites = self->probes[U_INSIDE].shape.sites;
    const double shift[] = {nff_rng_uniform(rng), nff_rng_uniform(rng)};
    for (size_t i = 0, number = chunk * sites; i < sites; i++, number++) {
        site *own = &self->inner[number];
        nff_weak_inner_point(&self->form, shift, i / dim, sites / dim, own->point);
        own->lift = nff_lift_at(&self->paper->lifting, own->point);
        own->lift_slope = nff_lift_slope(&self->paper->lifting, own->point, i % dim);
        for (probe_kind kind = U_INSIDE; kind < U_BOUNDARY; kind++)
            nff_probe_place(&self->probes[kind], number, own->point, i % dim);
        if (self->formulas->expression[NFF_SOURCE] &&
            !nff_formula_at(self->formulas, NFF_SOURCE, own->point, 0, &own->source, error))
            return false;
    }
    return true;
}

static bool place_energy(void *loss, uint64_t key, nff_error *error) {
    const energy *self = loss;
    const size_t edge = self->probes[U_BOUNDARY].shape.sites;
    nff_rng rng = nff_rng_stream(nff_key_text(key, "energy"), 0);
    for (size_t chunk = 0; chunk < NFF_PAPER_CHUNKS; chunk++)
        if (!place_inner(self, chunk, &rng, error))
            return false;
    for (size_t i = 0; i < NFF_PAPER_CHUNKS * edge; i++) {
        site *own = &self->outer[i];
        const double share = ((double)(i % edge) + nff_rng_uniform(&rng)) / (double)edge;
        nff_weak_boundary_point(&self->form, share, own->point);
        own->lift = nff_lift_at(&self->paper->lifting, own->point);
        nff_probe_place(&self->probes[U_BOUNDARY], i, own->point, 0);
    }
    return true;
}

/* The integral of q or r from the site's base to u, by Simpson's rule, and its slope in u. */
static nff_probed potential(const nff_formulas *formulas, nff_formula_kind kind, const site *own,
                            double u) {
    if (!formulas->expression[kind])
        return (nff_probed){0};
    const double base = own->lift.base, end = nff_formula_value(formulas, kind, own->point, u);
    const double start = nff_formula_value(formulas, kind, own->point, base);
    const double middle = nff_formula_value(formulas, kind, own->point, (base + u) / 2);
    return (nff_probed){(u - base) * (start + 4 * middle + end) / 6, end};
}

static double inner_energy(const energy *self, size_t chunk) {
    const nff_probe *probes = self->probes;
    const size_t dim = self->paper->dim, sites = probes[U_INSIDE].shape.sites;
    const double share = 1 / (double)(NFF_PAPER_CHUNKS * sites * DRAWS);
    const double weight = share * self->paper->training.weight.equation;
    const double least_k = nff_paper_least_k(self->paper, probes[K_INSIDE].shape.field);
    double sum = 0;
    for (size_t point = 0; point < sites * DRAWS; point++) {
        const site *own = &self->inner[chunk * sites + point % sites];
        const size_t axis = point % sites % dim;
        const nff_lift lift = own->lift, along = own->lift_slope;
        const nff_probed v = nff_probe_get(&probes[U_INSIDE], chunk, point, axis);
        const double k = fmax(nff_probe_get(&probes[K_INSIDE], chunk, point, 0).value, least_k);
        const double f = probes[F_INSIDE].group
                             ? nff_probe_get(&probes[F_INSIDE], chunk, point, 0).value
                             : own->source;
        const double rise = lift.envelope * v.value;
        const double slope = along.base + along.envelope * v.value + lift.envelope * v.slope;
        const nff_probed reaction =
            potential(&self->formulas[chunk], NFF_REACTION, own, lift.base + rise);
        const double by_slope = (double)dim * k * slope, by_u = reaction.slope - f;
        sum += by_slope * slope / 2 - f * rise + reaction.value;
        nff_probe_set_gradient(
            &probes[U_INSIDE], chunk, point, axis,
            (nff_probed){weight * (by_u * lift.envelope + by_slope * along.envelope),
                         weight * by_slope * lift.envelope});
    }
    return share * sum;
}

static double boundary_energy(const energy *self, size_t chunk) {
    const nff_probe *u = &self->probes[U_BOUNDARY];
    const nff_box *domain = &self->form.domain;
    const size_t sites = u->shape.sites;
    double share = 0, sum = 0; /* the boundary's area per volume, for each point */
    for (size_t d = 0; d < domain->dim; d++)
        share +=
            2 / (domain->upper[d] - domain->lower[d]) / (double)(NFF_PAPER_CHUNKS * sites * DRAWS);
    for (size_t point = 0; point < sites * DRAWS; point++) {
        const site *own = &self->outer[chunk * sites + point % sites];
        const double rise = own->lift.envelope * nff_probe_get(u, chunk, point, 0).value;
        const nff_probed flux =
            nff_is_fixed_at(&self->formulas[chunk], own->point)
                ? (nff_probed){0}
                : potential(&self->formulas[chunk], NFF_FLUX, own, own->lift.base + rise);
        const double weight = share * self->paper->training.weight.equation;
        sum -= flux.value;
        nff_probe_set_gradient(u, chunk, point, 0,
                               (nff_probed){.value = -weight * flux.slope * own->lift.envelope});
    }
    return share * sum;
}

static nff_paper_loss energy_chunk(void *loss, size_t chunk, nff_rng *rng) {
    energy *self = loss;
    float *xi = self->xi[chunk];
    nff_normal()->floats(rng, xi, DRAWS * self->paper->modes);
    for (probe_kind kind = 0; kind < PROBES; kind++)
        nff_probe_draw(&self->probes[kind], chunk, xi, rng);
    const double total = inner_energy(self, chunk) +
                         (self->probes[U_BOUNDARY].group ? boundary_energy(self, chunk) : 0);
    nff_probe_adjoint(&self->probes[U_INSIDE], chunk, xi);
    nff_probe_adjoint(&self->probes[U_BOUNDARY], chunk, xi);
    return (nff_paper_loss){.equation = total};
}

const nff_equation_loss nff_energy_loss = {open_energy, place_energy, energy_chunk};
