/* The equation, as the user describes it and as a model stores it:
 *
 *     −∇·(k∇u) + r(u, x) = f + Σ wells   inside the region,
 *     u = g on the fixed part of its boundary,   k ∂u/∂n = q(u, x) on the rest, n pointing out.
 *
 * The region ends where the mesh does, at the latest. */
#ifndef NFF_PHYSICS_PDE_H
#define NFF_PHYSICS_PDE_H

#include "physics/region.h"

typedef enum {
    NFF_SOURCE,      /* f; absent if f is a field */
    NFF_BOUNDARY,    /* g; never absent */
    NFF_FIXED_WHERE, /* absent if all of the boundary is fixed */
    NFF_FLUX,        /* q; absent if it is 0 */
    NFF_REACTION,    /* r; likewise */
    NFF_FORMULA_KINDS
} nff_formula_kind;

/* Each formula's flag, without its dashes. Models store it under that name. */
extern const char *const nff_formula_names[NFF_FORMULA_KINDS];

typedef struct {
    double point[NFF_MAX_DIM], rate;
} nff_well;

typedef struct {
    const char *formula[NFF_FORMULA_KINDS]; /* NULL if absent */
    size_t well_count, well_dim;
    const nff_well *wells;
    nff_region region;
} nff_pde;

/* Whether it is −∇·(k∇u) = f on the whole box, with u fixed all round. */
bool nff_pde_is_plain(const nff_pde *pde);

/* The formulas, ready to evaluate, for one thread at a time. */
typedef struct {
    size_t dim;
    nff_expression *expression[NFF_FORMULA_KINDS]; /* NULL if absent */
} nff_formulas;

/* The formulas may be closed even if this fails. */
bool nff_formulas_open(nff_formulas *self, const nff_pde *pde, size_t dim, nff_error *error);
void nff_formulas_close(nff_formulas *self);

/* The value may be NaN or infinite. Only q and r take u. */
double nff_formula_value(const nff_formulas *self, nff_formula_kind kind, const double *point,
                         double u);

/* The same with its derivative in u, as a difference over `step`. */
double nff_formula_slope(const nff_formulas *self, nff_formula_kind kind, const double *point,
                         double u, double step, double *slope);

/* The value, or a failure that names the flag and the place unless it is finite. */
bool nff_formula_at(const nff_formulas *self, nff_formula_kind kind, const double *point, double u,
                    double *value, nff_error *error);

/* Whether u is fixed at a point of the boundary. */
bool nff_is_fixed_at(const nff_formulas *self, const double *point);

#endif
