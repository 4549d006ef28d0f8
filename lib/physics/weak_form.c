/* Face points come in pairs, lower then upper: one pair per axis for e, then the same for e′. */
#include "physics/weak_form.h"

#include <math.h>
#include <string.h>

/* The share of boxes that touch each side, if any do. */
static const double touching_share = 0.125;

size_t nff_weak_face_count(const nff_weak_form *form) {
    return form->domain.dim == 1 ? 2 : NFF_WEAK_FACES;
}

size_t nff_weak_face_axis(const nff_weak_form *form, size_t face) {
    return form->domain.dim == 1 ? 0 : face / 2 % 2;
}

static size_t first_face(const nff_weak_form *form, size_t estimate) {
    return form->domain.dim == 1 ? 0 : estimate * NFF_WEAK_FACES / 2;
}

static void draw_box(const nff_weak_form *form, const double share[NFF_WEAK_DIM], nff_rng *rng,
                     nff_weak_box *box) {
    const nff_box *domain = &form->domain;
    const double margin = form->touching ? touching_share : 0;
    double ends[NFF_WEAK_DIM][2] = {{0}};
    for (size_t axis = 0; axis < domain->dim && axis < NFF_WEAK_DIM; axis++) {
        const double room = domain->upper[axis] - domain->lower[axis] - form->side;
        const double along = fmax(0, fmin((share[axis] - margin) / (1 - 2 * margin), 1));
        ends[axis][0] = domain->lower[axis] + along * room;
        ends[axis][1] = along < 1 ? ends[axis][0] + form->side : domain->upper[axis];
        for (size_t estimate = 0; estimate < NFF_WEAK_INNER; estimate++)
            box->inner[estimate][axis] = ends[axis][0] + form->side * nff_rng_uniform(rng);
    }
    for (size_t face = 0; face < nff_weak_face_count(form); face++) {
        const size_t axis = nff_weak_face_axis(form, face);
        memcpy(box->face[face], box->inner[face / (NFF_WEAK_FACES / 2)], sizeof box->face[face]);
        box->face[face][axis] = ends[axis][face % 2];
    }
}

/* A shifted Fibonacci lattice on the unit square. */
static void lattice_point(const double shift[NFF_WEAK_DIM], size_t i, size_t count,
                          double share[NFF_WEAK_DIM]) {
    const double golden = (sqrt(5) - 1) / 2;
    share[0] = ((double)i + shift[0]) / (double)count;
    share[1] = fmod(shift[1] + golden * (double)i, 1);
}

void nff_weak_draw_boxes(const nff_weak_form *form, nff_rng *rng, nff_weak_box *boxes,
                         size_t count) {
    double shift[NFF_WEAK_DIM], share[NFF_WEAK_DIM];
    for (size_t axis = 0; axis < NFF_WEAK_DIM; axis++)
        shift[axis] = nff_rng_uniform(rng);
    for (size_t i = 0; i < count; i++) {
        lattice_point(shift, i, count, share);
        draw_box(form, share, rng, &boxes[i]);
    }
}

bool nff_weak_on_boundary(const nff_weak_form *form, const nff_weak_box *box, size_t face) {
    const size_t axis = nff_weak_face_axis(form, face);
    return box->face[face][axis] == (face % 2 ? form->domain.upper : form->domain.lower)[axis];
}

void nff_weak_inner_point(const nff_weak_form *form, const double shift[NFF_WEAK_DIM], size_t i,
                          size_t count, double point[NFF_WEAK_DIM]) {
    const nff_box *domain = &form->domain;
    lattice_point(shift, i, count, point);
    for (size_t axis = 0; axis < domain->dim && axis < NFF_WEAK_DIM; axis++)
        point[axis] =
            domain->lower[axis] + point[axis] * (domain->upper[axis] - domain->lower[axis]);
}

double nff_weak_equation_loss(const nff_weak_form *form, const nff_weak_values *values,
                              nff_weak_values *gradient) {
    const size_t faces = 2 * form->domain.dim;
    const double outward[] = {1 / form->side, -1 / form->side}; /* of the flux −k∇u */
    double residual[NFF_WEAK_INNER];
    for (size_t estimate = 0; estimate < NFF_WEAK_INNER; estimate++) {
        const size_t first = first_face(form, estimate);
        residual[estimate] = -values->f[estimate];
        for (size_t i = first; i < first + faces; i++)
            residual[estimate] += outward[i % 2] * values->k[i] * values->u_slope[i];
    }
    *gradient = (nff_weak_values){0};
    for (size_t estimate = 0; estimate < NFF_WEAK_INNER; estimate++) {
        const size_t first = first_face(form, estimate);
        const double other = residual[1 - estimate];
        gradient->f[estimate] = -other;
        for (size_t i = first; i < first + faces; i++) {
            gradient->k[i] += other * outward[i % 2] * values->u_slope[i];
            gradient->u_slope[i] += other * outward[i % 2] * values->k[i];
        }
    }
    return residual[0] * residual[1];
}

void nff_weak_boundary_point(const nff_weak_form *form, double share, double point[NFF_WEAK_DIM]) {
    const nff_box *domain = &form->domain;
    const double *corner = share < 0.5 ? domain->lower : domain->upper;
    point[0] = corner[0];
    if (domain->dim == 1)
        return;
    const double width = domain->upper[0] - domain->lower[0];
    const double height = domain->upper[1] - domain->lower[1];
    const double walked = fmod(2 * share, 1) * (width + height), direction = share < 0.5 ? 1 : -1;
    point[0] = walked < width ? corner[0] + direction * walked
                              : (share < 0.5 ? domain->upper : domain->lower)[0];
    point[1] = corner[1] + direction * fmax(walked - width, 0);
}
