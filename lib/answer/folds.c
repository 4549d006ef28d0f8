#include "answer/folds.h"

#include "numeric/nearest.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Of the usual spacing. Closer sites are one station resurveyed, or two instruments on one roof. */
static const double same_station = 0.02;

typedef struct {
    const char *name;
    size_t site;
} named_site;

static int by_name(const void *a, const void *b) {
    return strcmp(((const named_site *)a)->name, ((const named_site *)b)->name);
}

/* Union–find, with path halving. */
static size_t root_of(size_t *parent, size_t site) {
    while (parent[site] != site)
        site = parent[site] = parent[parent[site]];
    return site;
}

static void join(size_t *parent, size_t a, size_t b) {
    const size_t root = root_of(parent, b);
    parent[root_of(parent, a)] = root;
}

/* One name for all, such as a network's, says nothing. */
static void join_namesakes(const nff_folds *folds, named_site *named, size_t *parent) {
    const size_t count = folds->sites.count;
    for (size_t i = 0; i < count; i++)
        named[i] = (named_site){folds->names[i], i};
    qsort(named, count, sizeof *named, by_name);
    for (size_t i = 1; i < count && by_name(named, &named[count - 1]) != 0; i++)
        if (*named[i].name && by_name(&named[i - 1], &named[i]) == 0)
            join(parent, named[i - 1].site, named[i].site);
}

/* The depths of one borehole are one station too, so only x and y count. */
static void join_neighbours(const nff_site_index *sites, const size_t *order, size_t *parent) {
    const size_t dim = sites->dim, plane = nff_min(dim, 2);
    const nff_box box = nff_box_around(sites->coords, sites->count, dim);
    const double extent =
        fmax(box.upper[0] - box.lower[0], box.upper[plane - 1] - box.lower[plane - 1]);
    const double reach = same_station * extent / pow((double)sites->count, 1 / (double)plane);
    for (size_t i = 0; extent > 0 && i < sites->count; i++) {
        const double *a = sites->coords + order[i] * dim;
        for (size_t k = i + 1; k < sites->count && sites->coords[order[k] * dim] - a[0] <= reach;
             k++)
            if (fabs(sites->coords[order[k] * dim + plane - 1] - a[plane - 1]) <= reach)
                join(parent, order[i], order[k]);
    }
}

static bool list_sites(const nff_transcript *t, nff_folds *folds, nff_error *error) {
    folds->names = NFF_NEW(&folds->pool, const char *, t->cell_count);
    if (!nff_pool_ok(&folds->pool, error))
        return false;
    for (const nff_typed_cell *cell = t->cells; cell < t->cells + t->cell_count; cell++) {
        size_t site = 0;
        if (cell->is_gap)
            continue;
        if (!nff_site_index_add(&folds->sites, cell->point, 1, &site, error))
            return false;
        folds->names[site] = folds->names[site] ? folds->names[site] : nff_typed(t, cell->station);
    }
    return true;
}

bool nff_deal_folds(const nff_transcript *transcript, size_t dim, size_t most, nff_folds *folds,
                    nff_error *error) {
    folds->sites.dim = dim;
    if (!list_sites(transcript, folds, error))
        return false;
    const size_t count = folds->sites.count;
    size_t *parent = NFF_NEW(&folds->pool, size_t, count),
           *dealt = NFF_NEW(&folds->pool, size_t, count);
    named_site *named = NFF_NEW(&folds->pool, named_site, count);
    folds->fold = NFF_NEW(&folds->pool, size_t, count);
    size_t *order = nff_pool_ok(&folds->pool, error)
                        ? nff_order_points(folds->sites.coords, count, dim, error)
                        : NULL;
    if (!order)
        return false;
    for (size_t i = 0; i < count; i++)
        parent[i] = i;
    join_namesakes(folds, named, parent);
    join_neighbours(&folds->sites, order, parent);
    size_t stations = 0;
    for (size_t i = 0; i < count; i++) {
        size_t *number = &dealt[root_of(parent, order[i])];
        *number = *number ? *number : ++stations;
        /* Each round starts a little further on, or the folds of a grid could be its rows. */
        folds->fold[order[i]] = (*number - 1 + (*number - 1) / most * (most > 2)) % most;
    }
    free(order);
    folds->count = nff_min(most, stations);
    return stations > 1 || nff_fail(error, "there is only one station, so none can be left out");
}

void nff_folds_free(nff_folds *folds) {
    nff_site_index_free(&folds->sites);
    nff_pool_free(&folds->pool);
}
