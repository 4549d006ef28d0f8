/* Face points come in pairs, lower then upper: one pair per axis for e, then the same for e′. */
#include "physics/weak_form.h"

#include <math.h>
#include <string.h>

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
    double corner[NFF_WEAK_DIM] = {0};
    for (size_t axis = 0; axis < domain->dim && axis < NFF_WEAK_DIM; axis++) {
        const double room = domain->upper[axis] - domain->lower[axis] - form->side;
        corner[axis] = domain->lower[axis] + share[axis] * room;
        for (size_t estimate = 0; estimate < NFF_WEAK_INNER; estimate++)
            box->inner[estimate][axis] = corner[axis] + form->side * nff_rng_uniform(rng);
    }
    for (size_t face = 0; face < nff_weak_face_count(form); face++) {
        const size_t axis = nff_weak_face_axis(form, face);
        memcpy(box->face[face], box->inner[face / (NFF_WEAK_FACES / 2)], sizeof box->face[face]);
        box->face[face][axis] = corner[axis] + (face % 2 ? form->side : 0);
    }
}

/* A randomly shifted Fibonacci lattice. */
void nff_weak_draw_boxes(const nff_weak_form *form, nff_rng *rng, nff_weak_box *boxes,
                         size_t count) {
    const double golden = (sqrt(5) - 1) / 2;
    const double along = nff_rng_uniform(rng), across = nff_rng_uniform(rng);
    for (size_t i = 0; i < count; i++) {
        const double share[] = {((double)i + along) / (double)count,
                                fmod(across + golden * (double)i, 1)};
        draw_box(form, share, rng, &boxes[i]);
    }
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
    point[0] += direction * fmin(walked, width);
    point[1] = corner[1] + direction * fmax(walked - width, 0);
}
