/* Draws of a Gaussian field with any covariance, at any number of points. A few thousand points
 * are drawn exactly. Beyond that a spread of them is, and each of the rest is drawn given its
 * nearest forerunners, from coarse to fine (Vecchia's approximation). */
#ifndef NFF_GAUSS_SEQUENTIAL_H
#define NFF_GAUSS_SEQUENTIAL_H

#include "base/limits.h"
#include "gauss/pivoted.h"
#include "numeric/kdtree.h"
#include "numeric/random.h"

/* The points come in groups, one per field, which are numbered one after another. */
typedef struct {
    nff_covariance_rule rule;
    /* A point's position, in coordinates in which its group is about isotropic. */
    void (*locate)(const void *context, size_t point, size_t group, float x[3]);
    size_t group_count, first[NFF_MAX_FIELDS + 1];
    bool coupled; /* the groups are correlated */
} nff_point_cloud;

/* Starts as {0}. */
typedef struct {
    nff_point_cloud cloud;
    size_t count, width; /* points, and the most neighbours of one */
    nff_pivoted head;
    /* The other points, in the order they are drawn */
    size_t tail_count;
    uint32_t *tail, *neighbours;
    float *weights; /* per point: of its neighbours, then its own deviation */
    nff_kdtree trees[NFF_MAX_FIELDS];
    nff_pool pool;
} nff_sequential;

bool nff_sequential_open(nff_sequential *self, const nff_point_cloud *cloud, nff_error *error);

/* `values` is draws × count, and `scratch` holds as much, plus draws × head.rank. */
void nff_sequential_draw(const nff_sequential *self, nff_rng *rng, size_t draws, double *values,
                         double *scratch);

/* Writes up to `width` points near another one, which the cloud's `locate` must know, and returns
 * how many. Only if there is a tail. */
size_t nff_sequential_neighbours(const nff_sequential *self, const nff_point_cloud *cloud,
                                 size_t point, size_t group, uint32_t before, uint32_t *neighbours);

void nff_sequential_close(nff_sequential *self);

#endif
