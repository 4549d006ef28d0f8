/* The weak form of −∇·(k∇u) = f, tested against the indicator of a random box (appendix C). A box's
 * residual is its net outflow per unit volume less its mean source. Two independent estimates e
 * and e′ of it make e e′ an unbiased estimate of its square. */
#ifndef NFF_PHYSICS_WEAK_FORM_H
#define NFF_PHYSICS_WEAK_FORM_H

#include "base/sites.h"
#include "numeric/random.h"

enum { NFF_WEAK_DIM = 2, NFF_WEAK_FACES = 8, NFF_WEAK_INNER = 2 };

typedef struct {
    nff_box domain;
    double side;   /* of a box; no more than the domain's */
    bool touching; /* some boxes lie against the boundary, to feel its flux */
} nff_weak_form;

/* The points on a box's faces: 2 in one dimension, where e and e′ share them, and 8 in two. */
size_t nff_weak_face_count(const nff_weak_form *form);

/* The axis along which u is differentiated at one of those points. */
size_t nff_weak_face_axis(const nff_weak_form *form, size_t face);

typedef struct {
    double face[NFF_WEAK_FACES][NFF_WEAK_DIM];  /* where k and ∇u are needed */
    double inner[NFF_WEAK_INNER][NFF_WEAK_DIM]; /* where f is needed */
} nff_weak_box;

/* Boxes inside the domain, spread evenly. One picked at random is uniformly distributed, except for
 * those that are pushed against the boundary. */
void nff_weak_draw_boxes(const nff_weak_form *form, nff_rng *rng, nff_weak_box *boxes,
                         size_t count);

/* Whether a face point lies on the boundary of the domain. */
bool nff_weak_on_boundary(const nff_weak_form *form, const nff_weak_box *box, size_t face);

/* The fields at a box's points, or a gradient by them. */
typedef struct {
    double k[NFF_WEAK_FACES], u_slope[NFF_WEAK_FACES], f[NFF_WEAK_INNER];
} nff_weak_values;

/* e e′. The paper's last step in two dimensions has a minus sign here, by mistake. */
double nff_weak_equation_loss(const nff_weak_form *form, const nff_weak_values *values,
                              nff_weak_values *gradient);

/* Point i of `count` spread over the domain. With a uniform `shift` in [0, 1)², each is uniform. */
void nff_weak_inner_point(const nff_weak_form *form, const double shift[NFF_WEAK_DIM], size_t i,
                          size_t count, double point[NFF_WEAK_DIM]);

/* The point that lies a share in [0, 1) of the way round the boundary. */
void nff_weak_boundary_point(const nff_weak_form *form, double share, double point[NFF_WEAK_DIM]);

#endif
