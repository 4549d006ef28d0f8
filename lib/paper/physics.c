#include "paper/physics.h"

#include "numeric/expression.h"
#include "physics/weak_form.h"
#include "simd/normal.h"

#include <math.h>
#include <string.h>

enum { DRAWS_PER_BOX = 8, BOUNDARY_SITES_2D = 16 };

/* U_FACES is first because sites with tangents must be. */
typedef enum { U_FACES, K_FACES, F_INSIDE, U_BOUNDARY, PROBES } probe_kind;

/* Where a field is drawn: in each chunk, at `places` sets of `sites` sites, `draws` times each. A
 * chunk's points are in the order place, draw, site. */
typedef struct {
    size_t field, first; /* the first of its sites among its group's */
    size_t places, sites, draws;
    nff_realnvp_tape tape[NFF_PAPER_CHUNKS];
    float *epsilon[NFF_PAPER_CHUNKS];
} probe;

struct nff_paper_physics {
    const nff_paper *paper;
    nff_paper_sites *sites;
    nff_weak_form form;
    nff_expression *source, *boundary; /* `source` is NULL if f is a field */
    probe probes[PROBES];
    nff_weak_box *boxes;
    double *source_values, *boundary_values; /* per site of their probes */
    float *xi[NFF_PAPER_CHUNKS];
    uint64_t key;
};

static size_t points_of(const probe *p) {
    return p->places * p->draws * p->sites;
}

static nff_paper_sites *sites_of(const nff_paper_physics *self, const probe *p) {
    return &self->sites[self->paper->group_of[p->field]];
}

static const nff_realnvp *flow_of(const nff_paper_physics *self, const probe *p) {
    return &self->paper->groups[self->paper->group_of[p->field]].flow;
}

static void add_probe(nff_paper_physics *self, probe_kind kind, probe shape, nff_pool *pool) {
    probe *p = &self->probes[kind];
    *p = shape;
    nff_paper_sites *sites = sites_of(self, p);
    p->first = sites->reserved;
    sites->reserved += NFF_PAPER_CHUNKS * p->places * p->sites;
    if (kind == U_FACES)
        sites->tangents = sites->reserved;
    for (size_t chunk = 0; chunk < NFF_PAPER_CHUNKS; chunk++) {
        p->tape[chunk] =
            nff_realnvp_tape_new(pool, flow_of(self, p), points_of(p),
                                 kind == U_FACES ? NFF_FLOW_TANGENTS : NFF_FLOW_GRADIENTS);
        p->tape[chunk].count = points_of(p);
        p->epsilon[chunk] = NFF_NEW(pool, float, points_of(p));
    }
}

static size_t divide_up(size_t count, size_t divisor) {
    return (count + divisor - 1) / divisor;
}

nff_paper_physics *nff_paper_physics_new(const nff_model *model, nff_paper_sites *sites,
                                         nff_pool *pool, nff_error *error) {
    const nff_paper *paper = model->state;
    nff_paper_physics *self = NFF_NEW(pool, nff_paper_physics, 1);
    if (!nff_pool_ok(pool, error))
        return NULL;
    *self = (nff_paper_physics){paper, sites, .form = {model->domain, paper->training.box}};
    const size_t boxes = divide_up(paper->training.boxes, NFF_PAPER_CHUNKS);
    const size_t places = divide_up(boxes, DRAWS_PER_BOX), draws = divide_up(boxes, places);
    const size_t faces = nff_weak_face_count(&self->form), u = nff_model_field(model, "u");
    const size_t edge = model->dim == 1 ? 2 : BOUNDARY_SITES_2D;
    const size_t k = nff_model_field(model, "k"), f = nff_model_field(model, "f");
    add_probe(self, U_FACES, (probe){u, .places = places, .sites = faces, .draws = draws}, pool);
    add_probe(self, K_FACES, (probe){k, .places = places, .sites = faces, .draws = draws}, pool);
    if (!model->equation->formula[NFF_SOURCE])
        add_probe(self, F_INSIDE,
                  (probe){f, .places = places, .sites = NFF_WEAK_INNER, .draws = draws}, pool);
    add_probe(self, U_BOUNDARY,
              (probe){u, .places = 1, .sites = edge, .draws = divide_up(2 * boxes, edge)}, pool);
    self->boxes = NFF_NEW(pool, nff_weak_box, NFF_PAPER_CHUNKS * places);
    self->source_values = NFF_NEW(pool, double, (NFF_PAPER_CHUNKS * places * NFF_WEAK_INNER));
    self->boundary_values = NFF_NEW(pool, double, (NFF_PAPER_CHUNKS * edge));
    for (size_t chunk = 0; chunk < NFF_PAPER_CHUNKS; chunk++)
        self->xi[chunk] = NFF_NEW(pool, float, places *draws * paper->modes);
    if (!nff_pool_ok(pool, error))
        return NULL;
    self->boundary =
        nff_expression_of_position(model->equation->formula[NFF_BOUNDARY], model->dim, error);
    if (self->boundary && model->equation->formula[NFF_SOURCE])
        self->source =
            nff_expression_of_position(model->equation->formula[NFF_SOURCE], model->dim, error);
    if (self->boundary && (self->source || !model->equation->formula[NFF_SOURCE]))
        return self;
    nff_paper_physics_free(self);
    return NULL;
}

