/* −∇·(k∇u) = f: checks what goes into and comes out of the scheme for the mesh's dimension. */
#include "physics/operator.h"
#include "physics/scheme.h"

#include <float.h>
#include <math.h>

typedef struct {
    nff_pool pool;
    nff_mesh mesh;
    const nff_scheme *scheme;
    void *state;
    bool linearised;
} elliptic;

static bool check_mesh(const nff_mesh *mesh, nff_error *error) {
    if (mesh->dim < 1 || mesh->dim > 2)
        return nff_fail(error, "the elliptic solver works on intervals and rectangles only");
    for (size_t d = 0; d < mesh->dim; d++) {
        if (mesh->count[d] < 3)
            return nff_fail(error, "the solver needs at least 3 grid points along %c, not %zu",
                            d ? 'y' : 'x', mesh->count[d]);
        for (size_t i = 1; i < mesh->count[d]; i++)
            if (!(mesh->axis[d][i] > mesh->axis[d][i - 1]))
                return nff_fail(error, "the grid points along %c do not increase", d ? 'y' : 'x');
    }
    return nff_mesh_nodes(mesh) <= NFF_MAX_SITES ||
           nff_fail(error, "the grid has more than %d points", NFF_MAX_SITES);
}

static void elliptic_close(void *solver) {
    if (solver)
        nff_pool_free(&((elliptic *)solver)->pool);
}

static void *elliptic_open(const nff_mesh *mesh, const double *boundary, nff_error *error) {
    if (!check_mesh(mesh, error))
        return NULL;
    nff_pool pool = {0};
    elliptic *self = NFF_NEW(&pool, elliptic, 1);
    if (!nff_pool_ok(&pool, error))
        return NULL;
    *self = (elliptic){.pool = pool,
                       .mesh = *mesh,
                       .scheme = mesh->dim == 1 ? &nff_interval_scheme : &nff_rectangle_scheme};
    for (size_t d = 0; d < mesh->dim; d++)
        self->mesh.axis[d] =
            nff_pool_copy(&self->pool, mesh->axis[d], mesh->count[d], sizeof(double));
    if (!self->pool.failed)
        self->state = self->scheme->open(&self->mesh, boundary, &self->pool);
    if (nff_pool_ok(&self->pool, error))
        return self;
    elliptic_close(self);
    return NULL;
}

/* The index of the first value that is not finite and at least `least`, or `count`. */
static size_t first_unfit(const double *values, size_t count, double least) {
    size_t i = 0;
    while (i < count && values[i] >= least && values[i] <= DBL_MAX)
        i++;
    return i;
}

static bool check_k(const nff_mesh *mesh, size_t count, const double *k, size_t *failed,
                    nff_error *error) {
    const size_t nodes = nff_mesh_nodes(mesh), at = first_unfit(k, count * nodes, DBL_MIN);
    if (at == count * nodes)
        return true;
    double point[2];
    char text[NFF_POINT_TEXT];
    nff_mesh_point(mesh, at % nodes, point);
    *failed = at / nodes;
    return nff_fail(error,
                    "k is %g at %s, but must be positive; make it with gen-gp --map 'exp(g)', or "
                    "fit it with nff-fit --lower and a bound above 0",
                    k[at], nff_point_text(point, mesh->dim, text));
}

static bool check_u(const nff_mesh *mesh, size_t count, const double *u, size_t *failed,
                    nff_error *error) {
    const size_t nodes = nff_mesh_nodes(mesh), at = first_unfit(u, count * nodes, -DBL_MAX);
    if (at == count * nodes)
        return true;
    *failed = at / nodes;
    return nff_fail(error, "u overflows; choose units that bring k and f nearer to 1");
}

static bool elliptic_solve(void *solver, size_t count, const double *k, const double *f, double *u,
                           size_t *failed, nff_error *error) {
    elliptic *self = solver;
    *failed = 0;
    return check_k(&self->mesh, count, k, failed, error) &&
           (self->scheme->solve(self->state, count, k, f, u) || nff_out_of_memory(error)) &&
           check_u(&self->mesh, count, u, failed, error);
}

static bool elliptic_linearise(void *solver, const double *k, const double *f, double *u,
                               nff_error *error) {
    elliptic *self = solver;
    size_t failed;
    self->linearised =
        check_k(&self->mesh, 1, k, &failed, error) &&
        (self->scheme->linearise(self->state, k, f, u) || nff_out_of_memory(error)) &&
        check_u(&self->mesh, 1, u, &failed, error);
    return self->linearised;
}

static bool elliptic_adjoint(void *solver, size_t count, const double *weights, double *by_k,
                             double *by_f, nff_error *error) {
    elliptic *self = solver;
    if (!self->linearised)
        return nff_fail(error, "the adjoint needs a linearisation");
    self->scheme->adjoint(self->state, count, weights, by_k, by_f);
    return true;
}

const nff_operator nff_elliptic = {.name = "elliptic",
                                   .open = elliptic_open,
                                   .solve = elliptic_solve,
                                   .linearise = elliptic_linearise,
                                   .adjoint = elliptic_adjoint,
                                   .close = elliptic_close};
