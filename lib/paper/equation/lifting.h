/* Boundary values built into u. With v the field that the flow gives,
 *
 *     u(x) = base(x) + envelope(x) v(x).
 *
 * The base solves the equation for a typical constant k and f. The envelope solves −Δe = constant,
 * is 0 where u is fixed, and is at most 1. Both are interpolated on an even mesh over the domain.
 */
#ifndef NFF_PAPER_EQUATION_LIFTING_H
#define NFF_PAPER_EQUATION_LIFTING_H

#include "base/archive.h"
#include "physics/volumes/volumes.h"

/* {0} if nothing is built in. */
typedef struct {
    nff_mesh mesh;
    double *base, *envelope; /* per node */
} nff_lifting;

/* On the mesh of `volumes`, whose axes it copies. Its arrays come from `pool`. */
bool nff_lifting_make(nff_lifting *self, const nff_volumes *volumes, double k, double f,
                      nff_pool *pool, nff_error *error);

/* Raises the archive's version, unless it is {0}. */
void nff_lifting_save(const nff_lifting *self, nff_archive *archive);
bool nff_lifting_load(nff_lifting *self, const nff_box *domain, const nff_archive *archive,
                      nff_pool *pool, nff_error *error);

typedef struct {
    double base, envelope;
} nff_lift;

nff_lift nff_lift_at(const nff_lifting *self, const double *point);
nff_lift nff_lift_slope(const nff_lifting *self, const double *point, size_t axis);

#endif
