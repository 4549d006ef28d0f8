#include "gp/information/hermite.h"

#include "gp/flow/skew.h"

#include <cblas.h>

/* The table spans t = ±8, and the trapezoid rule ±4.5 deviations. */
enum { NODES = 31 };
static const double table_step = 0.125, node_step = 0.3;

void nff_flow_rates_of(const nff_unpacked *at, size_t field, nff_flow_rates *rates) {
    const nff_monotone *flow = &at->flow[field];
    const nff_outer *outer = &at->model->outer[field];
    const double bend = at->reference.component[field].slots[NFF_BEND];
    *rates = (nff_flow_rates){0};
    for (size_t i = 0; i < NFF_FLOW_TABLE; i++) {
        double value = table_step * ((double)i - (NFF_FLOW_TABLE - 1) / 2.0),
               *rate = rates->rate[i];
        nff_monotone_bulk()->to_values(flow, &value, NULL, 1);
        /* No reading lies beyond the knots. */
        value = fmax(flow->y[0], fmin(value, flow->y[flow->count - 1]));
        const nff_monotone_step step = nff_monotone_forward(flow, value);
        nff_monotone_sums sums = {0};
        nff_monotone_backward(&step, 1, 0, &sums);
        nff_monotone_gradient(flow, bend, &sums, &rate[NFF_BY_BEND], &rate[NFF_BY_BEND + 1]);
        rate[NFF_BY_OFFSET] = -step.slope * outer->unit;
        rate[NFF_BY_GAIN] = -step.slope * (value - outer->pivot);
    }
}

static void rates_at(const nff_flow_rates *rates, const nff_point *point, double residual,
                     double *result) {
    const double r = nff_skew_inverse(residual / point->scale, point->skew);
    const nff_skew_step skew = nff_skew_forward(r, point->skew);
    const double place = (point->mean + point->scale * r) / table_step + (NFF_FLOW_TABLE - 1) / 2.0;
    const double inside =
        place > 0 ? (place < NFF_FLOW_TABLE - 1.5 ? place : NFF_FLOW_TABLE - 1.5) : 0;
    const double *low = rates->rate[(size_t)inside], *high = rates->rate[(size_t)inside + 1];
    const double share = inside - (double)(size_t)inside;
    for (size_t p = 0; p < NFF_FLOW_PARAMETERS; p++)
        result[p] = skew.slope * (low[p] + share * (high[p] - low[p]));
    result[NFF_BY_SKEW] = point->scale * skew.value_by_skew;
    result[NFF_BY_OFFSET] /= point->gain;
}

void nff_hermite_expand(const nff_flow_rates *rates, const nff_point *point, double deviation,
                        nff_hermite_series *series, double weight,
                        double rest[NFF_SHAPE_PARAMETERS][NFF_SHAPE_PARAMETERS]) {
    enum { WIDTH = NFF_FLOW_PARAMETERS, ORDERS = NFF_HERMITE_ORDERS };
    double moves[NODES][WIDTH], hermite[NODES][ORDERS], weighted[NODES][ORDERS];
    for (size_t g = 0; g < NODES; g++) {
        const double z = node_step * ((double)g - (NODES - 1) / 2.0);
        const double mass = node_step * exp(-z * z / 2) / sqrt(2 * M_PI);
        rates_at(rates, point, deviation * z, moves[g]);
        hermite[g][0] = 1;
        hermite[g][1] = z;
        for (size_t k = 2; k < ORDERS; k++)
            hermite[g][k] =
                (z * hermite[g][k - 1] - sqrt((double)k - 1) * hermite[g][k - 2]) / sqrt((double)k);
        for (size_t k = 0; k < ORDERS; k++)
            weighted[g][k] = mass * hermite[g][k];
    }
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, ORDERS, WIDTH, NODES, 1, weighted[0],
                ORDERS, moves[0], WIDTH, 0, series->coefficient[0], WIDTH);
    if (!rest)
        return;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, NODES, WIDTH, ORDERS, -1, hermite[0],
                ORDERS, series->coefficient[0], WIDTH, 1, moves[0], WIDTH);
    /* What is left has the information E h′², and between as much again and nothing more. */
    for (size_t g = 0; g + 1 < NODES; g++) {
        const double rate =
            sqrt(sqrt(weighted[g][0] * weighted[g + 1][0])) / (node_step * deviation);
        for (size_t p = NFF_BY_BEND; p < WIDTH; p++)
            moves[g][p] = rate * (moves[g + 1][p] - moves[g][p]);
    }
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, NFF_SHAPE_PARAMETERS, NFF_SHAPE_PARAMETERS,
                NODES - 1, 1.5 * weight, &moves[0][NFF_BY_BEND], WIDTH, &moves[0][NFF_BY_BEND],
                WIDTH, 1, rest[0], NFF_SHAPE_PARAMETERS);
}
