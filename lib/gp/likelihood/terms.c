#include "gp/likelihood/terms.h"

#include "gauss/vecchia.h"

#include <gsl/gsl_sort_uint.h>
#include <stdlib.h>
#include <string.h>

/* Groups of 24 given 40 make tables of 64, for which covariances and algebra cost about the same.
 */
const nff_grouping nff_usual_grouping = {.head = 64, .group = 24, .neighbours = 40};

/* Each snapshot costs the cube of the rows that it leaves unread or censored. */
enum { MOST_UNKNOWN = 100 };

/* Of a lone snapshot. */
enum { LONG_RANGE_GROUPS = 31 };

/* The work of a reading in a network is 1. These are the further work of a censored one, and that
 * of a point in a table of covariances, as measured on the benchmark's shapes. */
enum { CENSORED_WORK = 7, POINT_WORK = 5 };

/* Snapshots that share nothing stay whole while readings × size², their cost, is below this. */
static const double affordable_work = 2e7;

typedef struct {
    nff_terms *terms;
    const nff_observations *observations;
    const nff_grouping *grouping;
    double share; /* of the terms that are kept */
    nff_rng rng;
    uint32_t *mark, *points; /* per point */
    nff_pool *pool;
} builder;

size_t nff_censored_count(const nff_block *block) {
    size_t count = 0;
    for (size_t i = 0; i < block->count; i++)
        count += block->side[i] != NFF_EXACT;
    return count;
}

size_t nff_distinct_points(const nff_block *const *blocks, size_t count, uint32_t *mark,
                           uint32_t *points) {
    size_t found = 0;
    for (size_t b = 0; b < count; b++)
        for (size_t i = 0; i < blocks[b]->count; i++) {
            const uint32_t point = blocks[b]->point[i];
            if (!mark[point])
                points[found++] = point;
            mark[point] = 1;
        }
    for (size_t i = 0; i < found; i++)
        mark[points[i]] = 0;
    return found;
}

/* Room for blocks, handed out in turn. */
typedef struct {
    nff_block *blocks;
    uint32_t *points;
    double *values;
    int8_t *sides;
} storage;

/* A snapshot's readings at some increasing points. */
static nff_block *restrict_to(storage *next, const nff_block *whole, const uint32_t *points,
                              size_t count) {
    nff_block *block = next->blocks++;
    *block = (nff_block){0, next->points, next->values, next->sides, NULL};
    for (size_t i = 0, low = 0; i < count; i++) {
        for (size_t high = whole->count; low < high;) {
            const size_t middle = (low + high) / 2;
            if (whole->point[middle] < points[i])
                low = middle + 1;
            else
                high = middle;
        }
        if (low == whole->count || whole->point[low] != points[i])
            continue;
        *next->points++ = points[i];
        *next->values++ = whole->value[low];
        *next->sides++ = whole->side[low];
        block->count++;
    }
    return block;
}

/* `points` are a group and its neighbours, and `given` the neighbours alone. Readings of u join the
 * first group, which is spread over the whole snapshot. */
static bool add_run(builder *self, const nff_term_run *snapshots, size_t group,
                    const uint32_t *points, size_t count, const uint32_t *given, size_t given_count,
                    nff_error *error) {
    nff_terms *terms = self->terms;
    const size_t most = snapshots->count, readings = most * (count + given_count);
    nff_term_run *runs = nff_grow(terms->runs, &terms->room, terms->run_count + 1, sizeof *runs);
    if (!runs)
        return nff_out_of_memory(error);
    terms->runs = runs;
    nff_term_run run = {.blocks = NFF_NEW(self->pool, const nff_block *, 2 * most), .group = group};
    storage next = {NFF_NEW(self->pool, nff_block, 2 * most),
                    NFF_NEW(self->pool, uint32_t, readings), NFF_NEW(self->pool, double, readings),
                    NFF_NEW(self->pool, int8_t, readings)};
    if (!nff_pool_ok(self->pool, error))
        return false;
    for (size_t s = 0; s < most; s++) {
        nff_block *joint = restrict_to(&next, snapshots->blocks[s], points, count);
        const nff_block *part = restrict_to(&next, snapshots->blocks[s], given, given_count);
        joint->solution = given_count == 0 ? snapshots->blocks[s]->solution : NULL;
        if (nff_block_readings(joint) == part->count)
            continue;
        run.blocks[run.count++] = joint;
        if (part->count > 0)
            run.blocks[most + run.given++] = part;
    }
    memmove(run.blocks + run.count, run.blocks + most, run.given * sizeof(const nff_block *));
    if (run.count > 0)
        runs[terms->run_count++] = run;
    return true;
}

