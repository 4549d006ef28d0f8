#include "gp/information/information.h"

#include "base/parallel.h"
#include "gp/information/fisher.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

/* The points in a sample of terms: for a sketch at least so many per anchor of the mean. That kept
 * the fits of moving sensors as short as all terms did. */
enum { SKETCHED_POINTS = 1000, POINTS_PER_ANCHOR = 12, THOROUGH_POINTS = 12000, LEAST_SAMPLED = 4 };

/* A batch, or one of its members, and how many such it stands for. */
typedef struct {
    const nff_batch *batch;
    const nff_member *member;
    double weight;
} term;

typedef struct {
    nff_fisher fisher;
    double *gradient; /* is not read */
    uint32_t *points, *rows;
} worker;

typedef struct {
    nff_likelihood *likelihood;
    const nff_unpacked *at;
    const nff_flow_rates *rates; /* NULL for a mode */
    nff_scoring scoring;         /* for a mode */
    term *terms;
    size_t term_count;
    worker *workers;
    size_t *position; /* in the result, of each parameter, or `count` */
    size_t count;
    double *matrix;
    nff_pool pool;
} pass;

static size_t positive_members(const nff_batch *batch) {
    size_t count = 0;
    for (size_t p = 0; p < batch->panel_count; p++)
        count += batch->panels[p].sign > 0 ? batch->panels[p].member_count : 0;
    return count;
}

/* Whether the mean of its members' precisions stands for each of them. */
static bool is_even(const nff_batch *batch) {
    const size_t members = positive_members(batch);
    size_t readings = 0;
    for (size_t m = 0; m < members; m++) {
        if (batch->members[m].block->solution)
            return false;
        readings += batch->members[m].block->count;
    }
    return members < batch->member_count ||
           (double)readings >= 0.45 * (double)(members * batch->point_count);
}

static size_t size_of(const pass *self, term one) {
    const size_t nodes = self->at->basis->observations->node_count;
    return !one.member ? one.batch->point_count
                       : one.member->block->count + (one.member->block->solution ? nodes : 0);
}

/* Each level of a snapshot has twice the groups of the last, and tells about as much of a surface.
 */
static double importance(term one) {
    return 1 / (double)(one.batch->group + 1);
}

/* Keeps about `wanted` of the last terms, at even steps of their importance, each weighted by the
 * inverse of its chance. */
static void sample_terms(pass *self, size_t first, size_t end, double wanted) {
    double total = 0, position = 0.5;
    for (size_t t = first; t < end; t++)
        total += importance(self->terms[t]);
    const double even = wanted / (double)(end - first);
    for (size_t t = first; t < end; t++) {
        const double chance = fmin(fmax(even, wanted * importance(self->terms[t]) / total), 1);
        position += chance;
        if (position < 1)
            continue;
        position--;
        self->terms[t].weight = 1 / chance;
        self->terms[self->term_count++] = self->terms[t];
    }
}

/* Networks count in full. */
static void choose_terms(pass *self, const nff_batches *batches, nff_effort *effort) {
    const size_t end = batches->member_count;
    size_t first = end, points = 1, anchors = 0;
    for (size_t b = 0; b < batches->batch_count; b++) {
        const nff_batch *batch = &batches->batches[b];
        const bool even = is_even(batch);
        if (even && positive_members(batch) > 2)
            self->terms[self->term_count++] = (term){batch, NULL, 1};
        else
            for (size_t m = 0; m < (even ? 1 : batch->member_count); m++) {
                self->terms[--first] = (term){batch, even ? NULL : &batch->members[m], 1};
                points += size_of(self, self->terms[first]);
            }
    }
    for (size_t f = 0; f < self->at->basis->layout->field_count; f++)
        anchors += self->at->basis->layout->field[f].anchors[NFF_MEAN].count;
    const size_t wanted = *effort == NFF_THOROUGH ? THOROUGH_POINTS : SKETCHED_POINTS;
    const double share = (double)nff_max(wanted, POINTS_PER_ANCHOR * anchors) / (double)points;
    *effort = share >= 1 ? NFF_THOROUGH : *effort;
    if (first < end)
        sample_terms(self, first, end, fmax(LEAST_SAMPLED, share * (double)(end - first)));
}

static bool take_term(void *context, size_t job, size_t number, bool *found, nff_error *error) {
    (void)number, (void)error;
    *found = job < ((const pass *)context)->term_count;
    return true;
}

