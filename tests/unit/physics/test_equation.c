/* The general equation against manufactured solutions, closed forms and finite differences. */
#include "../support/check.h"

#include "numeric/random.h"
#include "physics/solver.h"
#include "physics/stencil.h"
#include "simd/dispatch.h"

#include <math.h>

/* An equation on an even mesh over [−1, 1] along each axis. */
typedef struct {
    nff_pool pool;
    nff_sites *sites;
    nff_volumes volumes;
    nff_solver *solver;
    double *k, *f, *u;
} problem;

static void tabulate(const problem *p, const char *formula, double *values) {
    nff_error error;
    assert_true(nff_expression_at(formula, p->sites->coords, p->sites->count, p->sites->dim, values,
                                  &error));
}

static void solve(const problem *p) {
    nff_error error;
    if (!nff_solver_linearise(p->solver, p->k, p->f, NULL, p->u, &error))
        fail_msg("%s", error.message);
}

static void open_problem(problem *p, const nff_pde *pde, nff_shape shape, const char *k) {
    const nff_box box = {shape.dim, {-1, -1, -1}, {1, 1, 1}};
    nff_error error;
    nff_mesh mesh;
    *p = (problem){0};
    p->sites = nff_even_mesh(&box, &shape, &p->pool, &mesh, &error);
    p->k = NFF_NEW(&p->pool, double, p->sites->count);
    p->f = NFF_NEW(&p->pool, double, p->sites->count);
    p->u = NFF_NEW(&p->pool, double, p->sites->count);
    if (!nff_volumes_open(&p->volumes, pde, &mesh, &error) ||
        !nff_volumes_source(&p->volumes, p->f, &error) ||
        !(p->solver = nff_solver_open(&p->volumes, &error)))
        fail_msg("%s", error.message);
    tabulate(p, k, p->k);
    solve(p);
}

static void close_problem(problem *p) {
    nff_solver_close(p->solver);
    nff_volumes_close(&p->volumes);
    nff_sites_release(p->sites);
    nff_pool_free(&p->pool);
}

/* The root mean square error over the nodes inside the region. */
static double error_on(const nff_pde *pde, size_t dim, size_t side, const char *k, const char *u) {
    problem p;
    open_problem(&p, pde, (nff_shape){dim, {side, side, side}}, k);
    tabulate(&p, u, p.f);
    double sum = 0, count = 0;
    for (size_t node = 0; node < p.volumes.nodes; node++) {
        count += p.volumes.inside[node];
        sum += p.volumes.inside[node] ? pow(p.u[node] - p.f[node], 2) : 0;
    }
    close_problem(&p);
    return sqrt(sum / count);
}

/* With s = x + y/2 + z/4, u = sin(s) and k = exp(x). Then −∇·(k∇u) = k (|∇s|² sin s − cos s). */
#define U1 "sin(x)"
#define U2 "sin(x+y/2)"
#define U3 "sin(x+y/2+z/4)"
#define SLOPE1 "exp(x)*cos(x)"
#define SLOPE2 "exp(x)*cos(x+y/2)"
#define SLOPE3 "exp(x)*cos(x+y/2+z/4)"
#define F1 "exp(x)*" U1 "-" SLOPE1
#define F2 "exp(x)*1.25*" U2 "-" SLOPE2
#define F3 "exp(x)*1.3125*" U3 "-" SLOPE3
#define Q2 SLOPE2 "*((x==1)-(x==-1)+((y==1)-(y==-1))/2)"
#define Q3 SLOPE3 "*((x==1)-(x==-1)+((y==1)-(y==-1))/2+((z==1)-(z==-1))/4)"
#define Q_DISC SLOPE2 "*(x+y/2)/sqrt(x^2+y^2)"
#define Q_BALL SLOPE3 "*(x+y/2+z/4)/sqrt(x^2+y^2+z^2)"
#define DISC .region.condition = "x^2+y^2<0.83"
#define BALL .region.condition = "x^2+y^2+z^2<0.83"

static const double ell[] = {-1, -1, 1, -1, 1, 0, 0, 0, 0, 1, -1, 1};

