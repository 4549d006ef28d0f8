/* Each cell shares its volume among its corners, its conductance along an axis among the edges that
 * lie that way, and its part of the boundary among the nodes next to that.
 *
 * Where the boundary cuts a cell and is fixed, the shares are those of a whole cell, and each cut
 * edge becomes a shorter link to g. That is of second order. Where it is not fixed, only the part
 * that is inside is shared out, and the flux acts on the nearest node, which is of first order. */
#include "physics/volumes/cut_cell.h"
#include "physics/volumes/steps.h"

#include <math.h>
#include <string.h>

typedef struct {
    nff_volumes *volumes;
    const nff_formulas *formulas;
    const nff_region_test *region;
    size_t link_room, term_room;
    nff_error *error;
} assembly;

/* Whether a formula is value + slope × u at a point, as far as u of many sizes can tell. */
static bool is_linear(const nff_formulas *formulas, nff_formula_kind kind, const double *point,
                      double *value, double *slope) {
    static const double trials[] = {-1e12, -3e5, -700, -23, -1.3, -0.02, 1e-5, 0.4, 2.1, 37, 900};
    const double far = 0x1p40;
    *value = nff_formula_value(formulas, kind, point, 0);
    *slope = (nff_formula_value(formulas, kind, point, far) - *value) / far;
    for (size_t i = 0; i < NFF_LENGTH(trials); i++) {
        const double rise = *slope * trials[i];
        const double miss = nff_formula_value(formulas, kind, point, trials[i]) - *value - rise;
        if (!isfinite(miss) || fabs(miss) > 1e-13 * (fabs(*value) + fabs(rise)))
            return false;
    }
    return true;
}

/* Adds measure × formula(u, point) to what flows into a node. */
static bool add_inflow(assembly *self, nff_formula_kind kind, size_t node, double measure,
                       const double *point) {
    nff_volumes *volumes = self->volumes;
    if (volumes->kind[node] != NFF_NODE_FREE || measure == 0)
        return true;
    volumes->has_flux_part = volumes->has_flux_part || kind == NFF_FLUX;
    if (!self->formulas->expression[kind])
        return true;
    double value, slope;
    if (is_linear(self->formulas, kind, point, &value, &slope)) {
        volumes->load[node] += measure * value;
        volumes->leak[node] -= measure * slope;
        return true;
    }
    nff_nonlinear_term *terms =
        nff_grow(volumes->terms, &self->term_room, volumes->term_count + 1, sizeof *terms);
    if (!terms)
        return nff_out_of_memory(self->error);
    volumes->terms = terms;
    terms[volumes->term_count] = (nff_nonlinear_term){node, kind, .measure = measure};
    memcpy(terms[volumes->term_count++].point, point, volumes->mesh.dim * sizeof *point);
    return true;
}

/* A corner's piece of a boundary reaches from `end` to the boundary's centre in the cell. */
static bool add_flux(assembly *self, const nff_cell *cell, size_t corner, double area,
                     nff_cell_place end, nff_cell_place centre) {
    double middle[NFF_MAX_DIM];
    nff_cell_point(cell, nff_place_between(end, centre, 0.5), middle);
    return nff_is_fixed_at(self->formulas, middle) ||
           add_inflow(self, NFF_FLUX, cell->node[corner], area, middle);
}

static bool add_link(assembly *self, const nff_cell *cell, const nff_crossing *crossing,
                     const double *point) {
    nff_volumes *volumes = self->volumes;
    nff_boundary_link link = {.node = cell->node[crossing->corner]};
    if (volumes->kind[link.node] != NFF_NODE_FREE)
        return true;
    const double length = cell->upper[crossing->axis] - cell->lower[crossing->axis];
    const double area =
        2 * nff_face_size(cell, nff_whole_cell(cell)) / length / (double)cell->corners;
    link.shape = area / (length * fmax(crossing->reach, NFF_TOUCHING));
    if (!nff_formula_at(self->formulas, NFF_BOUNDARY, point, 0, &link.value, self->error))
        return false;
    nff_boundary_link *links =
        nff_grow(volumes->links, &self->link_room, volumes->link_count + 1, sizeof *links);
    if (!links)
        return nff_out_of_memory(self->error);
    volumes->links = links;
    links[volumes->link_count++] = link;
    return true;
}

/* The region's boundary within a cell. `fixed` says whether any of it is. */
static bool add_crossings(assembly *self, const nff_cell *cell, bool *fixed) {
    nff_cell_place centre;
    const double area = nff_cell_boundary(cell, &centre) / (double)cell->crossing_count;
    for (size_t i = 0; i < cell->crossing_count; i++) {
        const nff_crossing *crossing = &cell->crossings[i];
        const nff_cell_place place = nff_crossing_place(crossing);
        double point[NFF_MAX_DIM];
        nff_cell_point(cell, place, point);
        const bool fixed_here = nff_is_fixed_at(self->formulas, point);
        *fixed = *fixed || (fixed_here && crossing->reach > 0);
        if (!(fixed_here ? add_link(self, cell, crossing, point)
                         : add_flux(self, cell, crossing->corner, area, place, centre)))
            return false;
    }
    return true;
}

