/* How the flow's parameters move a reading's residual r, as a series of Hermite polynomials in r
 * over its deviation. Order 0 acts as a change of the mean, order 1 as one of σ, and orders are
 * uncorrelated with each other. */
#ifndef NFF_GP_INFORMATION_HERMITE_H
#define NFF_GP_INFORMATION_HERMITE_H

#include "gp/likelihood/block_density.h"

/* The parameters: three channels, the bend, and the spline at each knot. */
enum { NFF_BY_SKEW, NFF_BY_OFFSET, NFF_BY_GAIN, NFF_BY_BEND };
enum {
    NFF_SHAPE_PARAMETERS = 1 + NFF_MOST_KNOTS,
    NFF_FLOW_PARAMETERS = NFF_BY_BEND + NFF_SHAPE_PARAMETERS
};

enum { NFF_HERMITE_ORDERS = 5, NFF_FLOW_TABLE = 129 };

/* The derivatives of t in those parameters, at even steps of t. */
typedef struct {
    double rate[NFF_FLOW_TABLE][NFF_FLOW_PARAMETERS];
} nff_flow_rates;

void nff_flow_rates_of(const nff_unpacked *at, size_t field, nff_flow_rates *rates);

typedef struct {
    double coefficient[NFF_HERMITE_ORDERS][NFF_FLOW_PARAMETERS];
} nff_hermite_series;

/* At a point whose residual has this deviation. Unless NULL, `rest` gets `weight` × the information
 * about the bend and the spline in the higher orders, as if the reading stood alone. */
void nff_hermite_expand(const nff_flow_rates *rates, const nff_point *point, double deviation,
                        nff_hermite_series *series, double weight,
                        double rest[NFF_SHAPE_PARAMETERS][NFF_SHAPE_PARAMETERS]);

#endif
