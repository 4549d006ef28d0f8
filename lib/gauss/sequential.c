#include "gauss/sequential.h"

#include "base/parallel.h"
#include "gauss/dense.h"
#include "simd/normal.h"

#include <math.h>

enum {
    MOST_EXACT = 2400,
    HEAD_SIZE = 1200, /* about, when there is a tail */
    OWN_NEIGHBOURS = 23,
    FINE_NEIGHBOURS = 11, /* enough once this many points are drawn: */
    FINE_FROM = 50000,
    OTHER_NEIGHBOURS = 12,
    JOB_SIZE = 2048,
    LEVELS = 32,
};

/* The share of a point's variance that may be left out, or added to keep a matrix regular. */
static const double negligible = 1e-9;

size_t nff_sequential_neighbours(const nff_sequential *self, const nff_point_cloud *cloud,
                                 size_t point, size_t group, uint32_t before,
                                 uint32_t *neighbours) {
    const size_t groups = cloud->group_count;
    const size_t own =
        before < FINE_FROM || before == UINT32_MAX ? OWN_NEIGHBOURS : FINE_NEIGHBOURS;
    size_t found = 0;
    for (size_t step = 0; step < (cloud->coupled ? groups : 1); step++) {
        const size_t other = (group + step) % groups;
        const size_t wanted = step == 0 ? own : (OTHER_NEIGHBOURS + groups - 2) / (groups - 1);
        float x[3];
        cloud->locate(cloud->rule.context, point, other, x);
        found += nff_kdtree_nearest(&self->trees[other], x, before,
                                    nff_min(wanted, self->width - found), neighbours + found);
    }
    return found;
}

/* Each level has twice the points of the one before, and level 0 is the head. A tree's upper
 * nodes would lie along a few lines, so the levels are dealt at random. */
static size_t level_of(const nff_sequential *self, uint32_t point) {
    const double place = (double)(nff_key(0, point) >> 11) * 0x1p-53 * (double)self->count;
    return place < HEAD_SIZE ? 0 : 1 + (size_t)ilogb(place / HEAD_SIZE);
}

/* Ranks the points by level, and within a level along the trees. Returns the size of the head. */
static size_t order_points(nff_sequential *self, nff_kd_node *nodes, uint32_t *order) {
    const nff_point_cloud *cloud = &self->cloud;
    size_t next[LEVELS + 1] = {0};
    for (size_t g = 0; g < cloud->group_count; g++) {
        for (size_t p = cloud->first[g]; p < cloud->first[g + 1]; p++) {
            nodes[p].point = (uint32_t)p;
            cloud->locate(cloud->rule.context, p, g, nodes[p].x);
            next[level_of(self, nodes[p].point) + 1]++;
        }
        self->trees[g] =
            (nff_kdtree){cloud->first[g + 1] - cloud->first[g], nodes + cloud->first[g]};
        nff_kdtree_arrange(&self->trees[g]);
    }
    const size_t head = next[1];
    for (size_t level = 1; level < LEVELS; level++)
        next[level + 1] += next[level];
    for (size_t i = 0; i < self->count; i++) {
        nodes[i].rank = (uint32_t)next[level_of(self, nodes[i].point)]++;
        order[nodes[i].rank] = nodes[i].point;
    }
    for (size_t g = 0; g < cloud->group_count; g++)
        nff_kdtree_rank(&self->trees[g]);
    return head;
}

/* With the point last among its neighbours, the last row of W = U⁻ᵀ gives its regression on them.
 */
