/* The plain equation against manufactured solutions, closed forms and finite differences. */
#include "../support/check.h"

#include "numeric/random.h"
#include "physics/solver.h"
#include "simd/dispatch.h"

#include <math.h>
#include <string.h>

enum { PAIRS = 11 };

typedef struct {
    nff_pool pool;
    nff_mesh mesh;
    size_t nodes;
    double *boundary, *k, *f, *u; /* all but the first: PAIRS × nodes */
    nff_volumes volumes;
    nff_solver *solver;
} problem;

/* Over [0, 1] × [0, 2]. With `stretch`, the spacing grows smoothly along each axis. */
static problem new_problem(size_t rows, size_t line, double stretch) {
    problem p = {.mesh = {.dim = line > 1 ? 2 : 1, .count = {rows, line}}, .nodes = rows * line};
    for (size_t d = 0; d < p.mesh.dim; d++) {
        double *axis = NFF_NEW(&p.pool, double, p.mesh.count[d]);
        for (size_t i = 0; i < p.mesh.count[d]; i++) {
            const double t = (double)i / (double)(p.mesh.count[d] - 1);
            axis[i] = (double)(d + 1) * (t + stretch * t * (t - 1));
        }
        p.mesh.axis[d] = axis;
    }
    p.boundary = NFF_NEW(&p.pool, double, p.nodes);
    p.k = NFF_NEW(&p.pool, double, p.nodes *PAIRS);
    p.f = NFF_NEW(&p.pool, double, p.nodes *PAIRS);
    p.u = NFF_NEW(&p.pool, double, p.nodes *PAIRS);
    return p;
}

static void solve(problem *p, size_t count) {
    nff_error error;
    size_t failed;
    if (!p->solver) {
        static const nff_pde plain = {.formula[NFF_BOUNDARY] = "0"};
        assert_true(nff_volumes_open(&p->volumes, &plain, &p->mesh, &error));
        memcpy(p->volumes.start, p->boundary, p->nodes * sizeof *p->boundary);
        p->solver = nff_solver_open(&p->volumes, &error);
    }
    assert_non_null(p->solver);
    assert_true(nff_solve(p->solver, count, p->k, p->f, p->u, &failed, &error));
}

static void free_problem(problem *p) {
    nff_solver_close(p->solver);
    nff_volumes_close(&p->volumes);
    nff_pool_free(&p->pool);
}

static problem random_problem(size_t rows, size_t line, double sigma) {
    problem p = new_problem(rows, line, 0.5);
    nff_rng rng = nff_rng_stream(rows, line);
    nff_rng_normals(&rng, p.boundary, p.nodes);
    nff_rng_normals(&rng, p.f, PAIRS * p.nodes);
    for (size_t i = 0; i < PAIRS * p.nodes; i++)
        p.k[i] = exp(sigma * nff_rng_normal(&rng));
    return p;
}

static double largest_difference(const double *a, const double *b, size_t count) {
    double largest = 0;
    for (size_t i = 0; i < count; i++)
        if (!(fabs(a[i] - b[i]) <= largest))
            largest = fabs(a[i] - b[i]);
    return largest;
}

/* u = sin(3x + 1) cos(y) for k = exp(rate × (x + y)), where y = 0 in 1-D. */
static double manufactured_error(size_t rows, size_t line, double stretch, double rate) {
    problem p = new_problem(rows, line, stretch);
    for (size_t node = 0; node < p.nodes; node++) {
        double point[3] = {0};
        nff_mesh_point(&p.mesh, node, point);
        const double x = point[0], y = point[1], u = sin(3 * x + 1) * cos(y);
        const double slopes = 3 * cos(3 * x + 1) * cos(y) - sin(3 * x + 1) * sin(y);
        p.boundary[node] = u;
        p.k[node] = exp(rate * (x + y));
        p.f[node] = p.k[node] * ((line > 1 ? 10 : 9) * u - rate * slopes);
    }
    solve(&p, 1);
    const double error = largest_difference(p.u, p.boundary, p.nodes);
    free_problem(&p);
    return error;
}

static void converges_at_second_order(void **state) {
    (void)state;
    for (int uneven = 0; uneven < 2; uneven++) {
        for (int steep = 0; steep < 2; steep++) {
            const double stretch = 0.6 * uneven, span = steep ? log(1e6) : 2;
            const double line = manufactured_error(201, 1, stretch, span);
            const double plane = manufactured_error(81, 121, stretch, span / 3);
            assert_near(log2(manufactured_error(101, 1, stretch, span) / line), 2, 0.03);
            assert_near(log2(manufactured_error(41, 61, stretch, span / 3) / plane), 2, 0.03);
            assert_near(line, 0, 2e-3);
            assert_near(plane, 0, 2e-3);
        }
    }
}