void nff_paper_physics_free(nff_paper_physics *physics) {
    nff_expression_free(physics->source);
    nff_expression_free(physics->boundary);
}

static void set_site(const nff_paper_physics *self, probe_kind kind, size_t place, size_t site,
                     const double *point) {
    const probe *p = &self->probes[kind];
    const nff_site_table *x = &sites_of(self, p)->x;
    const size_t index = p->first + place * p->sites + site;
    nff_paper_set_site(self->paper, x, index, point);
    if (kind == U_FACES)
        x->tangent[nff_weak_face_axis(&self->form, site) * x->stride + index] = 1;
}

static bool formula_at(nff_expression *formula, const char *flag, const double *point, size_t dim,
                       double *value, nff_error *error) {
    char place[NFF_POINT_TEXT];
    *value = nff_expression_value(formula, point);
    return isfinite(*value) ||
           nff_fail(error, "%s is not finite at %s", flag, nff_point_text(point, dim, place));
}

bool nff_paper_physics_place(nff_paper_physics *physics, uint64_t key, nff_error *error) {
    const size_t places = NFF_PAPER_CHUNKS * physics->probes[U_FACES].places;
    const size_t dim = physics->paper->dim, edge = physics->probes[U_BOUNDARY].sites;
    nff_rng rng = nff_rng_stream(nff_key_text(key, "boxes"), 0);
    physics->key = key;
    nff_weak_draw_boxes(&physics->form, &rng, physics->boxes, places);
    for (size_t place = 0; place < places; place++) {
        const nff_weak_box *box = &physics->boxes[place];
        for (size_t i = 0; i < nff_weak_face_count(&physics->form); i++) {
            set_site(physics, U_FACES, place, i, box->face[i]);
            set_site(physics, K_FACES, place, i, box->face[i]);
        }
        for (size_t i = 0; i < NFF_WEAK_INNER; i++)
            if (!physics->source)
                set_site(physics, F_INSIDE, place, i, box->inner[i]);
            else if (!formula_at(physics->source, "--source", box->inner[i], dim,
                                 &physics->source_values[place * NFF_WEAK_INNER + i], error))
                return false;
    }
    for (size_t i = 0; i < NFF_PAPER_CHUNKS * edge; i++) {
        double point[NFF_WEAK_DIM];
        const double share = ((double)(i % edge) + nff_rng_uniform(&rng)) / (double)edge;
        nff_weak_boundary_point(&physics->form, share, point);
        set_site(physics, U_BOUNDARY, i / edge, i % edge, point);
        if (!formula_at(physics->boundary, "--boundary", point, dim, &physics->boundary_values[i],
                        error))
            return false;
    }
    return true;
}

/* One place of a probe in a chunk. */
typedef struct {
    size_t site, point; /* the first of each */
    nff_expansion_draws draws;
} place_view;

static place_view view_place(const nff_paper_physics *self, const probe *p, size_t chunk,
                             size_t place) {
    const size_t point = place * p->draws * p->sites;
    const float *xi = self->xi[chunk] + place * p->draws * self->paper->modes;
    return (place_view){p->first + (chunk * p->places + place) * p->sites,
                        point,
                        {p->draws, xi, p->epsilon[chunk] + point}};
}

static nff_dual from_point(nff_dual array, size_t point) {
    return (nff_dual){array.value + point, array.tangent ? array.tangent + point : NULL};
}

static void draw_probe(nff_paper_physics *self, probe_kind kind, size_t chunk, nff_rng *rng) {
    probe *p = &self->probes[kind];
    nff_realnvp_tape *tape = &p->tape[chunk];
    const nff_paper_sites *sites = sites_of(self, p);
    nff_normal()->floats(rng, p->epsilon[chunk], tape->count);
    nff_normal()->floats(rng, tape->input[1].value, tape->count);
    for (size_t place = 0; place < p->places; place++) {
        const place_view at = view_place(self, p, chunk, place);
        const nff_site_table x = nff_site_table_part(&sites->x, at.site, p->sites);
        const nff_expansion_table terms =
            nff_expansion_table_part(&sites->terms, at.site, p->sites);
        nff_expansion_draw(&terms, 0, &at.draws, from_point(tape->input[0], at.point));
        nff_paper_repeat_sites(&x, p->draws, tape, at.point);
    }
    nff_realnvp_to_field(flow_of(self, p), tape);
}