static bool regress(const nff_sequential *self, size_t index, nff_cholesky *local) {
    const nff_point_cloud *cloud = &self->cloud;
    uint32_t points[NFF_MOST_NEIGHBOURS + 1];
    size_t group = 0;
    while (self->tail[index] >= cloud->first[group + 1])
        group++;
    const size_t found = nff_sequential_neighbours(self, cloud, self->tail[index], group,
                                                   (uint32_t)(self->head.count + index), points);
    points[found] = self->tail[index];
    nff_cholesky_begin(local, found + 1);
    for (size_t i = 0; i <= found; i++)
        for (size_t j = 0; j <= i; j++)
            nff_cholesky_set(local, i, j,
                             cloud->rule.between(cloud->rule.context, points[i], points[j]) *
                                 (i == j ? 1 + negligible : 1));
    if (!nff_cholesky_factor(local))
        return false;
    const double *row = &local->whiten[found * local->stride];
    float *weights = &self->weights[index * (self->width + 1)];
    for (size_t i = 0; i < self->width; i++) {
        self->neighbours[index * self->width + i] = i < found ? points[i] : self->head.points[0];
        weights[i] = i < found ? (float)(-row[i] / row[found]) : 0;
    }
    weights[self->width] = (float)(1 / row[found]);
    return true;
}

static bool regress_some(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker;
    const nff_sequential *self = context;
    nff_pool pool = {0};
    nff_cholesky local;
    nff_cholesky_init(&local, self->width + 1, &pool);
    bool ok = nff_pool_ok(&pool, error);
    for (size_t i = job * JOB_SIZE; ok && i < nff_min((job + 1) * JOB_SIZE, self->tail_count); i++)
        ok = regress(self, i, &local) || nff_fail(error, "the model's covariance is not finite");
    nff_pool_free(&pool);
    return ok;
}

bool nff_sequential_open(nff_sequential *self, const nff_point_cloud *cloud, nff_error *error) {
    self->cloud = *cloud;
    self->count = cloud->first[cloud->group_count];
    self->width = OWN_NEIGHBOURS + (cloud->coupled ? OTHER_NEIGHBOURS : 0);
    const bool exact = self->count <= MOST_EXACT;
    uint32_t *order = NFF_NEW(&self->pool, uint32_t, self->count);
    nff_kd_node *nodes = NFF_NEW(&self->pool, nff_kd_node, exact ? 0 : self->count);
    if (!nff_pool_ok(&self->pool, error))
        return false;
    for (size_t i = 0; i < self->count; i++)
        order[i] = (uint32_t)i;
    const size_t head = exact ? self->count : order_points(self, nodes, order);
    self->tail = order + head;
    self->tail_count = self->count - head;
    self->neighbours = NFF_NEW(&self->pool, uint32_t, self->tail_count * self->width);
    self->weights = NFF_NEW(&self->pool, float, self->tail_count *(self->width + 1));
    return nff_pivoted_factor(&self->head, &cloud->rule, order, head, negligible, &self->pool,
                              error) &&
           nff_parallel_for((self->tail_count + JOB_SIZE - 1) / JOB_SIZE, regress_some, self,
                            error);
}

static void draw_tail(const nff_sequential *self, const double *normals, double *values) {
    for (size_t i = 0; i < self->tail_count; i++) {
        const uint32_t *neighbours = &self->neighbours[i * self->width];
        const float *weights = &self->weights[i * (self->width + 1)];
        double sum = weights[self->width] * normals[i];
        for (size_t j = 0; j < self->width; j++)
            sum += weights[j] * values[neighbours[j]];
        values[self->tail[i]] = sum;
    }
}

void nff_sequential_draw(const nff_sequential *self, nff_rng *rng, size_t draws, double *values,
                         double *scratch) {
    const nff_pivoted *head = &self->head;
    double *normals = scratch + draws * head->count;
    nff_normal()->doubles(rng, normals, draws * head->rank);
    nff_pivoted_colour(head, draws, normals, scratch);
    for (size_t d = 0; d < draws; d++)
        for (size_t i = 0; i < head->count; i++)
            values[d * self->count + head->points[i]] = scratch[d * head->count + i];
    for (size_t d = 0; d < draws && self->tail_count > 0; d++) {
        nff_normal()->doubles(rng, scratch, self->tail_count);
        draw_tail(self, scratch, &values[d * self->count]);
    }
}

void nff_sequential_close(nff_sequential *self) {
    nff_pool_free(&self->pool);
}
