#include "physics/volumes/cut_cell.h"

#include <math.h>

enum { BISECTIONS = 54 };

bool nff_cell_at(nff_cell *cell, const nff_mesh *mesh, size_t node, const bool *inside) {
    cell->dim = mesh->dim;
    cell->corners = 1;
    cell->node[0] = node;
    cell->inside_count = cell->crossing_count = 0;
    for (size_t d = 0; d < mesh->dim; d++, cell->corners *= 2) {
        const size_t tick = nff_mesh_tick(mesh, node, d), stride = nff_mesh_stride(mesh, d);
        if (tick + 1 == mesh->count[d])
            return false;
        cell->lower[d] = mesh->axis[d][tick];
        cell->upper[d] = mesh->axis[d][tick + 1];
        for (size_t corner = 0; corner < cell->corners; corner++)
            cell->node[cell->corners + corner] = cell->node[corner] + stride;
    }
    for (size_t corner = 0; corner < cell->corners; corner++)
        cell->inside_count += cell->inside[corner] = inside[cell->node[corner]];
    return true;
}

nff_cell_place nff_corner_place(size_t corner) {
    return (nff_cell_place){
        {(double)(corner & 1), (double)(corner >> 1 & 1), (double)(corner >> 2 & 1)}};
}

nff_cell_place nff_crossing_place(const nff_crossing *crossing) {
    nff_cell_place place = nff_corner_place(crossing->corner);
    place.share[crossing->axis] = fabs(place.share[crossing->axis] - crossing->reach);
    return place;
}

nff_cell_place nff_place_between(nff_cell_place from, nff_cell_place to, double share) {
    for (size_t d = 0; d < NFF_MAX_DIM; d++)
        from.share[d] += share * (to.share[d] - from.share[d]);
    return from;
}

/* Exact at the cell's sides, so that a formula may compare a coordinate with ==. */
void nff_cell_point(const nff_cell *cell, nff_cell_place place, double *point) {
    for (size_t d = 0; d < cell->dim; d++)
        point[d] = place.share[d] == 1
                       ? cell->upper[d]
                       : cell->lower[d] + place.share[d] * (cell->upper[d] - cell->lower[d]);
}

static nff_crossing bisect(const nff_cell *cell, const nff_region_test *region, size_t corner,
                           size_t axis) {
    nff_crossing inner = {corner, axis, 0};
    for (int halvings = 1; halvings < BISECTIONS; halvings++) {
        const nff_crossing trial = {corner, axis, inner.reach + ldexp(1, -halvings)};
        double point[NFF_MAX_DIM];
        nff_cell_point(cell, nff_crossing_place(&trial), point);
        if (nff_region_holds(region, point))
            inner = trial;
    }
    if (fabs(inner.reach - round(inner.reach)) < NFF_TOUCHING)
        inner.reach = round(inner.reach);
    return inner;
}

void nff_cell_find_crossings(nff_cell *cell, const nff_region_test *region) {
    for (size_t corner = 0; corner < cell->corners; corner++)
        for (size_t axis = 0; axis < cell->dim; axis++)
            if (cell->inside[corner] && !cell->inside[corner ^ (size_t)1 << axis])
                cell->crossings[cell->crossing_count++] = bisect(cell, region, corner, axis);
}

/* Keeps `mean` the mean of `count` places and this one. */
static void add_place(nff_cell_place *mean, size_t *count, nff_cell_place place) {
    *mean = nff_place_between(*mean, place, 1 / (double)++*count);
}

static size_t mean_crossing(const nff_cell *cell, nff_face face, nff_cell_place *mean) {
    size_t count = 0;
    *mean = (nff_cell_place){0};
    for (size_t i = 0; i < cell->crossing_count; i++) {
        const nff_crossing *crossing = &cell->crossings[i];
        if (nff_face_has(face, crossing->corner) && face.span >> crossing->axis & 1)
            add_place(mean, &count, nff_crossing_place(crossing));
    }
    return count;
}

double nff_face_size(const nff_cell *cell, nff_face face) {
    double size = 1;
    for (size_t d = 0; d < cell->dim; d++)
        if (face.span >> d & 1)
            size *= cell->upper[d] - cell->lower[d];
    return size;
}

/* The part inside is a union of pyramids, with their apex on the boundary and a side as the base of
 * each. In m dimensions a pyramid measures base × height / m. */
double nff_face_measure(const nff_cell *cell, nff_face face) {
    nff_cell_place apex;
    if (mean_crossing(cell, face, &apex) == 0)
        return cell->inside[face.corner] ? nff_face_size(cell, face) : 0;
    double sum = 0, dimensions = 0;
    for (size_t d = 0; d < cell->dim; d++) {
        if (!(face.span >> d & 1))
            continue;
        dimensions++;
        sum += (cell->upper[d] - cell->lower[d]) *
               (apex.share[d] * nff_face_measure(cell, nff_face_side(face, d, 0)) +
                (1 - apex.share[d]) * nff_face_measure(cell, nff_face_side(face, d, 1)));
    }
    return sum / dimensions;
}

nff_cell_place nff_face_centre(const nff_cell *cell, nff_face face) {
    nff_cell_place mean;
    size_t count = mean_crossing(cell, face, &mean);
    for (size_t corner = 0; corner < cell->corners; corner++)
        if (cell->inside[corner] && nff_face_has(face, corner))
            add_place(&mean, &count, nff_corner_place(corner));
    return mean;
}

/* The normals of a closed surface add up to 0, so the boundary's makes up for those of the sides.
 */
double nff_cell_boundary(const nff_cell *cell, nff_cell_place *centre) {
    const nff_face whole = nff_whole_cell(cell);
    double area = 0;
    for (size_t d = 0; d < cell->dim; d++)
        area = hypot(area, nff_face_measure(cell, nff_face_side(whole, d, 0)) -
                               nff_face_measure(cell, nff_face_side(whole, d, 1)));
    mean_crossing(cell, whole, centre);
    return area;
}
