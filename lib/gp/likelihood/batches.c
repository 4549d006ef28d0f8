#include "gp/likelihood/batches.h"

#include "gp/likelihood/terms.h"

#include <gsl/gsl_sort_uint.h>
#include <stdlib.h>
#include <string.h>

/* A cut into more batches, which threads can share, may cost this much more. It ignores the thread
 * count, so that sums keep their order. */
static const double price_of_threads = 1.15;

typedef struct {
    nff_batches *batches;
    const nff_observations *observations;
    uint32_t *mark, *points; /* per point */
    nff_pool *pool;
} builder;

/* Costs are in nanoseconds, as measured with AVX2. Only their ratios matter. */

static double cube(size_t size) {
    return (double)(size * size * size);
}

static double block_cost(const nff_block *block, size_t rows) {
    const size_t censored = nff_censored_count(block), unknown = rows - block->count + censored;
    return 100 + 40 * (double)block->count + 0.4 * (double)(rows * rows) +
           (censored > 0 ? 2.5 : 1) * (cube(unknown) / 10 + (double)(unknown * (unknown + 30)));
}

static double factor_cost(size_t rows) {
    return 100 + cube(rows) / 10 + (double)(rows * (2 * rows + 30));
}

/* Of blocks that all share one panel of this many rows, or that have one each. Sharing also costs
 * some products of whole matrices. */
static double panel_cost(const nff_block *const *blocks, size_t count, size_t rows, bool shared) {
    double cost = shared ? 5 * factor_cost(rows) : 0;
    for (size_t b = 0; b < count; b++) {
        const size_t own = nff_block_readings(blocks[b]);
        if (shared && blocks[b]->solution)
            return INFINITY;
        cost += shared ? block_cost(blocks[b], rows)
                       : factor_cost(own) + block_cost(blocks[b], blocks[b]->count);
    }
    return cost;
}

static double batch_cost(const builder *self, const nff_block *const *blocks, size_t count) {
    const nff_observations *observations = self->observations;
    const size_t rows = nff_distinct_points(blocks, count, self->mark, self->points);
    const double nodes = (double)observations->node_count, size = (double)rows + nodes;
    if (rows > NFF_MOST_TABLE)
        return INFINITY;
    double cost =
        1000 + size * (12 * size + 100) +
        fmin(panel_cost(blocks, count, rows, true), panel_cost(blocks, count, rows, false));
    for (size_t b = 0; b < count; b++)
        cost += blocks[b]->solution ? (double)blocks[b]->solution->rows * nodes * nodes / 5 : 0;
    return cost;
}

/* Fixed sensors are best served by a few large tables, and moving ones by many small ones. */
static size_t choose_batch_count(const builder *self, const nff_term_run *run) {
    const size_t counts[] = {1, 2, 4, 8, 16, run->count / 8, run->count};
    double costs[NFF_LENGTH(counts)] = {0}, least = INFINITY;
    for (size_t c = 0; c < NFF_LENGTH(counts); c++) {
        costs[c] = counts[c] > 0 && counts[c] <= run->count ? 0 : INFINITY;
        for (size_t b = 0; b < counts[c] && isfinite(costs[c]); b++) {
            const size_t first = b * run->count / counts[c], end = (b + 1) * run->count / counts[c];
            costs[c] += batch_cost(self, run->blocks + first, end - first);
        }
        least = fmin(least, costs[c]);
    }
    size_t best = run->count;
    for (size_t c = NFF_LENGTH(counts); c-- > 0;)
        if (costs[c] <= least)
            best = counts[c];
    for (size_t c = 0; counts[c] < 16; c++)
        if (counts[c] > best && costs[c] < price_of_threads * least)
            best = counts[c];
    return best;
}

static int compare_points_read(const nff_block *a, const nff_block *b) {
    for (size_t i = 0; i < a->count && i < b->count; i++)
        if (a->point[i] != b->point[i])
            return a->point[i] < b->point[i] ? -1 : 1;
    return (a->count > b->count) - (a->count < b->count);
}

static int compare_blocks(const void *left, const void *right) {
    const nff_block *a = *(const nff_block *const *)left, *b = *(const nff_block *const *)right;
    const int order = compare_points_read(a, b);
    return order ? order : (a > b) - (a < b);
}

/* Appends members and their panels to a batch. Their rows go to `room`, as points for now. */
static void add_panels(builder *self, nff_batch *batch, const nff_block **blocks, size_t count,
                       double sign, uint32_t **room) {
    const size_t rows = nff_distinct_points(blocks, count, self->mark, self->points);
    const bool shared =
        panel_cost(blocks, count, rows, true) < panel_cost(blocks, count, rows, false);
    if (!shared)
        qsort(blocks, count, sizeof(const nff_block *), compare_blocks);
    uint32_t *all = *room;
    if (shared) {
        gsl_sort_uint(self->points, 1, rows);
        *room = (uint32_t *)memcpy(all, self->points, rows * sizeof *all) + rows;
    }
    for (size_t b = 0; b < count; b++) {
        const nff_block *block = blocks[b];
        nff_member *member = &batch->members[batch->member_count++];
        *member = (nff_member){block, memcpy(*room, block->point, block->count * sizeof **room),
                               .censored = nff_censored_count(block)};
        *room += block->count;
        if (b == 0 || (!shared && (block->solution || blocks[b - 1]->solution ||
                                   compare_points_read(block, blocks[b - 1]) != 0)))
            batch->panels[batch->panel_count++] = (nff_panel){sign, shared ? rows : block->count, 0,
                                                              shared ? all : member->row, member};
        batch->panels[batch->panel_count - 1].member_count++;
        if (sign > 0)
            self->batches->reading_count += nff_block_readings(block);
        else
            self->batches->reading_count -= block->count;
    }
}

