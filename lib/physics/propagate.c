#include "physics/propagate.h"

#include "physics/solver.h"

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
    const nff_pde *pde;
    layout grid;
    nff_volumes volumes;
    nff_solver *solver;
    nff_sites *u_sites;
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
    else if (k->sites->dim > 1 || check_ends(k->sites, domain, error))
        return k;
    blame(snapshot, error);
    return NULL;
}

size_t nff_propagate_batch(const nff_field *k) {
    const size_t nodes = k->sites->count;
    if (k->sites->dim > 2)
        return nodes <= 8192 ? 8 : 1;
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

/* A field that was masked by the region has lost the lines of its grid that lay outside. One of
 * them is put back at an end of an axis, so that the boundary is the region's and not the mesh's.
 */
static void restore_line(nff_mesh *mesh, size_t d, bool upper, const nff_region_test *region,
                         nff_pool *pool) {
    const size_t count = mesh->count[d];
    const double *end = mesh->axis[d] + (upper ? count - 1 : 0);
    const double tick = 2 * end[0] - end[upper ? -1 : 1];
    nff_mesh line = *mesh;
    line.count[d] = 1;
    line.axis[d] = &tick;
    for (size_t node = 0; node < nff_mesh_nodes(&line); node++) {
        double point[NFF_MAX_DIM];
        nff_mesh_point(&line, node, point);
        if (nff_region_holds(region, point))
            return;
    }
    double *axis = NFF_NEW(pool, double, count + 1);
    if (!axis)
        return;
    memcpy(axis + !upper, mesh->axis[d], count * sizeof *axis);
    axis[upper ? count : 0] = tick;
    mesh->axis[d] = axis;
    mesh->count[d]++;
}

/* The sites must hold every node inside the region. */
static bool place_in_region(layout *grid, const nff_sites *sites, const nff_region_test *region,
                            nff_error *error) {
    nff_mesh *mesh = &grid->mesh;
    if (!nff_mesh_under(sites, &grid->pool, mesh, error))
        return false;
    const bool masked = nff_mesh_nodes(mesh) > sites->count;
    for (size_t end = 0; masked && end < 2 * mesh->dim; end++)
        if (mesh->count[end / 2] > 1)
            restore_line(mesh, end / 2, end % 2, region, &grid->pool);
    bool *taken = NFF_NEW(&grid->pool, bool, nff_mesh_nodes(mesh));
    if (!taken || !(grid->node = nff_mesh_place(mesh, sites, &grid->pool, error)))
        return false;
    for (size_t site = 0; site < sites->count; site++)
        taken[grid->node[site]] = true;
    for (size_t node = 0; node < nff_mesh_nodes(mesh); node++) {
        double point[NFF_MAX_DIM];
        char text[NFF_POINT_TEXT];
        nff_mesh_point(mesh, node, point);
        if (!taken[node] && nff_region_holds(region, point))
            return nff_fail(error, "it has no value at %s, which is in the region",
                            nff_point_text(point, mesh->dim, text));
    }
    return true;
}

static bool find_mesh(layout *grid, const nff_field *field, const nff_region *region,
                      nff_error *error) {
    nff_region_test test;
    nff_error cause;
    bool ok = nff_region_open(&test, region, field->sites->dim, error);
    if (ok && nff_region_is_all(region))
        grid->node = nff_mesh_of_sites(field->sites, &grid->pool, &grid->mesh, &cause);
    else if (ok && !place_in_region(grid, field->sites, &test, &cause))
        grid->node = NULL;
    nff_region_close(&test);
    return ok && nff_pool_ok(&grid->pool, error) &&
           (grid->node ||
            nff_fail(error, "%s is not on a grid: %s; " FILL_IN, field->name, cause.message));
}

static void close_grid(nff_propagator *self) {
    nff_solver_close(self->solver);
    nff_volumes_close(&self->volumes);
    nff_sites_release(self->u_sites);
    forget(&self->grid);
    forget(&self->f_grid);
    *self = (nff_propagator){.pde = self->pde};
}

static bool select_u_sites(nff_propagator *self, nff_sites *sites, nff_error *error) {
    const bool *inside = self->volumes.inside;
    const size_t *node = self->grid.node, dim = sites->dim;
    size_t count = 0;
    for (size_t site = 0; site < sites->count; site++)
        count += inside[node[site]];
    self->u_sites =
        count == sites->count ? nff_sites_retain(sites) : nff_sites_new(count, dim, NULL, error);
    if (!self->u_sites || self->u_sites == sites)
        return self->u_sites != NULL;
    for (size_t site = 0, next = 0; site < sites->count; site++)
        if (inside[node[site]])
            memcpy(&self->u_sites->coords[next++ * dim], &sites->coords[site * dim],
                   dim * sizeof(double));
    return true;
}

static bool open_grid(nff_propagator *self, const nff_field *k, nff_error *error) {
    close_grid(self);
    if (!find_mesh(&self->grid, k, &self->pde->region, error) ||
        !nff_volumes_open(&self->volumes, self->pde, &self->grid.mesh, error))
        return false;
    nff_pool *pool = &self->grid.pool;
    self->batch = nff_propagate_batch(k);
    self->k = NFF_NEW(pool, double, self->batch * self->volumes.nodes);
    self->f = NFF_NEW(pool, double, self->batch * self->volumes.nodes);
    self->u = NFF_NEW(pool, double, self->batch * self->volumes.nodes);
    if (!nff_pool_ok(pool, error) || !select_u_sites(self, k->sites, error) ||
        !(self->solver = nff_solver_open(&self->volumes, error)))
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
    if (!find_mesh(grid, f, &(nff_region){0}, error))
        return false;
    for (size_t node = 0; node < nff_mesh_nodes(mesh); node++) {
        double point[NFF_MAX_DIM];
        char text[NFF_POINT_TEXT];
        nff_mesh_point(mesh, node, point);
        if (self->volumes.inside[node] && !nff_mesh_blend(&grid->mesh, point, &self->blends[node]))
            return nff_fail(error, "f does not reach %s; give it on a grid that covers that of k",
                            nff_point_text(point, mesh->dim, text));
    }
    grid->sites = nff_sites_retain(f->sites);
    return true;
}

static bool tabulate_source(nff_propagator *self, nff_error *error) {
    double *source = NFF_NEW(&self->grid.pool, double, self->volumes.nodes);
    if (nff_pool_ok(&self->grid.pool, error) && nff_volumes_source(&self->volumes, source, error))
        self->source = source;
    return self->source != NULL;
}

static bool find_source(nff_propagator *self, const nff_field *f, double *values,
                        nff_error *error) {
    const size_t nodes = nff_mesh_nodes(&self->grid.mesh);
    if (!f) {
        if (!self->source && !tabulate_source(self, error))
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

static bool add_u(const nff_propagator *self, const double *u, nff_snapshot *snapshot,
                  nff_error *error) {
    const layout *grid = &self->grid;
    nff_snapshot_drop(snapshot, "u");
    nff_sites *sites =
        self->u_sites == grid->sites ? nff_snapshot_find(snapshot, "k")->sites : self->u_sites;
    double *values = nff_snapshot_add(snapshot, "u", sites, error), *next = values;
    for (size_t site = 0; values && site < grid->sites->count; site++)
        if (self->volumes.inside[grid->node[site]])
            *next++ = u[grid->node[site]];
    return values != NULL;
}

/* Solves the first snapshots that share a grid, up to a batch, and counts them in `taken`. */
static bool solve_batch(nff_propagator *self, nff_snapshot *snapshots, size_t count, size_t *taken,
                        nff_error *error) {
    const nff_field *k = nff_snapshot_find(snapshots, "k");
    if (!lies_on(&self->grid, k) && !open_grid(self, k, error))
        return blame(snapshots, error);
    const size_t nodes = self->volumes.nodes;
    size_t n = 0, failed;
    for (; n < nff_min(count, self->batch); n++) {
        k = nff_snapshot_find(&snapshots[n], "k");
        if (!lies_on(&self->grid, k))
            break;
        order_by_node(&self->grid, k, self->k + n * nodes);
        if (!find_source(self, nff_snapshot_find(&snapshots[n], "f"), self->f + n * nodes, error))
            return blame(&snapshots[n], error);
    }
    if (!nff_solve(self->solver, n, self->k, self->f, self->u, &failed, error))
        return blame(&snapshots[failed], error);
    for (size_t i = 0; i < n; i++)
        if (!add_u(self, self->u + i * nodes, &snapshots[i], error))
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

void nff_propagator_warn(const nff_propagator *propagator) {
    nff_volumes_warn(&propagator->volumes);
}

nff_propagator *nff_propagator_new(const nff_pde *pde, nff_error *error) {
    nff_propagator *self = calloc(1, sizeof *self);
    if (self)
        self->pde = pde;
    else
        (void)nff_out_of_memory(error);
    return self;
}

void nff_propagator_free(nff_propagator *propagator) {
    if (propagator)
        close_grid(propagator);
    free(propagator);
}
