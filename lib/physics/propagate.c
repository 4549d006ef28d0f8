#include "physics/propagate.h"

#include "numeric/expression.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define FILL_IN "fill it in first, with nff-fit | nff-sample"

/* The mesh under one set of sites. Whatever depends on those sites comes from its pool. */
typedef struct {
    nff_pool pool;
    nff_sites *sites;
    nff_mesh mesh;
    const size_t *node; /* of each site */
} layout;

struct nff_propagator {
    nff_pde pde;
    layout grid;
    void *solver;
    size_t batch;
    double *source;    /* NULL until a snapshot lacks f */
    double *k, *f, *u; /* batch × nodes */

    layout f_grid;
    nff_blend *blends; /* from f's mesh to each node of k's */
    double *f_nodes;
};

static bool blame(const nff_snapshot *snapshot, nff_error *error) {
    if (snapshot->draw)
        return nff_fail_in(error, "snapshot %s, draw %" PRIu64, snapshot->name, snapshot->draw);
    return nff_fail_in(error, "snapshot %s", snapshot->name);
}

static bool evenly_spaced(const nff_sites *line, const nff_box *box) {
    const double step = (box->upper[0] - box->lower[0]) / (double)(line->count - 1);
    for (size_t i = 0; i < line->count; i++)
        if (!(fabs(remainder((line->coords[i] - box->lower[0]) / step, 1)) < 0.01))
            return false;
    return true;
}

static bool check_ends(const nff_sites *line, nff_box *domain, nff_error *error) {
    const nff_box before = *domain;
    *domain = nff_box_around(line->coords, line->count, 1);
    if (!before.dim || (domain->lower[0] == before.lower[0] && domain->upper[0] == before.upper[0]))
        return true;
    return evenly_spaced(line, domain) ||
           nff_fail(error, "k is not on a grid: it has gaps, and spans %g:%g after %g:%g; " FILL_IN,
                    domain->lower[0], domain->upper[0], before.lower[0], before.upper[0]);
}

const nff_field *nff_propagate_check(const nff_snapshot *snapshot, nff_box *domain,
                                     nff_error *error) {
    const nff_field *k = nff_snapshot_find(snapshot, "k");
    if (!k || k->sites->count == 0)
        nff_error_set(error, NFF_FAILURE, "there is no field k; name the conductivity k");
    else if (k->sites->dim > 2)
        nff_error_set(error, NFF_FAILURE, "k has 3 dimensions; give it on a line or a rectangle");
    else if (k->sites->dim == 2 || check_ends(k->sites, domain, error))
        return k;
    blame(snapshot, error);
    return NULL;
}

size_t nff_propagate_batch(const nff_field *k) {
    const size_t nodes = k->sites->count;
    return nodes <= 1024 ? NFF_PROPAGATE_BATCH : nodes <= NFF_MOST_NODES_IN_LANES ? 8 : 1;
}

static void forget(layout *grid) {
    nff_pool_free(&grid->pool);
    nff_sites_release(grid->sites);
    *grid = (layout){0};
}

static bool lies_on(const layout *grid, const nff_field *field) {
    return grid->sites && nff_sites_equal(grid->sites, field->sites);
}

static bool find_mesh(layout *grid, const nff_field *field, nff_error *error) {
    nff_error cause;
    grid->node = nff_mesh_of_sites(field->sites, &grid->pool, &grid->mesh, &cause);
    return nff_pool_ok(&grid->pool, error) &&
           (grid->node ||
            nff_fail(error, "%s is not on a grid: %s; " FILL_IN, field->name, cause.message));
}

static void close_grid(nff_propagator *self) {
    if (self->solver)
        self->pde.equation->close(self->solver);
    forget(&self->grid);
    forget(&self->f_grid);
    *self = (nff_propagator){.pde = self->pde};
}

/* The formula's values on the boundary, or at the inner nodes; the others get 0. It need not be
 * finite where it is not used. */
static double *tabulate(layout *grid, const char *formula, bool on_boundary, nff_error *error) {
    const nff_mesh *mesh = &grid->mesh;
    const size_t nodes = nff_mesh_nodes(mesh);
    double *points = NFF_NEW(&grid->pool, double, nodes * mesh->dim);
    double *values = NFF_NEW(&grid->pool, double, nodes);
    if (!nff_pool_ok(&grid->pool, error))
        return NULL;
    size_t count = 0;
    for (size_t node = 0; node < nodes; node++)
        if (nff_mesh_on_boundary(mesh, node) == on_boundary)
            nff_mesh_point(mesh, node, points + count++ * mesh->dim);
    if (!nff_expression_at(formula, points, count, mesh->dim, values, error)) {
        nff_error_prefix(error, on_boundary ? "boundary values" : "source");
        return NULL;
    }
    for (size_t node = nodes; node-- > 0;)
        values[node] = nff_mesh_on_boundary(mesh, node) == on_boundary ? values[--count] : 0;
    return values;
}

