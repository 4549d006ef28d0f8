/* Draws of one field at the places where a step tests the equation, with their adjoint. Several
 * draws of ξ share each place, which leaves the estimates unbiased and saves most evaluations of
 * the networks. */
#ifndef NFF_PAPER_EQUATION_PROBE_H
#define NFF_PAPER_EQUATION_PROBE_H

#include "paper/step.h"

/* In each chunk a field is drawn at `places` sets of `sites` sites, `draws` times each. A chunk's
 * points are in the order place, draw, site. */
typedef struct {
    size_t field, places, sites, draws;
    bool slopes; /* each site has the derivative along one axis too */
} nff_probe_shape;

/* {0} is a probe that is not in use, which may be drawn to no effect. */
typedef struct {
    nff_probe_shape shape;
    const nff_paper *paper;
    nff_paper_sites *group;
    size_t first; /* of its sites among its group's */
    nff_realnvp_tape tape[NFF_PAPER_CHUNKS];
    float *epsilon[NFF_PAPER_CHUNKS];
} nff_probe;

/* Reserves its sites in `groups`. One with slopes must be its group's first. The caller checks the
 * pool. */
void nff_probe_init(nff_probe *self, nff_probe_shape shape, const nff_paper *paper,
                    nff_paper_sites *groups, nff_pool *pool);

/* Puts a site, numbered through all chunks and places, at a point. `axis` is that of its slope. */
void nff_probe_place(const nff_probe *self, size_t site, const double *point, size_t axis);

/* `xi` is places × draws × modes. */
void nff_probe_draw(nff_probe *self, size_t chunk, const float *xi, nff_rng *rng);

/* A point's value and slope in the user's units, or a loss's gradient by them. */
typedef struct {
    double value, slope;
} nff_probed;

nff_probed nff_probe_get(const nff_probe *self, size_t chunk, size_t point, size_t axis);
void nff_probe_set_gradient(const nff_probe *self, size_t chunk, size_t point, size_t axis,
                            nff_probed by);

/* Takes the points' gradients back to the flow and to the terms at the sites. */
void nff_probe_adjoint(const nff_probe *self, size_t chunk, const float *xi);

#endif