static const struct {
    size_t dim;
    double order;
    nff_pde pde;
} cases[] = {
    {1, 2, {.formula = {F1, U1, "x<0", SLOPE1}}},
    {1, 2, {.formula = {F1, "0", "0", "x*" SLOPE1 "+3*(" U1 "-u)"}}},
    {1, 2, {.formula = {F1 "+9*" U1 "^3", U1, NULL, NULL, "9*u^3"}}},
    {2, 2, {.formula = {F2, U2, "x==-1", Q2}}},
    {2, 2, {.formula = {F2, "0", "0", Q2 "+2*(" U2 "-u)"}}},
    {2, 2, {.formula = {F2, "0", "0", Q2 "+(2+" U2 ")^4-(2+u)^4"}}},
    {2, 2, {.formula = {F2 "+9*" U2 "^3", U2, NULL, NULL, "9*u^3"}}},
    {2, 2, {.formula = {F2 "+9*" U2 "^3", "0", "0", Q2, "9*u^3"}}},
    {2, 2, {.formula = {F2, U2}, DISC}},
    {2, 2, {.formula = {F2, U2}, .region = {.corner_count = 6, .corners = ell}}},
    {2, 1, {.formula = {F2, U2, "x<-0.3", Q_DISC}, DISC}},
    {2, 1, {.formula = {F2, "0", "0", Q_DISC "+2*(" U2 "-u)"}, DISC}},
    {3, 2, {.formula = {F3, U3}}},
    {3, 2, {.formula = {F3 "+" U3 "^3", U3, "z==1", Q3 "+" U3 "-u", "u^3"}}},
    {3, 2, {.formula = {F3, U3}, BALL}},
    {3, 1, {.formula = {F3, "0", "0", Q_BALL "+2*(" U3 "-u)"}, BALL}},
};

static void manufactured_solutions_converge(void **state) {
    (void)state;
    static const char *const exact[] = {U1, U2, U3};
    for (size_t i = 0; i < NFF_LENGTH(cases); i++) {
        const size_t dim = cases[i].dim, cells = dim == 3 ? 8 : 24;
        const double coarse = error_on(&cases[i].pde, dim, cells + 1, "exp(x)", exact[dim - 1]);
        const double fine = error_on(&cases[i].pde, dim, 4 * cells + 1, "exp(x)", exact[dim - 1]);
        const double order = log2(coarse / fine) / 2;
        if (!(order > cases[i].order - 0.2 && fine < 0.02))
            fail_msg("case %zu has the order %g and the error %g", i, order, fine);
    }
}

/* Thiem's solution, −rate log(r) / 2πk, for a well between the nodes. */
static void a_well_gives_the_logarithm(void **state) {
    (void)state;
    const nff_well well = {{0.1234, -0.0567}, -3};
    const char *thiem = "3/(8*pi)*log((x-0.1234)^2+(y+0.0567)^2)";
    const nff_pde pde = {.formula = {"0", thiem}, .well_count = 1, .well_dim = 2, .wells = &well};
    problem p;
    open_problem(&p, &pde, (nff_shape){2, {65, 65}}, "2");
    tabulate(&p, thiem, p.f);
    for (size_t node = 0; node < p.volumes.nodes; node++) {
        const double *point = &p.sites->coords[2 * node];
        if (hypot(point[0] - well.point[0], point[1] - well.point[1]) > 0.25)
            assert_near(p.u[node], p.f[node], 6e-4);
    }
    close_problem(&p);
}

/* What enters through the side x = 1, from the source and from a well leaves through x = −1. */
static void inflow_and_outflow_balance(void **state) {
    (void)state;
    for (size_t dim = 1; dim <= 3; dim++) {
        const nff_well well = {{0.31, -0.17, 0.4}, -0.7};
        const nff_pde pde = {.formula = {"0.5", "400", "x==-1", "2*(x==1)"},
                             .well_count = 1,
                             .well_dim = dim,
                             .wells = &well};
        const size_t side = 13;
        const double step = 2.0 / (double)(side - 1), area = ldexp(1, (int)dim - 1);
        problem p;
        open_problem(&p, &pde, (nff_shape){dim, {side, side, side}}, "exp(3*sin(9*x))");
        nff_rng rng = nff_rng_stream(3, dim);
        for (size_t node = 0; node < p.volumes.nodes; node++)
            p.k[node] *= exp(nff_rng_normal(&rng));
        solve(&p);
        double outflow = 0;
        for (size_t a = 0, count = p.volumes.nodes / side; a < count; a++) {
            double face = 2 / (1 / p.k[a] + 1 / p.k[a + count]) / step;
            for (size_t d = 1; d < dim; d++)
                face *= fabs(p.sites->coords[a * dim + d]) == 1 ? step / 2 : step;
            outflow += face * (p.u[a + count] - p.u[a]);
        }
        assert_near(outflow, 2 * area + 0.5 * area * (2 - step / 2) - 0.7, 1e-10);
        close_problem(&p);
    }
}

/* With a huge k, a source of 1 and a flux of −u, u is the region's area over its perimeter. */
static void a_cut_boundary_has_its_true_length_and_area(void **state) {
    (void)state;
    const nff_pde pde = {.formula = {"1", "0", "0", "-u"}, DISC};
    problem p;
    open_problem(&p, &pde, (nff_shape){2, {65, 49}}, "1e9");
    assert_near(p.u[32 * 49 + 24], sqrt(0.83) / 2, 2e-4);
    close_problem(&p);
}

