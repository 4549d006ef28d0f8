/* The published reference field z(x) = A(x) + B(x)ξ + diag(C(x))ε, whose terms are networks. */
#ifndef NFF_PAPER_NETWORK_EXPANSION_H
#define NFF_PAPER_NETWORK_EXPANSION_H

#include "gauss/low_rank.h"
#include "paper/network/network.h"
#include "simd/shallow.h"

typedef enum { NFF_TERM_A, NFF_TERM_B, NFF_TERM_C, NFF_TERMS } nff_term;

/* A and C have an output per component of z, and B has components × modes. */
typedef struct {
    size_t components, modes;
    nff_mlp network[NFF_TERMS];
} nff_expansion;

/* The terms at some sites, or a loss's gradient by them. */
typedef struct {
    size_t components, modes;
    nff_site_table term[NFF_TERMS];
} nff_expansion_table;

/* The networks are like `pattern` but for their outputs, and have no weights yet. */
nff_expansion nff_expansion_of(const nff_mlp *pattern, size_t components, size_t modes);

typedef struct {
    double sharpness; /* as in nff_mlp_randomise */
    double loading;   /* a factor on B's last layer */
    double noise;     /* about where C starts */
} nff_expansion_start;

void nff_expansion_randomise(const nff_expansion *expansion, nff_expansion_start start,
                             nff_rng *rng);

nff_expansion_table nff_expansion_table_new(nff_pool *pool, const nff_expansion *expansion,
                                            size_t count, size_t tangents);
nff_expansion_table nff_expansion_table_part(const nff_expansion_table *table, size_t first,
                                             size_t count);

void nff_expansion_evaluate(const nff_expansion *expansion, nff_term term, const nff_mlp_tape *tape,
                            const nff_site_table *x, const nff_expansion_table *table);

/* Sets `gradient` to that by the term's weights, and spoils the term in `by_table`. */
void nff_expansion_adjoint(const nff_expansion *expansion, nff_term term, const nff_mlp_tape *tape,
                           const nff_site_table *x, const nff_expansion_table *table,
                           const nff_expansion_table *by_table, float *gradient);

/* Appends z at the table's sites to `gaussian`: a row for each component, site by site. */
void nff_expansion_to_rows(const nff_expansion_table *table, nff_low_rank *gaussian);

/* Sets one term of `by_table` to weight × the sum of `count` gradients by such rows. */
void nff_expansion_from_rows(const nff_expansion_table *by_table, nff_term term,
                             const nff_low_rank *gradients, size_t count, size_t first_row,
                             double weight);

typedef struct {
    size_t count;
    const float *xi;      /* count × modes */
    const float *epsilon; /* count × sites */
} nff_expansion_draws;

/* One component of z, as draws × sites, with tangents if `z` has room for them. */
void nff_expansion_draw(const nff_expansion_table *table, size_t component,
                        const nff_expansion_draws *draws, nff_dual z);

/* Sets the gradient by a scalar field's table. `by_z` is followed by the kernels' slack. */
void nff_expansion_draw_adjoint(const nff_expansion_table *by_table,
                                const nff_expansion_draws *draws, nff_dual by_z);

#endif
