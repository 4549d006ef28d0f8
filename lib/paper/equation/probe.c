#include "paper/equation/probe.h"

#include "simd/normal.h"

static const nff_realnvp *flow_of(const nff_probe *self) {
    return &self->paper->groups[self->paper->group_of[self->shape.field]].flow;
}

void nff_probe_init(nff_probe *self, nff_probe_shape shape, const nff_paper *paper,
                    nff_paper_sites *groups, nff_pool *pool) {
    const size_t points = shape.places * shape.draws * shape.sites;
    nff_paper_sites *group = &groups[paper->group_of[shape.field]];
    *self = (nff_probe){shape, paper, group, .first = group->reserved};
    group->reserved += NFF_PAPER_CHUNKS * shape.places * shape.sites;
    if (shape.slopes)
        group->tangents = group->reserved;
    for (size_t chunk = 0; chunk < NFF_PAPER_CHUNKS; chunk++) {
        self->tape[chunk] = nff_realnvp_tape_new(
            pool, flow_of(self), points, shape.slopes ? NFF_FLOW_TANGENTS : NFF_FLOW_GRADIENTS);
        self->tape[chunk].count = points;
        self->epsilon[chunk] = NFF_NEW(pool, float, points);
    }
}

void nff_probe_place(const nff_probe *self, size_t site, const double *point, size_t axis) {
    if (!self->group)
        return;
    const nff_site_table *x = &self->group->x;
    nff_paper_set_site(self->paper, x, self->first + site, point);
    if (self->shape.slopes)
        x->tangent[axis * x->stride + self->first + site] = 1;
}

/* One place of a probe in a chunk. */
typedef struct {
    size_t site, point; /* the first of each */
    nff_expansion_draws draws;
} place_view;

static place_view view_place(const nff_probe *self, size_t chunk, size_t place, const float *xi) {
    const nff_probe_shape *shape = &self->shape;
    const size_t point = place * shape->draws * shape->sites;
    return (place_view){self->first + (chunk * shape->places + place) * shape->sites,
                        point,
                        {shape->draws, xi + place * shape->draws * self->paper->modes,
                         self->epsilon[chunk] + point}};
}

static nff_dual from_point(nff_dual array, size_t point) {
    return (nff_dual){array.value + point, array.tangent ? array.tangent + point : NULL};
}

void nff_probe_draw(nff_probe *self, size_t chunk, const float *xi, nff_rng *rng) {
    if (!self->group)
        return;
    const nff_probe_shape *shape = &self->shape;
    nff_realnvp_tape *tape = &self->tape[chunk];
    nff_normal()->floats(rng, self->epsilon[chunk], tape->count);
    nff_normal()->floats(rng, tape->input[1].value, tape->count);
    for (size_t place = 0; place < shape->places; place++) {
        const place_view at = view_place(self, chunk, place, xi);
        const nff_site_table x = nff_site_table_part(&self->group->x, at.site, shape->sites);
        const nff_expansion_table terms =
            nff_expansion_table_part(&self->group->terms, at.site, shape->sites);
        nff_expansion_draw(&terms, 0, &at.draws, from_point(tape->input[0], at.point));
        nff_paper_repeat_sites(&x, shape->draws, tape, at.point);
    }
    nff_realnvp_to_field(flow_of(self), tape);
}

static double slope_unit(const nff_probe *self, size_t axis) {
    return self->paper->unit[self->shape.field].scale / self->paper->axis[axis].scale;
}

nff_probed nff_probe_get(const nff_probe *self, size_t chunk, size_t point, size_t axis) {
    const nff_dual output = self->tape[chunk].output[0];
    return (nff_probed){nff_paper_actual(self->paper->unit[self->shape.field], output.value[point]),
                        self->shape.slopes ? slope_unit(self, axis) * output.tangent[point] : 0};
}

void nff_probe_set_gradient(const nff_probe *self, size_t chunk, size_t point, size_t axis,
                            nff_probed by) {
    if (!self->group)
        return;
    const nff_dual target = self->tape[chunk].by[0];
    target.value[point] = (float)(by.value * self->paper->unit[self->shape.field].scale);
    if (self->shape.slopes)
        target.tangent[point] = (float)(by.slope * slope_unit(self, axis));
}

void nff_probe_adjoint(const nff_probe *self, size_t chunk, const float *xi) {
    if (!self->group)
        return;
    nff_realnvp_to_field_adjoint(flow_of(self), &self->tape[chunk],
                                 self->group->by_flow[NFF_PAPER_CHUNKS + chunk]);
    for (size_t place = 0; place < self->shape.places; place++) {
        const place_view at = view_place(self, chunk, place, xi);
        const nff_expansion_table by_terms =
            nff_expansion_table_part(&self->group->by_terms, at.site, self->shape.sites);
        nff_expansion_draw_adjoint(&by_terms, &at.draws,
                                   from_point(self->tape[chunk].by[0], at.point));
    }
}