static void share_factors(const nff_batch *batch, nff_ep_factor *factors) {
    for (size_t m = 0; m < batch->member_count; m++) {
        batch->members[m].factors = factors;
        factors += 2 * batch->members[m].censored;
    }
}

static bool add_batch(builder *self, nff_term_run run) {
    nff_batches *batches = self->batches;
    nff_batch *batch = &batches->batches[batches->batch_count++];
    const size_t nodes = self->observations->node_count;
    size_t readings = 0, censored = 0, leading = 0;
    for (size_t b = 0; b < run.count + run.given; b++) {
        readings += run.blocks[b]->count;
        censored += nff_censored_count(run.blocks[b]);
        leading = run.blocks[b]->solution ? nodes : leading;
    }
    const size_t sensors = nff_distinct_points(run.blocks, run.count, self->mark, self->points);
    *batch = (nff_batch){.point_count = leading + sensors,
                         .group = run.group,
                         .points = NFF_NEW(self->pool, uint32_t, leading + 3 * sensors + readings),
                         .members = batches->members + batches->member_count,
                         .panels = NFF_NEW(self->pool, nff_panel, run.count + run.given)};
    nff_ep_factor *factors = NFF_NEW(self->pool, nff_ep_factor, 2 * censored);
    if (self->pool->failed)
        return false;
    gsl_sort_uint(self->points, 1, sensors);
    for (uint32_t i = 0; i < batch->point_count; i++)
        batch->points[i] = i < leading ? i : self->points[i - leading];
    uint32_t *rows = batch->points + batch->point_count, *end = rows;
    add_panels(self, batch, run.blocks, run.count, 1, &end);
    add_panels(self, batch, run.blocks + run.count, run.given, -1, &end);
    share_factors(batch, factors);
    for (uint32_t i = 0; i < batch->point_count; i++)
        self->mark[batch->points[i]] = i;
    for (; rows < end; rows++)
        *rows = self->mark[*rows];
    for (size_t i = 0; i < batch->point_count; i++)
        self->mark[batch->points[i]] = 0;
    batches->member_count += batch->member_count;
    batches->most_points = nff_max(batches->most_points, batch->point_count);
    return true;
}

static bool add_batches(builder *self, const nff_terms *terms) {
    const nff_term_run *whole = &terms->whole;
    const size_t cuts = whole->count > 0 ? choose_batch_count(self, whole) : 0;
    size_t members = whole->count;
    for (size_t r = 0; r < terms->run_count; r++)
        members += terms->runs[r].count + terms->runs[r].given;
    self->batches->members = NFF_NEW(self->pool, nff_member, members);
    self->batches->batches = NFF_NEW(self->pool, nff_batch, cuts + terms->run_count);
    bool ok = !self->pool->failed;
    for (size_t b = 0; ok && b < cuts; b++) {
        const size_t first = b * whole->count / cuts, end = (b + 1) * whole->count / cuts;
        ok = add_batch(self, (nff_term_run){whole->blocks + first, .count = end - first});
    }
    for (size_t r = 0; ok && r < terms->run_count; r++)
        ok = add_batch(self, terms->runs[r]);
    return ok;
}

bool nff_batches_make(nff_batches *self, const nff_observations *observations, const bool *chosen,
                      nff_budget budget, const nff_grouping *grouping, nff_pool *pool,
                      nff_error *error) {
    nff_pool scratch = {0};
    nff_terms terms = {0};
    *self = (nff_batches){0};
    for (size_t s = 0; s < observations->block_count; s++)
        self->snapshot_count += chosen[s];
    builder build = {self, observations, NFF_NEW(&scratch, uint32_t, observations->point_count),
                     NFF_NEW(&scratch, uint32_t, observations->point_count), pool};
    const bool ok = nff_pool_ok(&scratch, error) &&
                    nff_terms_make(&terms, observations, chosen, budget, grouping, pool, error) &&
                    (add_batches(&build, &terms) || nff_out_of_memory(error));
    free(terms.runs);
    nff_pool_free(&scratch);
    return ok;
}

void nff_batches_forget(const nff_batches *self) {
    for (size_t m = 0; m < self->member_count; m++)
        memset(self->members[m].factors, 0, 2 * self->members[m].censored * sizeof(nff_ep_factor));
}
