/* Chooses a scheme, and checks what goes into it and comes out. */
#include "physics/solver.h"

#include "physics/schemes/scheme.h"

#include <float.h>

struct nff_solver {
    nff_pool pool;
    const nff_volumes *volumes;
    const nff_scheme *scheme;
    void *state;
    bool linearised;
};

static const nff_scheme *choose_scheme(const nff_volumes *volumes) {
    if (volumes->mesh.dim > 2 || !nff_pde_is_plain(volumes->pde))
        return &nff_general_scheme;
    return volumes->mesh.dim == 1 ? &nff_interval_scheme : &nff_rectangle_scheme;
}

void nff_solver_close(nff_solver *self) {
    if (!self)
        return;
    if (self->state && self->scheme->close)
        self->scheme->close(self->state);
    nff_pool_free(&self->pool);
}

nff_solver *nff_solver_open(const nff_volumes *volumes, nff_error *error) {
    nff_pool pool = {0};
    nff_solver *self = NFF_NEW(&pool, nff_solver, 1);
    if (!nff_pool_ok(&pool, error))
        return NULL;
    *self = (nff_solver){.pool = pool, .volumes = volumes, .scheme = choose_scheme(volumes)};
    self->state = self->scheme->open(volumes, &self->pool, error);
    if (nff_pool_ok(&self->pool, error) && self->state)
        return self;
    nff_solver_close(self);
    return NULL;
}

/* The index of the first of count × nodes values that is inside the region and is not finite and at
 * least `least`. SIZE_MAX if there is none. */
static size_t first_unfit(const nff_volumes *volumes, const double *values, size_t count,
                          double least) {
    for (size_t i = 0; i < count * volumes->nodes; i++)
        if (!(values[i] >= least && values[i] <= DBL_MAX) && volumes->inside[i % volumes->nodes])
            return i;
    return SIZE_MAX;
}

static bool check_k(const nff_volumes *volumes, size_t count, const double *k, size_t *failed,
                    nff_error *error) {
    const size_t at = first_unfit(volumes, k, count, DBL_MIN);
    if (at == SIZE_MAX)
        return true;
    double point[NFF_MAX_DIM];
    char text[NFF_POINT_TEXT];
    nff_mesh_point(&volumes->mesh, at % volumes->nodes, point);
    *failed = at / volumes->nodes;
    return nff_fail(error,
                    "k is %g at %s, but must be positive; make it with gen-gp --map 'exp(g)', or "
                    "fit it with nff-fit --lower and a bound above 0",
                    k[at], nff_point_text(point, volumes->mesh.dim, text));
}

static bool check_u(const nff_volumes *volumes, size_t count, const double *u, size_t *failed,
                    nff_error *error) {
    const size_t at = first_unfit(volumes, u, count, -DBL_MAX);
    if (at == SIZE_MAX)
        return true;
    *failed = at / volumes->nodes;
    return nff_fail(error, "u overflows; choose units that bring k and f nearer to 1");
}

static bool explain_failure(const nff_solver *self, nff_error *error) {
    const nff_volumes *volumes = self->volumes;
    if (!nff_pool_ok(&self->pool, error))
        return false;
    if (volumes->term_count > 0)
        return nff_fail(error, "Newton's method did not converge; with this --reaction or --flux "
                               "the equation may have no stable solution");
    for (size_t node = 0; node < volumes->nodes; node++)
        if (volumes->leak[node] < 0)
            return nff_fail(error, "the equation has no stable solution: --reaction falls, or "
                                   "--flux rises, too steeply with u; check its sign");
    return nff_fail(error, "the linear solver did not converge; k or f spans too wide a range");
}

bool nff_solve(nff_solver *self, size_t count, const double *k, const double *f, double *u,
               size_t *failed, nff_error *error) {
    self->linearised = false;
    if (!check_k(self->volumes, count, k, failed, error))
        return false;
    *failed = self->scheme->solve(self->state, count, k, f, u);
    return *failed < count ? explain_failure(self, error)
                           : check_u(self->volumes, count, u, failed, error);
}

bool nff_solver_linearise(nff_solver *self, const double *k, const double *f, const double *nearby,
                          double *u, nff_error *error) {
    size_t failed;
    self->linearised =
        check_k(self->volumes, 1, k, &failed, error) &&
        (self->scheme->linearise(self->state, k, f, nearby, u) || explain_failure(self, error)) &&
        check_u(self->volumes, 1, u, &failed, error);
    return self->linearised;
}

bool nff_solver_adjoint(nff_solver *self, size_t count, const double *weights, double *by_k,
                        double *by_f, nff_error *error) {
    if (!self->linearised)
        return nff_fail(error, "the adjoint needs a linearisation");
    return self->scheme->adjoint(self->state, count, weights, by_k, by_f) ||
           explain_failure(self, error);
}