static void solves_a_mesh_too_large_for_lanes(void **state) {
    (void)state;
    assert_true(3001 * 31 > NFF_MOST_NODES_IN_LANES);
    assert_near(log2(manufactured_error(1501, 16, 0, 1) / manufactured_error(3001, 31, 0, 1)), 2,
                0.03);
}

/* Layers across x, with jumps halfway between nodes, carry one flux: u is ∫dx/k, exactly. */
static void is_exact_for_layers_of_any_contrast(void **state) {
    (void)state;
    const double contrasts[] = {1e6, 1e-6, 1e18};
    for (size_t c = 0; c < 2 * NFF_LENGTH(contrasts); c++) {
        const size_t line = c % 2 ? 20 : 1;
        problem p = new_problem(30, line, 0.5);
        for (size_t node = 0; node < p.nodes; node++) {
            const size_t i = node / line;
            p.k[node] = i / 6 % 2 ? contrasts[c / 2] : 1;
            if (i > 0)
                p.boundary[node] =
                    p.boundary[node - line] + (p.mesh.axis[0][i] - p.mesh.axis[0][i - 1]) *
                                                  (1 / p.k[node] + 1 / p.k[node - line]) / 2;
        }
        solve(&p, 1);
        for (size_t node = line; node < p.nodes; node++)
            assert_near(p.u[node] / p.boundary[node], 1, 1e-13);
        free_problem(&p);
    }
}

/* An island that hardly touches the ground loses all its digits in an ordinary factorisation. */
static void keeps_a_highly_conducting_island_accurate(void **state) {
    (void)state;
    problem p = new_problem(25, 25, 0);
    for (size_t i = 0; i < 2 * p.nodes; i++) {
        const bool island = i % p.nodes / 25 / 8 == 1 && i % 25 / 8 == 1;
        p.k[i] = !island ? 1 : i < p.nodes ? 1e10 : 1e20;
        p.f[i] = 1;
    }
    solve(&p, 2);
    assert_near(largest_difference(p.u, p.u + p.nodes, p.nodes), 0, 1e-9);
    free_problem(&p);
}

/* The flux out of an inner node's cell, per volume. */
static double outflow(const nff_mesh *mesh, const double *k, const double *u, size_t node) {
    const size_t index[2] = {node / mesh->count[1], node % mesh->count[1]};
    double sum = 0;
    for (size_t d = 0; d < mesh->dim; d++) {
        const double *x = mesh->axis[d] + index[d];
        const size_t step = d == 0 ? mesh->count[1] : 1, others[2] = {node - step, node + step};
        const double distances[2] = {x[0] - x[-1], x[1] - x[0]};
        for (size_t side = 0; side < 2; side++) {
            const double face = 2 * k[node] * k[others[side]] / (k[node] + k[others[side]]);
            sum += face * (u[node] - u[others[side]]) / distances[side] / ((x[1] - x[-1]) / 2);
        }
    }
    return sum;
}

static void check_balance(size_t rows, size_t line) {
    problem p = random_problem(rows, line, 1);
    solve(&p, PAIRS);
    for (size_t at = 0; at < PAIRS * p.nodes; at += p.nodes) {
        for (size_t node = 0; node < p.nodes; node++) {
            if (nff_mesh_on_boundary(&p.mesh, node))
                assert_near(p.u[at + node], p.boundary[node], 0);
            else
                assert_near(outflow(&p.mesh, p.k + at, p.u + at, node), p.f[at + node], 1e-9);
        }
    }
    const size_t last = (PAIRS - 1) * p.nodes;
    memcpy(p.k, p.k + last, p.nodes * sizeof *p.k);
    memcpy(p.f, p.f + last, p.nodes * sizeof *p.f);
    solve(&p, 1);
    assert_memory_equal(p.u, p.u + last, p.nodes * sizeof *p.u);
    free_problem(&p);
}

