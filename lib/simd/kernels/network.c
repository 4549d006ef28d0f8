/* One network, and further loads on it with one load in each lane of a vector. */
#include "simd/vector.h"

typedef double number;

NFF_INLINE number inverse_root(number x) {
    return 1 / sqrt(x);
}

#include "simd/kernels/fronts.h"

enum { PARTS = NFF_NETWORK_LOADS / VD_LANES };

typedef struct {
    vd part[PARTS];
} group;

NFF_INLINE void add_multiple(group *sum, double factor, const group *x) {
    NFF_UNROLL
    for (size_t p = 0; p < PARTS; p++)
        sum->part[p] += factor * x->part[p];
}

NFF_INLINE group multiple(double factor, const group *x) {
    group product;
    NFF_UNROLL
    for (size_t p = 0; p < PARTS; p++)
        product.part[p] = factor * x->part[p];
    return product;
}

NFF_INLINE bool is_zero(const group *x) {
    vd size = {0};
    NFF_UNROLL
    for (size_t p = 0; p < PARTS; p++)
        size += vd_abs(x->part[p]);
    return vd_sum(size) == 0;
}

/* Hands each pivot's load on to its neighbours. Loads at a few sensors reach few pivots. */
static void spread_loads(const nff_front *front, const double *factor, group *loads) {
    const size_t count = front->pivots + front->border;
    for (size_t j = 0; j < front->pivots; j++) {
        group *own = &loads[front->nodes[j]];
        if (is_zero(own))
            continue;
        const double *column = factor + front->panel + j * (count + 2);
        const group load = *own = multiple(column[j], own);
        for (size_t i = j + 1; i < count; i++)
            add_multiple(&loads[front->nodes[i]], column[i], &load);
    }
}

static void gather_potentials(const nff_front *front, const double *factor, group *loads) {
    const size_t count = front->pivots + front->border;
    for (size_t j = front->pivots; j-- > 0;) {
        const double *column = factor + front->panel + j * (count + 2);
        group sum = loads[front->nodes[j]];
        for (size_t i = count - 1; i > j; i--)
            add_multiple(&sum, column[i], &loads[front->nodes[i]]);
        loads[front->nodes[j]] = multiple(column[j], &sum);
    }
}

static void solve_again(const nff_elimination *plan, const double *factor, double *loads) {
    for (size_t i = 0; i < plan->front_count; i++)
        spread_loads(&plan->fronts[i], factor, (group *)loads);
    for (size_t i = plan->front_count; i-- > 0;)
        gather_potentials(&plan->fronts[i], factor, (group *)loads);
}

NFF_DEFINE_KERNELS(nff_network) = {.solve = solve, .solve_again = solve_again};