static bool measure_term(void *context, size_t job, size_t number, nff_error *error) {
    const pass *self = context;
    const term *one = &self->terms[job];
    worker *own = &self->workers[number];
    nff_block_density *density = &self->likelihood->densities[number];
    nff_member member = one->member ? *one->member : (nff_member){0};
    nff_panel panel = {1, .member_count = 1, .rows = own->rows, .members = &member};
    const nff_batch alone = {size_of(self, *one), 1, 1, own->points, &member, &panel, 0};
    if (one->member) {
        const size_t nodes = alone.point_count - member.block->count;
        for (uint32_t i = 0; i < alone.point_count; i++)
            own->points[i] = i < nodes ? i : member.block->point[i - nodes];
        for (; panel.row_count < member.block->count; panel.row_count++)
            own->rows[panel.row_count] = (uint32_t)(nodes + panel.row_count);
        member.row = own->rows;
    }
    const bool ok = nff_block_density_tabulate(density, self->at, one->member ? &alone : one->batch,
                                               own->gradient, error) &&
                    (self->rates ? nff_fisher_of_batch(&own->fisher, density, self->rates, error)
                                 : nff_fisher_of_mode(&own->fisher, density, self->scoring, error));
    if (ok) /* drop the sums of the gradient, which nothing collects */
        nff_block_density_collect_flows(density);
    density->batch = NULL;
    return ok;
}

static bool add_term(void *context, size_t job, size_t number, nff_error *error) {
    (void)error;
    const pass *self = context;
    const nff_fisher *fisher = &self->workers[number].fisher;
    const size_t width = fisher->jacobian.count, count = self->count;
    size_t *places = fisher->jacobian.index;
    for (size_t a = 0; a < width; a++) {
        const size_t i = places[a] = places[a] == SIZE_MAX ? count : self->position[places[a]];
        for (size_t b = 0; b <= a && i < count; b++)
            if (places[b] < count)
                self->matrix[nff_max(i, places[b]) * count + nff_min(i, places[b])] +=
                    self->terms[job].weight * fisher->matrix[a * width + b];
    }
    return true;
}

static bool open_pass(pass *self, const nff_batches *batches, const size_t *index,
                      nff_error *error) {
    const size_t size = self->at->basis->layout->parameter_count;
    self->terms = NFF_NEW(&self->pool, term, batches->member_count);
    self->position = NFF_NEW(&self->pool, size_t, size);
    self->workers = NFF_NEW(&self->pool, worker, self->likelihood->density_count);
    for (size_t w = 0; self->workers && w < self->likelihood->density_count; w++) {
        self->workers[w].gradient = NFF_NEW(&self->pool, double, size);
        self->workers[w].points = NFF_NEW(&self->pool, uint32_t, batches->most_points);
        self->workers[w].rows = NFF_NEW(&self->pool, uint32_t, batches->most_points);
    }
    if (!nff_pool_ok(&self->pool, error))
        return false;
    for (size_t i = 0; i < size; i++)
        self->position[i] = self->count;
    for (size_t i = 0; i < self->count; i++)
        self->position[index[i]] = i;
    return true;
}

static bool sum_terms(pass *self, double *matrix, nff_error *error) {
    static const nff_stages stages = {take_term, measure_term, add_term};
    const size_t count = self->count;
    self->matrix = memset(matrix, 0, count * count * sizeof *matrix);
    if (!nff_parallel_stream(&stages,
                             nff_max(1, nff_min(self->likelihood->density_count, self->term_count)),
                             self, error))
        return false;
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < i; j++)
            matrix[j * count + i] = matrix[i * count + j];
    return true;
}

static void close_pass(pass *self) {
    for (size_t w = 0; self->workers && w < self->likelihood->density_count; w++)
        nff_fisher_free(&self->workers[w].fisher);
    nff_pool_free(&self->pool);
}

/* Two regimes count as a Gaussian mode of their variance. */
bool nff_information(nff_likelihood *likelihood, const nff_batches *batches, const size_t *index,
                     size_t count, nff_effort *effort, double *matrix, nff_error *error) {
    const size_t fields = likelihood->basis.layout->field_count;
    pass self = {likelihood, .count = count};
    nff_unpacked *gaussian = nff_pool_copy(&self.pool, &likelihood->at, 1, sizeof *gaussian);
    nff_flow_rates *rates = NFF_NEW(&self.pool, nff_flow_rates, fields);
    self.at = gaussian;
    self.rates = rates;
    bool ok = nff_pool_ok(&self.pool, error) && open_pass(&self, batches, index, error);
    if (ok) {
        gaussian->reference.regime_count = 1;
        gaussian->reference.regime[0] = (nff_regime){0};
        for (size_t f = 0; f < fields; f++)
            nff_flow_rates_of(gaussian, f, &rates[f]);
        choose_terms(&self, batches, effort);
        ok = sum_terms(&self, matrix, error);
    }
    close_pass(&self);
    return ok;
}

bool nff_mode_information(nff_likelihood *likelihood, const nff_batches *batches,
                          const size_t *index, size_t count, double *expected, double *excess,
                          nff_error *error) {
    pass self = {likelihood, &likelihood->at, .scoring = NFF_GRADIENT, .count = count};
    bool ok = open_pass(&self, batches, index, error);
    for (; ok && self.term_count < batches->batch_count; self.term_count++)
        self.terms[self.term_count] = (term){&batches->batches[self.term_count], NULL, 1};
    ok = ok && sum_terms(&self, excess, error);
    self.scoring = NFF_PRECISION;
    ok = ok && sum_terms(&self, expected, error);
    cblas_dscal((int)(count * count), -1, expected, 1);
    close_pass(&self);
    return ok;
}