/* A side of a cell that lies on the edge of the mesh. */
static bool add_side(assembly *self, const nff_cell *cell, nff_face side) {
    const nff_cell_place centre = nff_face_centre(cell, side);
    size_t count = 0, corners[NFF_CELL_CORNERS];
    for (size_t corner = 0; corner < cell->corners; corner++)
        if (cell->inside[corner] && nff_face_has(side, corner))
            corners[count++] = corner;
    for (size_t i = 0; i < count; i++)
        if (!add_flux(self, cell, corners[i], nff_face_measure(cell, side) / (double)count,
                      nff_corner_place(corners[i]), centre))
            return false;
    return true;
}

static bool add_sides(assembly *self, const nff_cell *cell) {
    const nff_mesh *mesh = &self->volumes->mesh;
    for (size_t d = 0; d < cell->dim; d++) {
        const bool on_edge[] = {cell->lower[d] == mesh->axis[d][0],
                                cell->upper[d] == mesh->axis[d][mesh->count[d] - 1]};
        for (size_t side = 0; side < 2; side++)
            if (on_edge[side] &&
                !add_side(self, cell, nff_face_side(nff_whole_cell(cell), d, side)))
                return false;
    }
    return true;
}

static void share_out(nff_volumes *volumes, const nff_cell *cell, bool as_whole) {
    const nff_face whole = nff_whole_cell(cell);
    const double volume = as_whole ? nff_face_size(cell, whole) : nff_face_measure(cell, whole);
    for (size_t corner = 0; corner < cell->corners; corner++)
        if (volumes->kind[cell->node[corner]] == NFF_NODE_FREE)
            volumes->volume[cell->node[corner]] +=
                volume / (double)(as_whole ? cell->corners : cell->inside_count);
    for (size_t d = 0; d < cell->dim; d++) {
        const size_t bit = (size_t)1 << d;
        const double length = cell->upper[d] - cell->lower[d];
        size_t count = 0, starts[NFF_CELL_CORNERS];
        for (size_t corner = 0; corner < cell->corners; corner++)
            if (!(corner & bit) && cell->inside[corner] && cell->inside[corner | bit])
                starts[count++] = cell->node[corner];
        const size_t edges = as_whole ? cell->corners / 2 : count;
        for (size_t i = 0; i < count; i++)
            volumes->shape[d][starts[i]] += volume / (double)edges / length / length;
    }
}

static bool add_cell(assembly *self, nff_cell *cell) {
    bool fixed = false;
    if (cell->inside_count < cell->corners) {
        nff_cell_find_crossings(cell, self->region);
        if (!add_crossings(self, cell, &fixed))
            return false;
    }
    share_out(self->volumes, cell, fixed || cell->crossing_count == 0);
    return add_sides(self, cell);
}

/* For a node on the boundary. */
static bool fix_if_asked(assembly *self, size_t node) {
    nff_volumes *volumes = self->volumes;
    double point[NFF_MAX_DIM];
    nff_mesh_point(&volumes->mesh, node, point);
    if (!nff_is_fixed_at(self->formulas, point))
        return true;
    volumes->kind[node] = NFF_NODE_FIXED;
    return nff_formula_at(self->formulas, NFF_BOUNDARY, point, 0, &volumes->start[node],
                          self->error);
}

/* A corner is on the region's boundary if the least step into a cut cell leaves the region. */
static bool fix_corners(assembly *self, nff_cell *cell) {
    for (size_t corner = 0; corner < cell->corners && cell->inside_count < cell->corners;
         corner++) {
        const nff_cell_place opposite = nff_corner_place(corner ^ (cell->corners - 1));
        double point[NFF_MAX_DIM];
        nff_cell_point(cell, nff_place_between(nff_corner_place(corner), opposite, NFF_TOUCHING),
                       point);
        if (cell->inside[corner] && !nff_region_holds(self->region, point) &&
            !fix_if_asked(self, cell->node[corner]))
            return false;
    }
    return true;
}

static bool for_each_cell(assembly *self, bool (*visit)(assembly *, nff_cell *)) {
    const nff_volumes *volumes = self->volumes;
    nff_cell cell;
    for (size_t node = 0; node < volumes->nodes; node++)
        if (nff_cell_at(&cell, &volumes->mesh, node, volumes->inside) && cell.inside_count > 0 &&
            !visit(self, &cell))
            return false;
    return true;
}

bool nff_assemble_cells(nff_volumes *self, const nff_formulas *formulas,
                        const nff_region_test *region, nff_error *error) {
    assembly work = {self, formulas, region, .error = error};
    for (size_t node = 0; node < self->nodes; node++) {
        self->kind[node] = self->inside[node] ? NFF_NODE_FREE : NFF_NODE_FAR;
        if (self->inside[node] && nff_mesh_on_boundary(&self->mesh, node) &&
            !fix_if_asked(&work, node))
            return false;
    }
    if ((!nff_region_is_all(&self->pde->region) && !for_each_cell(&work, fix_corners)) ||
        !for_each_cell(&work, add_cell))
        return false;
    for (size_t node = 0; formulas->expression[NFF_REACTION] && node < self->nodes; node++) {
        double point[NFF_MAX_DIM];
        nff_mesh_point(&self->mesh, node, point);
        if (!add_inflow(&work, NFF_REACTION, node, -self->volume[node], point))
            return false;
    }
    return true;
}
