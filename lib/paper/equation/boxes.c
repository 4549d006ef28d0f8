/* L_equ and L_bnd of Algorithm 2. A reaction counts against the source. Where a box touches a part
 * of the boundary that is not fixed, the given flux takes the place of k ∂u/∂n. */
#include "paper/equation/loss.h"

#include "paper/equation/probe.h"
#include "physics/weak_form.h"
#include "simd/normal.h"

#include <math.h>

enum { DRAWS_PER_BOX = 8, BOUNDARY_SITES_2D = 16 };

/* The slope of q or r is a difference over this share of u's unit. */
static const double difference_share = 1e-6;

/* The probes of a box come first. */
typedef enum { U_FACES, K_FACES, F_INSIDE, U_INSIDE, U_BOUNDARY, PROBES } probe_kind;

typedef struct {
    const nff_paper *paper;
    const nff_formulas *formulas;
    nff_weak_form form;
    nff_probe probes[PROBES];
    nff_weak_box *boxes;
    double *source_values;   /* per inner point of the boxes */
    double *boundary_values; /* per site of U_BOUNDARY; NaN where u is not fixed */
    float *xi[NFF_PAPER_CHUNKS];
} box_loss;

static size_t divide_up(size_t count, size_t divisor) {
    return (count + divisor - 1) / divisor;
}

static void *open_boxes(const nff_model *model, const nff_formulas *formulas,
                        nff_paper_sites *groups, nff_pool *pool) {
    const nff_paper *paper = model->state;
    const char *const *formula = model->equation->formula;
    box_loss *self = NFF_NEW(pool, box_loss, 1);
    if (!self)
        return NULL;
    *self =
        (box_loss){paper, formulas,
                   .form = {model->domain, paper->training.box, formula[NFF_FIXED_WHERE] != NULL}};
    const size_t boxes = divide_up(paper->training.boxes, NFF_PAPER_CHUNKS);
    const size_t places = divide_up(boxes, DRAWS_PER_BOX), draws = divide_up(boxes, places);
    const size_t faces = nff_weak_face_count(&self->form), u = nff_model_field(model, "u");
    const size_t edge = model->dim == 1 ? 2 : BOUNDARY_SITES_2D;
    const nff_probe_shape shapes[PROBES] = {
        [U_FACES] = {u, places, faces, draws, true},
        [K_FACES] = {nff_model_field(model, "k"), places, faces, draws, false},
        [F_INSIDE] = {nff_model_field(model, "f"), formula[NFF_SOURCE] ? 0 : places, NFF_WEAK_INNER,
                      draws, false},
        [U_INSIDE] = {u, formula[NFF_REACTION] ? places : 0, NFF_WEAK_INNER, draws, false},
        [U_BOUNDARY] = {u, 1, edge, divide_up(2 * boxes, edge), false}};
    for (probe_kind kind = 0; kind < PROBES; kind++)
        if (shapes[kind].places > 0)
            nff_probe_init(&self->probes[kind], shapes[kind], paper, groups, pool);
    self->boxes = NFF_NEW(pool, nff_weak_box, NFF_PAPER_CHUNKS * places);
    self->source_values = NFF_NEW(pool, double, (NFF_PAPER_CHUNKS * places * NFF_WEAK_INNER));
    self->boundary_values = NFF_NEW(pool, double, (NFF_PAPER_CHUNKS * edge));
    for (size_t chunk = 0; chunk < NFF_PAPER_CHUNKS; chunk++)
        self->xi[chunk] = NFF_NEW(pool, float, places *draws * paper->modes);
    return self;
}

static bool place_box(const box_loss *self, size_t place, nff_error *error) {
    const nff_weak_box *box = &self->boxes[place];
    const size_t faces = nff_weak_face_count(&self->form);
    for (size_t i = 0; i < faces; i++)
        for (probe_kind kind = U_FACES; kind <= K_FACES; kind++)
            nff_probe_place(&self->probes[kind], place * faces + i, box->face[i],
                            nff_weak_face_axis(&self->form, i));
    for (size_t i = 0, site = place * NFF_WEAK_INNER; i < NFF_WEAK_INNER; i++, site++) {
        for (probe_kind kind = F_INSIDE; kind <= U_INSIDE; kind++)
            nff_probe_place(&self->probes[kind], site, box->inner[i], 0);
        if (self->formulas->expression[NFF_SOURCE] &&
            !nff_formula_at(self->formulas, NFF_SOURCE, box->inner[i], 0,
                            &self->source_values[site], error))
            return false;
    }
    return true;
}