static void u_is_interpolated_up_to_a_cut_boundary(void **state) {
    (void)state;
    const nff_pde pde = {.formula = {"0", "400+x-2*y"}, DISC};
    problem p;
    open_problem(&p, &pde, (nff_shape){2, {21, 17}}, "1");
    for (int turn = 0; turn < 60; turn++) {
        const double point[] = {0.91 * cos(turn), 0.91 * sin(turn)};
        const nff_stencil stencil = nff_stencil_at(&p.volumes.mesh, point);
        assert_near(nff_stencil_value(&stencil, p.u), 400 + point[0] - 2 * point[1], 1e-10);
    }
    close_problem(&p);
}

typedef struct {
    const problem *p;
    const double *weights;
} reading;

/* w·u. check_gradient moves k or f in place. */
static double read_u(void *context, const double *point) {
    (void)point;
    const reading *r = context;
    solve(r->p);
    double sum = 0;
    for (size_t node = 0; node < r->p->volumes.nodes; node++)
        sum += r->weights[node] * r->p->u[node];
    return sum;
}

/* The last of more rows than one block of loads holds. Its weights reach the ghosts too. */
static void check_adjoint(const nff_pde *pde, size_t dim) {
    enum { ROWS = 18 };
    problem p;
    open_problem(&p, pde, (nff_shape){dim, {7, 9, 5}}, "exp(sin(7*x))");
    const size_t nodes = p.volumes.nodes, size = ROWS * nodes, last = size - nodes;
    double *weights = NFF_NEW(&p.pool, double, size), *by_k = NFF_NEW(&p.pool, double, size),
           *by_f = NFF_NEW(&p.pool, double, size);
    nff_rng rng = nff_rng_stream(1, dim);
    nff_rng_normals(&rng, weights, size);
    nff_error error;
    assert_true(nff_solver_adjoint(p.solver, ROWS, weights, by_k, by_f, &error));
    reading r = {&p, weights + last};
    check_gradient(read_u, &r, p.k, by_k + last, nodes, 1e-4, 1e-5);
    check_gradient(read_u, &r, p.f, by_f + last, nodes, 1e-3, 1e-5);
    close_problem(&p);
}

static void adjoints_match_finite_differences(void **state) {
    (void)state;
    for (size_t i = 0; i < NFF_LENGTH(cases); i++)
        check_adjoint(&cases[i].pde, cases[i].dim);
}

/* Flat cells, and a k that spans eight decades, on each instruction set. */
static void multigrid_matches_the_line_on_layers(void **state) {
    (void)state;
    const nff_pde pde = {.formula = {"1", "x", "abs(x)==1"}};
    const nff_isa usual = nff_simd_isa();
    problem line, block;
    open_problem(&line, &pde, (nff_shape){1, {40}}, "10^(4*sin(5*x))");
    for (nff_isa isa = 0; isa < NFF_ISA_COUNT; isa++) {
        if (!nff_simd_use(isa))
            continue;
        open_problem(&block, &pde, (nff_shape){3, {40, 3, 90}}, "10^(4*sin(5*x))");
        for (size_t node = 0; node < block.volumes.nodes; node++)
            assert_near(block.u[node], line.u[node / 270], 1e-7 * (1 + fabs(line.u[node / 270])));
        close_problem(&block);
    }
    nff_simd_use(usual);
    close_problem(&line);
}

/* With a closed boundary u is the root of r(u) = f. Newton's steps alone would overflow, leave the
 * formula's domain, or start from a singular matrix. */
static void newton_finds_distant_roots(void **state) {
    (void)state;
    static const struct {
        const char *reaction, *source;
        double root;
    } roots[] = {{"exp(u)", "exp(40)", 40},
                 {"u^3", "8e9", 2000},
                 {"sqrt(u)", "0.001", 1e-6},
                 {"atan(u-50)", "0", 50},
                 {"max(0,u-412)", "0.5", 412.5}};
    for (size_t i = 0; i < 3 * NFF_LENGTH(roots); i++) {
        const nff_pde pde = {
            .formula = {roots[i / 3].source, "0", "0", NULL, roots[i / 3].reaction}};
        problem p;
        open_problem(&p, &pde, (nff_shape){1 + i % 3, {5, 4, 3}}, "1");
        assert_near(p.u[2] / roots[i / 3].root, 1, 1e-9);
        close_problem(&p);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(manufactured_solutions_converge),
        cmocka_unit_test(a_well_gives_the_logarithm),
        cmocka_unit_test(inflow_and_outflow_balance),
        cmocka_unit_test(a_cut_boundary_has_its_true_length_and_area),
        cmocka_unit_test(u_is_interpolated_up_to_a_cut_boundary),
        cmocka_unit_test(adjoints_match_finite_differences),
        cmocka_unit_test(multigrid_matches_the_line_on_layers),
        cmocka_unit_test(newton_finds_distant_roots),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
