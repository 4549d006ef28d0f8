/* Ways to solve the finite volumes. The plain equation in one and two dimensions has fast ones of
 * its own. Arguments are as in physics/solver.h, and have been checked. */
#ifndef NFF_PHYSICS_SCHEMES_SCHEME_H
#define NFF_PHYSICS_SCHEMES_SCHEME_H

#include "physics/volumes/volumes.h"

/* All memory comes from the pool given to `open`, which the caller checks. Any other failure is an
 * iteration that did not converge. */
typedef struct {
    void *(*open)(const nff_volumes *volumes, nff_pool *pool, nff_error *error);
    /* Returns the number of pairs solved before the first that failed. */
    size_t (*solve)(void *scheme, size_t count, const double *k, const double *f, double *u);
    bool (*linearise)(void *scheme, const double *k, const double *f, const double *nearby,
                      double *u);
    bool (*adjoint)(void *scheme, size_t count, const double *weights, double *by_k, double *by_f);
    void (*close)(void *scheme); /* or NULL */
} nff_scheme;

extern const nff_scheme nff_interval_scheme, nff_rectangle_scheme, nff_general_scheme;

/* The length of the control volume around a tick, which reaches halfway to each neighbour. */
static inline double nff_cell_width(const double *axis, size_t count, size_t i) {
    return (axis[i + 1 < count ? i + 1 : i] - axis[i > 0 ? i - 1 : i]) / 2;
}

#endif