static bool place_boxes(void *loss, uint64_t key, nff_error *error) {
    const box_loss *self = loss;
    const size_t places = NFF_PAPER_CHUNKS * self->probes[U_FACES].shape.places;
    const size_t edge = self->probes[U_BOUNDARY].shape.sites;
    nff_rng rng = nff_rng_stream(nff_key_text(key, "boxes"), 0);
    nff_weak_draw_boxes(&self->form, &rng, self->boxes, places);
    for (size_t place = 0; place < places; place++)
        if (!place_box(self, place, error))
            return false;
    for (size_t i = 0; i < NFF_PAPER_CHUNKS * edge; i++) {
        double point[NFF_WEAK_DIM];
        const double share = ((double)(i % edge) + nff_rng_uniform(&rng)) / (double)edge;
        nff_weak_boundary_point(&self->form, share, point);
        nff_probe_place(&self->probes[U_BOUNDARY], i, point, 0);
        self->boundary_values[i] = NAN;
        if (nff_is_fixed_at(self->formulas, point) &&
            !nff_formula_at(self->formulas, NFF_BOUNDARY, point, 0, &self->boundary_values[i],
                            error))
            return false;
    }
    return true;
}

/* q or r at a point, for the u of a probe there, and its slope in u. Both are 0 if it is absent. */
static nff_probed term_at(const box_loss *self, size_t chunk, nff_formula_kind kind, size_t point,
                          const double *where) {
    const nff_probe *u = &self->probes[kind == NFF_FLUX ? U_FACES : U_INSIDE];
    nff_probed term = {0};
    if (self->formulas[chunk].expression[kind])
        term.value = nff_formula_slope(
            &self->formulas[chunk], kind, where, nff_probe_get(u, chunk, point, 0).value,
            difference_share * self->paper->unit[u->shape.field].scale, &term.slope);
    return term;
}

/* One draw at one box. On a face with a given flux, k is the sign of the normal and u's slope is q.
 */
typedef struct {
    size_t chunk, number;
    nff_weak_values values, gradient;
    bool has_flux[NFF_WEAK_FACES];
    double flux_slope[NFF_WEAK_FACES], reaction_slope[NFF_WEAK_INNER];
} box_draw;

static void read_box(const box_loss *self, box_draw *draw) {
    const nff_probe *probes = self->probes;
    const nff_probe_shape *shape = &probes[U_FACES].shape;
    const size_t chunk = draw->chunk, place = chunk * shape->places + draw->number / shape->draws;
    const nff_weak_box *box = &self->boxes[place];
    for (size_t i = 0, point = draw->number * shape->sites; i < shape->sites; i++, point++) {
        draw->has_flux[i] = nff_weak_on_boundary(&self->form, box, i) &&
                            !nff_is_fixed_at(&self->formulas[chunk], box->face[i]);
        if (draw->has_flux[i]) {
            const nff_probed flux = term_at(self, chunk, NFF_FLUX, point, box->face[i]);
            draw->values.k[i] = i % 2 ? 1 : -1;
            draw->values.u_slope[i] = flux.value;
            draw->flux_slope[i] = flux.slope;
            continue;
        }
        const size_t axis = nff_weak_face_axis(&self->form, i);
        draw->values.k[i] = nff_probe_get(&probes[K_FACES], chunk, point, axis).value;
        draw->values.u_slope[i] = nff_probe_get(&probes[U_FACES], chunk, point, axis).slope;
    }
    for (size_t i = 0, point = draw->number * NFF_WEAK_INNER; i < NFF_WEAK_INNER; i++, point++) {
        const nff_probed reaction = term_at(self, chunk, NFF_REACTION, point, box->inner[i]);
        const double f = probes[F_INSIDE].group
                             ? nff_probe_get(&probes[F_INSIDE], chunk, point, 0).value
                             : self->source_values[place * NFF_WEAK_INNER + i];
        draw->values.f[i] = f - reaction.value;
        draw->reaction_slope[i] = reaction.slope;
    }
}