static void balances_every_cell_on_every_instruction_set(void **state) {
    (void)state;
    const nff_isa usual = nff_simd_isa();
    const size_t counts[] = {3, 4, 5, 6, 9, 14, 33};
    for (nff_isa isa = 0; isa < NFF_ISA_COUNT; isa++) {
        if (!nff_simd_use(isa))
            continue;
        for (size_t i = 0; i < NFF_LENGTH(counts); i++) {
            check_balance(counts[i], 1);
            for (size_t j = 0; j < NFF_LENGTH(counts); j++)
                check_balance(counts[i], counts[j]);
        }
    }
    nff_simd_use(usual);
}

typedef struct {
    problem *p;
    const double *weights;
} reading;

/* w·u. check_gradient moves k or f in place. */
static double read_u(void *context, const double *point) {
    (void)point;
    const reading *r = context;
    solve(r->p, 1);
    double sum = 0;
    for (size_t node = 0; node < r->p->nodes; node++)
        sum += r->weights[node] * r->p->u[node];
    return sum;
}

/* The first rows are dense, and the rest read one node each. */
static void check_adjoint(size_t rows, size_t line) {
    enum { ROWS = 19, DENSE = 2 };
    problem p = random_problem(rows, line, 0.7);
    const size_t size = ROWS * p.nodes;
    double *weights = NFF_NEW(&p.pool, double, size), *u = NFF_NEW(&p.pool, double, p.nodes);
    double *by_k = NFF_NEW(&p.pool, double, 2 * size), *by_f = NFF_NEW(&p.pool, double, size);
    nff_rng rng = nff_rng_stream(1, 0);
    nff_rng_normals(&rng, weights, DENSE * p.nodes);
    for (size_t row = DENSE; row < ROWS; row++)
        weights[row * p.nodes + nff_rng_below(&rng, p.nodes)] = 1;

    nff_error error;
    solve(&p, 1);
    assert_false(nff_solver_adjoint(p.solver, ROWS, weights, by_k, by_f, &error));
    assert_true(nff_solver_linearise(p.solver, p.k, p.f, NULL, u, &error));
    assert_near(largest_difference(u, p.u, p.nodes), 0, 1e-13);
    assert_true(nff_solver_adjoint(p.solver, ROWS, weights, by_k, by_f, &error));
    assert_true(nff_solver_adjoint(p.solver, ROWS, weights, by_k + size, NULL, &error));
    assert_memory_equal(by_k, by_k + size, size * sizeof *by_k);
    for (size_t at = 0; at < size; at += p.nodes) {
        reading r = {&p, weights + at};
        check_gradient(read_u, &r, p.k, by_k + at, p.nodes, 1e-5, 1e-7);
        check_gradient(read_u, &r, p.f, by_f + at, p.nodes, 1, 1e-12);
    }
    free_problem(&p);
}

static void adjoint_matches_finite_differences(void **state) {
    (void)state;
    const nff_isa usual = nff_simd_isa();
    for (nff_isa isa = 0; isa < NFF_ISA_COUNT; isa++) {
        if (!nff_simd_use(isa))
            continue;
        check_adjoint(3, 1);
        check_adjoint(21, 1);
        check_adjoint(3, 3);
        check_adjoint(7, 10);
    }
    nff_simd_use(usual);
}

static void names_the_pair_that_fails(void **state) {
    (void)state;
    const double faults[] = {0, -1, NAN, INFINITY};
    for (size_t i = 0; i < 2 * NFF_LENGTH(faults); i++) {
        problem p = random_problem(5, i % 2 ? 4 : 1, 1);
        nff_error error;
        size_t failed;
        solve(&p, PAIRS);
        p.f[5 * p.nodes + p.nodes / 2 - i % 2] = INFINITY;
        assert_false(nff_solve(p.solver, PAIRS, p.k, p.f, p.u, &failed, &error));
        assert_int_equal(failed, 5);
        p.k[2 * p.nodes + 3] = faults[i / 2];
        assert_false(nff_solve(p.solver, PAIRS, p.k, p.f, p.u, &failed, &error));
        assert_int_equal(failed, 2);
        assert_non_null(strstr(error.message, "must be positive"));
        free_problem(&p);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(converges_at_second_order),
        cmocka_unit_test(solves_a_mesh_too_large_for_lanes),
        cmocka_unit_test(is_exact_for_layers_of_any_contrast),
        cmocka_unit_test(keeps_a_highly_conducting_island_accurate),
        cmocka_unit_test(balances_every_cell_on_every_instruction_set),
        cmocka_unit_test(adjoint_matches_finite_differences),
        cmocka_unit_test(names_the_pair_that_fails),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