static bool open_grid(nff_propagator *self, const nff_field *k, nff_error *error) {
    close_grid(self);
    if (!find_mesh(&self->grid, k, error))
        return false;
    nff_pool *pool = &self->grid.pool;
    self->batch = nff_propagate_batch(k);
    self->k = NFF_NEW(pool, double, self->batch * k->sites->count);
    self->f = NFF_NEW(pool, double, self->batch * k->sites->count);
    self->u = NFF_NEW(pool, double, self->batch * k->sites->count);
    const double *boundary = tabulate(&self->grid, self->pde.boundary, true, error);
    self->solver = boundary ? self->pde.equation->open(&self->grid.mesh, boundary, error) : NULL;
    if (!self->solver)
        return false;
    self->grid.sites = nff_sites_retain(k->sites);
    return true;
}

static void order_by_node(const layout *grid, const nff_field *field, double *values) {
    for (size_t site = 0; site < field->sites->count; site++)
        values[grid->node[site]] = field->values[site];
}

static bool open_f_grid(nff_propagator *self, const nff_field *f, nff_error *error) {
    const nff_mesh *mesh = &self->grid.mesh;
    layout *grid = &self->f_grid;
    forget(grid);
    self->blends = NFF_NEW(&grid->pool, nff_blend, nff_mesh_nodes(mesh));
    self->f_nodes = NFF_NEW(&grid->pool, double, f->sites->count);
    if (!find_mesh(grid, f, error))
        return false;
    for (size_t node = 0; node < nff_mesh_nodes(mesh); node++) {
        double point[2];
        char text[NFF_POINT_TEXT];
        nff_mesh_point(mesh, node, point);
        if (!nff_mesh_blend(&grid->mesh, point, &self->blends[node]))
            return nff_fail(error, "f does not reach %s; give it on a grid that covers that of k",
                            nff_point_text(point, mesh->dim, text));
    }
    grid->sites = nff_sites_retain(f->sites);
    return true;
}

static bool find_source(nff_propagator *self, const nff_field *f, double *values,
                        nff_error *error) {
    const size_t nodes = nff_mesh_nodes(&self->grid.mesh);
    if (!f) {
        if (!self->source)
            self->source = tabulate(&self->grid, self->pde.source, false, error);
        if (!self->source)
            return false;
        memcpy(values, self->source, nodes * sizeof *values);
    } else if (lies_on(&self->grid, f)) {
        order_by_node(&self->grid, f, values);
    } else {
        if (!lies_on(&self->f_grid, f) && !open_f_grid(self, f, error))
            return false;
        order_by_node(&self->f_grid, f, self->f_nodes);
        for (size_t node = 0; node < nodes; node++)
            values[node] = nff_blend_value(&self->blends[node], self->f_nodes);
    }
    return true;
}

static bool add_u(const layout *grid, const double *u, nff_snapshot *snapshot, nff_error *error) {
    nff_snapshot_drop(snapshot, "u");
    double *values =
        nff_snapshot_add(snapshot, "u", nff_snapshot_find(snapshot, "k")->sites, error);
    for (size_t site = 0; values && site < grid->sites->count; site++)
        values[site] = u[grid->node[site]];
    return values != NULL;
}

/* Solves the first snapshots that share a grid, up to a batch, and counts them in `taken`. */
static bool solve_batch(nff_propagator *self, nff_snapshot *snapshots, size_t count, size_t *taken,
                        nff_error *error) {
    const nff_field *k = nff_snapshot_find(snapshots, "k");
    if (!lies_on(&self->grid, k) && !open_grid(self, k, error))
        return blame(snapshots, error);
    const size_t nodes = k->sites->count;
    size_t n = 0, failed;
    for (; n < nff_min(count, self->batch); n++) {
        k = nff_snapshot_find(&snapshots[n], "k");
        if (!lies_on(&self->grid, k))
            break;
        order_by_node(&self->grid, k, self->k + n * nodes);
        if (!find_source(self, nff_snapshot_find(&snapshots[n], "f"), self->f + n * nodes, error))
            return blame(&snapshots[n], error);
    }
    if (!self->pde.equation->solve(self->solver, n, self->k, self->f, self->u, &failed, error))
        return blame(&snapshots[failed], error);
    for (size_t i = 0; i < n; i++)
        if (!add_u(&self->grid, self->u + i * nodes, &snapshots[i], error))
            return blame(&snapshots[i], error);
    *taken = n;
    return true;
}

bool nff_propagate(nff_propagator *propagator, nff_snapshot *snapshots, size_t count,
                   nff_error *error) {
    for (size_t done = 0, taken = 0; done < count; done += taken)
        if (!solve_batch(propagator, snapshots + done, count - done, &taken, error))
            return false;
    return true;
}

static bool check_formula(const char *text, const char *role, nff_error *error) {
    nff_expression *expression = nff_expression_of_position(text, 2, error);
    const bool ok = expression || nff_fail_in(error, "%s", role);
    nff_expression_free(expression);
    return ok;
}

nff_propagator *nff_propagator_new(const nff_pde *pde, nff_error *error) {
    if (!check_formula(pde->source, "source", error) ||
        !check_formula(pde->boundary, "boundary values", error))
        return NULL;
    nff_propagator *self = calloc(1, sizeof *self);
    if (self)
        self->pde = *pde;
    else
        (void)nff_out_of_memory(error);
    return self;
}

void nff_propagator_free(nff_propagator *propagator) {
    if (propagator)
        close_grid(propagator);
    free(propagator);
}