static void set_box_gradients(const box_loss *self, const box_draw *draw, double weight) {
    const nff_probe *probes = self->probes;
    const size_t chunk = draw->chunk, faces = probes[U_FACES].shape.sites;
    for (size_t i = 0, point = draw->number * faces; i < faces; i++, point++) {
        const size_t axis = nff_weak_face_axis(&self->form, i);
        const double by_k = weight * draw->gradient.k[i],
                     by_slope = weight * draw->gradient.u_slope[i];
        nff_probe_set_gradient(&probes[K_FACES], chunk, point, axis,
                               (nff_probed){.value = draw->has_flux[i] ? 0 : by_k});
        nff_probe_set_gradient(&probes[U_FACES], chunk, point, axis,
                               draw->has_flux[i]
                                   ? (nff_probed){.value = by_slope * draw->flux_slope[i]}
                                   : (nff_probed){.slope = by_slope});
    }
    for (size_t i = 0, point = draw->number * NFF_WEAK_INNER; i < NFF_WEAK_INNER; i++, point++) {
        const double by_f = weight * draw->gradient.f[i];
        nff_probe_set_gradient(&probes[F_INSIDE], chunk, point, 0, (nff_probed){.value = by_f});
        nff_probe_set_gradient(&probes[U_INSIDE], chunk, point, 0,
                               (nff_probed){.value = -by_f * draw->reaction_slope[i]});
    }
}

/* The mean of e e′. */
static double equation_loss(box_loss *self, size_t chunk, nff_rng *rng) {
    const size_t boxes = self->probes[U_FACES].shape.places * self->probes[U_FACES].shape.draws;
    const double share = 1 / (double)(NFF_PAPER_CHUNKS * boxes);
    double loss = 0;
    for (probe_kind kind = U_FACES; kind < U_BOUNDARY; kind++)
        nff_probe_draw(&self->probes[kind], chunk, self->xi[chunk], rng);
    for (size_t box = 0; box < boxes; box++) {
        box_draw draw = {.chunk = chunk, .number = box};
        read_box(self, &draw);
        loss += share * nff_weak_equation_loss(&self->form, &draw.values, &draw.gradient);
        set_box_gradients(self, &draw, share * self->paper->training.weight.equation);
    }
    for (probe_kind kind = U_FACES; kind < U_BOUNDARY; kind++)
        nff_probe_adjoint(&self->probes[kind], chunk, self->xi[chunk]);
    return loss;
}

static double boundary_loss(box_loss *self, size_t chunk, nff_rng *rng) {
    nff_probe *u = &self->probes[U_BOUNDARY];
    const size_t sites = u->shape.sites, points = sites * u->shape.draws;
    const double share = 1 / (double)(NFF_PAPER_CHUNKS * points);
    double loss = 0;
    nff_probe_draw(u, chunk, self->xi[chunk], rng);
    for (size_t i = 0; i < points; i++) {
        const double wanted = self->boundary_values[chunk * sites + i % sites];
        const double misfit = isnan(wanted) ? 0 : nff_probe_get(u, chunk, i, 0).value - wanted;
        loss += share * misfit * misfit;
        nff_probe_set_gradient(
            u, chunk, i, 0,
            (nff_probed){.value = 2 * share * self->paper->training.weight.boundary * misfit});
    }
    nff_probe_adjoint(u, chunk, self->xi[chunk]);
    return loss;
}

static nff_paper_loss boxes_chunk(void *loss, size_t chunk, nff_rng *rng) {
    box_loss *self = loss;
    const nff_probe_shape *shape = &self->probes[U_FACES].shape;
    nff_normal()->floats(rng, self->xi[chunk], shape->places * shape->draws * self->paper->modes);
    const double equation = equation_loss(self, chunk, rng);
    return (nff_paper_loss){.equation = equation, .boundary = boundary_loss(self, chunk, rng)};
}

const nff_equation_loss nff_box_loss = {open_boxes, place_boxes, boxes_chunk};