static void probe_adjoint(const nff_paper_physics *self, probe_kind kind, size_t chunk) {
    const probe *p = &self->probes[kind];
    const nff_paper_sites *sites = sites_of(self, p);
    nff_realnvp_to_field_adjoint(flow_of(self, p), &p->tape[chunk],
                                 sites->by_flow[NFF_PAPER_CHUNKS + chunk]);
    for (size_t place = 0; place < p->places; place++) {
        const place_view at = view_place(self, p, chunk, place);
        const nff_expansion_table by_terms =
            nff_expansion_table_part(&sites->by_terms, at.site, p->sites);
        nff_expansion_draw_adjoint(&by_terms, &at.draws,
                                   from_point(p->tape[chunk].by[0], at.point));
    }
}

static double value_at(const nff_paper_physics *self, probe_kind kind, size_t chunk, size_t point) {
    const probe *p = &self->probes[kind];
    return nff_paper_actual(self->paper->unit[p->field], p->tape[chunk].output[0].value[point]);
}

static void set_gradient(const nff_paper_physics *self, probe_kind kind, size_t chunk, size_t point,
                         double by_value) {
    const probe *p = &self->probes[kind];
    p->tape[chunk].by[0].value[point] = (float)(by_value * self->paper->unit[p->field].scale);
}

/* e e′ for one of a chunk's boxes, whose weight in the loss is `weight`. */
static double box_loss(const nff_paper_physics *self, size_t chunk, size_t box, double weight) {
    const probe *u = &self->probes[U_FACES];
    const nff_realnvp_tape *tape = &u->tape[chunk];
    const size_t faces = u->sites, place = chunk * u->places + box / u->draws;
    nff_weak_values values, gradient;
    double slope_unit[NFF_WEAK_FACES];
    for (size_t i = 0; i < faces; i++) {
        slope_unit[i] = self->paper->unit[u->field].scale /
                        self->paper->axis[nff_weak_face_axis(&self->form, i)].scale;
        values.k[i] = value_at(self, K_FACES, chunk, box * faces + i);
        values.u_slope[i] = slope_unit[i] * tape->output[0].tangent[box * faces + i];
    }
    for (size_t i = 0; i < NFF_WEAK_INNER; i++)
        values.f[i] = self->source ? self->source_values[place * NFF_WEAK_INNER + i]
                                   : value_at(self, F_INSIDE, chunk, box * NFF_WEAK_INNER + i);
    const double loss = nff_weak_equation_loss(&self->form, &values, &gradient);
    for (size_t i = 0; i < faces; i++) {
        set_gradient(self, K_FACES, chunk, box * faces + i, weight * gradient.k[i]);
        set_gradient(self, U_FACES, chunk, box * faces + i, 0);
        tape->by[0].tangent[box * faces + i] =
            (float)(weight * gradient.u_slope[i] * slope_unit[i]);
    }
    for (size_t i = 0; !self->source && i < NFF_WEAK_INNER; i++)
        set_gradient(self, F_INSIDE, chunk, box * NFF_WEAK_INNER + i, weight * gradient.f[i]);
    return loss;
}

static double equation_loss(nff_paper_physics *self, size_t chunk, nff_rng *rng) {
    const size_t boxes = self->probes[U_FACES].places * self->probes[U_FACES].draws;
    const probe_kind end = self->source ? F_INSIDE : U_BOUNDARY;
    const double share = 1 / (double)(NFF_PAPER_CHUNKS * boxes);
    double loss = 0;
    for (probe_kind kind = U_FACES; kind < end; kind++)
        draw_probe(self, kind, chunk, rng);
    for (size_t box = 0; box < boxes; box++)
        loss += share * box_loss(self, chunk, box, share * self->paper->training.weight.equation);
    for (probe_kind kind = U_FACES; kind < end; kind++)
        probe_adjoint(self, kind, chunk);
    return loss;
}

static double boundary_loss(nff_paper_physics *self, size_t chunk, nff_rng *rng) {
    const probe *p = &self->probes[U_BOUNDARY];
    const double share = 1 / (double)(NFF_PAPER_CHUNKS * points_of(p));
    const double *wanted = self->boundary_values + chunk * p->sites;
    double loss = 0;
    draw_probe(self, U_BOUNDARY, chunk, rng);
    for (size_t i = 0; i < points_of(p); i++) {
        const double misfit = value_at(self, U_BOUNDARY, chunk, i) - wanted[i % p->sites];
        loss += share * misfit * misfit;
        set_gradient(self, U_BOUNDARY, chunk, i,
                     2 * share * self->paper->training.weight.boundary * misfit);
    }
    probe_adjoint(self, U_BOUNDARY, chunk);
    return loss;
}

nff_paper_loss nff_paper_physics_chunk(nff_paper_physics *physics, size_t chunk) {
    const probe *u = &physics->probes[U_FACES];
    nff_rng rng = nff_rng_stream(nff_key_text(physics->key, "physics"), chunk);
    nff_normal()->floats(&rng, physics->xi[chunk], u->places * u->draws * physics->paper->modes);
    const double equation = equation_loss(physics, chunk, &rng);
    return (nff_paper_loss){.equation = equation, .boundary = boundary_loss(physics, chunk, &rng)};
}
