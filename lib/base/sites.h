/* Sets of places in 1, 2 or 3 dimensions. */
#ifndef NFF_BASE_SITES_H
#define NFF_BASE_SITES_H

#include "base/error.h"
#include "base/limits.h"

#include <stddef.h>
#include <stdint.h>

/* Shared by counting references, and unchanged once filled. Equal serial numbers mean the same
 * set, so whatever depends on the sites alone can be cached under that number. */
typedef struct {
    size_t count, dim;
    double *coords; /* count × dim */
    size_t covariate_count;
    double *covariates; /* count × covariate_count; streams hold these as fields instead */
    uint64_t serial;
    _Atomic size_t references;
} nff_sites;

typedef struct {
    size_t dim; /* 0: not given */
    double lower[NFF_MAX_DIM], upper[NFF_MAX_DIM];
} nff_box;

typedef struct {
    size_t dim; /* 0: not given */
    size_t count[NFF_MAX_DIM];
} nff_shape;

/* One reference, with the coordinates copied from `coords`, or left to fill if that is NULL. */
nff_sites *nff_sites_new(size_t count, size_t dim, const double *coords, nff_error *error);

/* A copy with room for covariates, which are left to fill. */
nff_sites *nff_sites_with_covariates(const nff_sites *sites, size_t covariate_count,
                                     nff_error *error);
nff_sites *nff_sites_retain(nff_sites *sites);
void nff_sites_release(nff_sites *sites);
bool nff_sites_equal(const nff_sites *a, const nff_sites *b);

/* Even points over the box, ends included, the last coordinate varying fastest. A shape of one
 * number serves every axis, and an axis of one point gets the centre. */
nff_sites *nff_sites_grid(const nff_box *box, const nff_shape *shape, nff_error *error);

/* 121, 33×33 or 17×17×17. */
nff_shape nff_default_shape(size_t dim);

/* The smallest box around count ≥ 1 points. */
nff_box nff_box_around(const double *coords, size_t count, size_t dim);

/* Lexicographic order of two points: negative, zero or positive. */
int nff_compare_points(const double *a, const double *b, size_t dim);

/* Writes "x = 1, y = 2" for messages, and returns `text`. */
enum { NFF_POINT_TEXT = 96 };
const char *nff_point_text(const double *point, size_t dim, char text[NFF_POINT_TEXT]);

#endif
