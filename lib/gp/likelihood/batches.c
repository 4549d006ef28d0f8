#include "gp/likelihood/batches.h"

#include <gsl/gsl_sort_uint.h>
#include <stdlib.h>
#include <string.h>

/* Batches are cut for this many threads whatever the machine, so that sums keep their order. */
enum { NOMINAL_THREADS = 4, MOST_TABLE_POINTS = 1500 };

static int compare_members(const void *left, const void *right) {
    const nff_block *a = ((const nff_member *)left)->block, *b = ((const nff_member *)right)->block;
    for (size_t i = 0; i < a->count && i < b->count; i++)
        if (a->point[i] != b->point[i])
            return a->point[i] < b->point[i] ? -1 : 1;
    if (a->count != b->count)
        return a->count < b->count ? -1 : 1;
    return (a > b) - (a < b);
}

/* Lists the distinct points of some members. `mark` is zero before and after. */
static size_t list_points(const nff_observations *observations, const nff_member *members,
                          size_t count, uint32_t *mark, uint32_t *points) {
    size_t found = 0;
    for (; found < observations->node_count; found++)
        points[found] = (uint32_t)found;
    for (size_t m = 0; m < count; m++)
        for (size_t i = 0; i < members[m].block->count; i++) {
            const uint32_t point = members[m].block->point[i];
            if (!mark[point])
                points[found++] = point;
            mark[point] = 1;
        }
    for (size_t i = 0; i < found; i++)
        mark[points[i]] = 0;
    return found;
}

static size_t batch_start(const nff_batches *self, size_t batch, size_t batch_count) {
    return batch * self->member_count / batch_count;
}

/* Fixed sensors are best served by a few large tables, and moving ones by many small ones. */
static size_t choose_batch_count(const nff_batches *self, const nff_observations *observations,
                                 uint32_t *mark, uint32_t *points) {
    const size_t members = self->member_count;
    const size_t counts[] = {members, members / 8, 16, 8, 4, 2};
    /* Coupled fields have a component for each field before them. */
    const double pair_cost = 1 + observations->field[observations->point_count - 1] / 3.0;
    double block_cost = 0, best_time = INFINITY;
    for (size_t m = 0; m < members; m++) {
        const nff_block *block = self->members[m].block;
        const double n = (double)block->count, nodes = (double)observations->node_count;
        block_cost += 40 + n * n * (0.1 + n / 1000) +
                      (block->solution ? (double)block->solution->rows * nodes * nodes / 150 : 0);
    }
    size_t best = members;
    for (size_t c = 0; c < NFF_LENGTH(counts); c++) {
        const size_t count = counts[c];
        double cost = block_cost;
        for (size_t b = 0; b < count && count <= members; b++) {
            const size_t first = batch_start(self, b, count);
            const size_t size = list_points(observations, self->members + first,
                                            batch_start(self, b + 1, count) - first, mark, points);
            cost += size > MOST_TABLE_POINTS && count < members ? INFINITY
                                                                : pair_cost * (double)(size * size);
        }
        const double time = cost / (double)nff_min(count, NOMINAL_THREADS);
        if (count > 0 && count <= members && time < 0.9 * best_time) {
            best_time = time;
            best = count;
        }
    }
    return best;
}

static bool fill_batch(nff_batch *batch, const nff_observations *observations, uint32_t *mark,
                       uint32_t *points, nff_pool *pool) {
    size_t readings = 0;
    for (size_t m = 0; m < batch->member_count; m++)
        readings += batch->members[m].block->count;
    batch->point_count =
        list_points(observations, batch->members, batch->member_count, mark, points);
    batch->points = NFF_NEW(pool, uint32_t, batch->point_count + readings);
    if (!batch->points)
        return false;
    gsl_sort_uint(points, 1, batch->point_count);
    for (size_t i = 0; i < batch->point_count; i++) {
        batch->points[i] = points[i];
        mark[points[i]] = (uint32_t)i;
    }
    uint32_t *next = batch->points + batch->point_count;
    for (size_t m = 0; m < batch->member_count; m++) {
        nff_member *member = &batch->members[m];
        member->row = next;
        for (size_t i = 0; i < member->block->count; i++)
            *next++ = mark[member->block->point[i]];
    }
    for (size_t i = 0; i < batch->point_count; i++)
        mark[points[i]] = 0;
    return true;
}

static bool cut(nff_batches *self, const nff_observations *observations, uint32_t *mark,
                uint32_t *points, nff_pool *pool) {
    qsort(self->members, self->member_count, sizeof(nff_member), compare_members);
    self->batch_count = choose_batch_count(self, observations, mark, points);
    self->batches = NFF_NEW(pool, nff_batch, self->batch_count);
    for (size_t b = 0; self->batches && b < self->batch_count; b++) {
        nff_batch *batch = &self->batches[b];
        const size_t first = batch_start(self, b, self->batch_count);
        batch->members = self->members + first;
        batch->member_count = batch_start(self, b + 1, self->batch_count) - first;
        if (!fill_batch(batch, observations, mark, points, pool))
            return false;
        self->most_points = nff_max(self->most_points, batch->point_count);
    }
    return self->batches != NULL;
}

bool nff_batches_make(nff_batches *self, const nff_observations *observations, const bool *chosen,
                      nff_pool *pool, nff_error *error) {
    nff_pool scratch = {0};
    *self = (nff_batches){.members = NFF_NEW(pool, nff_member, observations->block_count)};
    uint32_t *mark = NFF_NEW(&scratch, uint32_t, observations->point_count);
    uint32_t *points = NFF_NEW(&scratch, uint32_t, observations->point_count);
    bool ok = self->members && mark && points;
    for (size_t i = 0; ok && i < observations->block_count; i++) {
        const nff_block *block = &observations->blocks[i];
        if (!chosen[block->snapshot])
            continue;
        self->members[self->member_count++].block = block;
        self->reading_count += nff_block_readings(block);
    }
    ok = ok && cut(self, observations, mark, points, pool);
    nff_pool_free(&scratch);
    return ok || nff_out_of_memory(error);
}