static bool add_group(builder *self, const nff_term_run *snapshots, const nff_vecchia *order,
                      size_t group, nff_error *error) {
    uint32_t given[NFF_MOST_NEIGHBOURS], points[NFF_MOST_TABLE];
    const size_t found = nff_vecchia_neighbours(order, group, self->grouping->neighbours, given);
    size_t count = 0;
    for (; count < found; count++)
        points[count] = given[count] = self->points[given[count]];
    for (size_t rank = order->first[group]; rank < order->first[group + 1]; rank++)
        points[count++] = self->points[nff_vecchia_point(order, rank)];
    gsl_sort_uint(given, 1, found);
    gsl_sort_uint(points, 1, count);
    return add_run(self, snapshots, group, points, count, given, found, error);
}

/* All the snapshots get the same groups. */
static bool add_groups(builder *self, const nff_term_run *snapshots, nff_error *error) {
    const nff_observations *observations = self->observations;
    const size_t count =
        nff_distinct_points(snapshots->blocks, snapshots->count, self->mark, self->points);
    nff_pool pool = {0};
    float(*places)[3] = nff_pool_alloc(&pool, count, sizeof *places);
    for (size_t i = 0; places && i < count; i++)
        for (size_t d = 0; d < 3; d++)
            places[i][d] =
                (float)observations->places[3 * (size_t)observations->site[self->points[i]] + d];
    nff_vecchia order;
    bool ok = nff_pool_ok(&pool, error) &&
              nff_vecchia_order(&order, places[0], count, self->grouping->head,
                                self->grouping->group, &pool, error);
    /* The first groups are all that shows the long range. */
    const size_t certain = self->terms->run_count > 0 ? snapshots->blocks[0]->solution != NULL
                                                      : 1 + LONG_RANGE_GROUPS / snapshots->count;
    for (size_t group = 0; ok && group < order.group_count; group++)
        if (nff_rng_uniform(&self->rng) < self->share || group < certain)
            ok = add_group(self, snapshots, &order, group, error);
    nff_pool_free(&pool);
    return ok;
}

static bool add_apart(builder *self, nff_term_run snapshots, double readings, nff_error *error) {
    const size_t affordable = (size_t)sqrt(affordable_work / (readings * self->share + 1));
    const size_t largest = self->grouping->always
                               ? self->grouping->head
                               : nff_max(self->grouping->head, nff_min(affordable, NFF_MOST_TABLE));
    nff_term_run *whole = &self->terms->whole;
    whole->count = 0;
    for (size_t s = 0; s < snapshots.count; s++) {
        const nff_block *block = snapshots.blocks[s];
        if (block->count > largest || nff_censored_count(block) > MOST_UNKNOWN) {
            if (!add_groups(self, &(nff_term_run){&block, .count = 1}, error))
                return false;
        } else if (nff_rng_uniform(&self->rng) < self->share || block->solution) {
            whole->blocks[whole->count++] = block;
        }
    }
    return true;
}

static bool add_snapshots(builder *self, nff_budget budget, nff_error *error) {
    const nff_term_run snapshots = self->terms->whole;
    const double count = (double)snapshots.count;
    const double points =
        (double)nff_distinct_points(snapshots.blocks, snapshots.count, self->mark, self->points);
    double readings = 0, censored = 0;
    for (size_t s = 0; s < snapshots.count; s++) {
        readings += (double)snapshots.blocks[s]->count;
        censored += (double)nff_censored_count(snapshots.blocks[s]);
    }
    const bool is_network = count > 2 && 2 * readings >= points * count && points > 0;
    const double work =
        1 + readings + CENSORED_WORK * censored + POINT_WORK * (is_network ? points : readings);
    self->share = fmin(1, (is_network ? budget.network : budget.apart) / work);
    if (!is_network)
        return add_apart(self, snapshots, readings, error);
    if (!self->grouping->always && points <= NFF_MOST_TABLE &&
        points - (readings - censored) / count <= MOST_UNKNOWN)
        return true;
    self->terms->whole.count = 0;
    return add_groups(self, &snapshots, error);
}

bool nff_terms_make(nff_terms *self, const nff_observations *observations, const bool *chosen,
                    nff_budget budget, const nff_grouping *grouping, nff_pool *pool,
                    nff_error *error) {
    nff_pool scratch = {0};
    builder build = {self,
                     observations,
                     grouping,
                     .share = 1,
                     .rng = nff_rng_stream(nff_key_text(0, "terms"), 0),
                     .mark = NFF_NEW(&scratch, uint32_t, observations->point_count),
                     .points = NFF_NEW(&scratch, uint32_t, observations->point_count),
                     .pool = pool};
    self->whole.blocks = NFF_NEW(pool, const nff_block *, observations->block_count);
    for (size_t s = 0; self->whole.blocks && s < observations->block_count; s++)
        if (chosen[s])
            self->whole.blocks[self->whole.count++] = &observations->blocks[s];
    const bool ok = self->whole.blocks && !scratch.failed ? add_snapshots(&build, budget, error)
                                                          : nff_out_of_memory(error);
    nff_pool_free(&scratch);
    return ok;
}
