/* A Gaussian as a chain of regressions, each of one node on a few that came before it. */
#ifndef NFF_GAUSS_REGRESSIONS_H
#define NFF_GAUSS_REGRESSIONS_H

#include <stddef.h>
#include <stdint.h>

/* Nodes come in slices. A parent lies in the node's own slice, which is source 0, or in another. */
enum { NFF_MOST_SOURCES = 8, NFF_SOURCE_SHIFT = 28 };

static inline uint32_t nff_parent(size_t source, size_t node) {
    return (uint32_t)(source << NFF_SOURCE_SHIFT | node);
}

static inline size_t nff_parent_source(uint32_t parent) {
    return parent >> NFF_SOURCE_SHIFT;
}

static inline size_t nff_parent_node(uint32_t parent) {
    return parent & ((UINT32_C(1) << NFF_SOURCE_SHIFT) - 1);
}

/* x[node] = Σ weight × x[parent] + deviation × innovation */
typedef struct {
    uint32_t node, count;
    uint32_t *parents;
    float *weights;
    double deviation;
} nff_regression;

/* Those of one slice, in an order in which they can be drawn. */
typedef struct {
    size_t count;
    nff_regression *rows;
} nff_regressions;

/* From the factor of the covariance of the parents and then the node, whose last row of W it is. */
static inline void nff_regression_set(nff_regression *row, const double *whitening) {
    row->deviation = 1 / whitening[row->count];
    for (size_t i = 0; i < row->count; i++)
        row->weights[i] = (float)(-whitening[i] * row->deviation);
}

/* `sources` has the values of each source's nodes. */
static inline double nff_regression_mean(const nff_regression *row, const double *const *sources) {
    double sum = 0;
    for (size_t i = 0; i < row->count; i++)
        sum += row->weights[i] *
               sources[nff_parent_source(row->parents[i])][nff_parent_node(row->parents[i])];
    return sum;
}

#endif
