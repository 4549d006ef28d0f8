#include "gp/screen/judge.h"

#include "gauss/dense.h"
#include "numeric/kdtree.h"
#include "numeric/sort.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

/* A large snapshot is judged in compact tiles, each with the readings around it. */
enum { WHOLE = 96, TILE = 40, RING = 3, MOST_ROWS = TILE * (1 + RING) };

/* A reading is left out in judging the others from the first score, and is always wild from the
 * second. */
static const double left_out_score = 3.5, most_wild_score = 20;

/* From the second number of scores their tails are known well enough to go below the usual wild
 * score, down to one that Gaussian readings pass once in 150,000. */
enum { LEAST_FOR_TAILS = 300, LEAST_FOR_LIGHT_TAILS = 2000 };
static const double light_wild_score = 4.5;

/* In t. The tails go on as they are for longer than in draws, to give an extreme the benefit of
 * that. */
static const double lenient_reach = 3;

typedef struct {
    const nff_gp_model *model;
    const nff_residuals *readings;
    nff_verdict *verdicts;
    size_t own, count; /* of the rows: the first are judged, and the rest only help */
    uint32_t rows[MOST_ROWS];
    bool left_out[MOST_ROWS];
    nff_point points[MOST_ROWS];
    nff_covariance_table table;
    nff_cholesky covariance;
    double *precision, *column;
    nff_pool pool;
} judge;

static bool invert_covariance(judge *self, nff_error *error) {
    const nff_gp_model *model = self->model;
    nff_cholesky *covariance = &self->covariance;
    for (size_t i = 0; i < self->count; i++)
        self->points[i] = self->readings->priors[self->rows[i]].point;
    if (!nff_covariance_tabulate(&self->table, &model->reference, self->points, self->count, false,
                                 error))
        return false;
    nff_cholesky_begin(covariance, self->count);
    for (size_t i = 0; i < self->count; i++) {
        const nff_site_prior *prior = &self->readings->priors[self->rows[i]];
        double *row = &covariance->matrix[i * covariance->stride];
        for (size_t j = 0; j < self->count; j++)
            row[j] = nff_over_regimes(model, self->table.matrix[i * self->count + j],
                                      &self->points[i], &self->points[j]);
        row[i] += 1e-6 * row[i] + prior->point.noise +
                  prior->kriging_deviation * prior->kriging_deviation;
        covariance->vector[i] = self->readings->residuals[self->rows[i]];
        self->left_out[i] = false;
    }
    if (!nff_cholesky_factor(covariance))
        return nff_fail(error, "the readings' covariance is singular");
    nff_cholesky_solve(covariance);
    nff_cholesky_invert(covariance, self->precision);
    return true;
}

static double deviation_of(const judge *self, size_t i) {
    return sqrt(self->covariance.matrix[i * (self->covariance.stride + 1)]);
}

static bool is_impossible(const judge *self, size_t i) {
    return fabs(self->covariance.vector[i]) > 0.9 * NFF_FARTHEST_RESIDUAL * deviation_of(self, i);
}

/* (Qr)_i / √Q_ii */
static double score_of(const judge *self, size_t i) {
    return fabs(self->covariance.solution[i]) /
           sqrt(self->precision[i * (self->covariance.stride + 1)]);
}

/* Q loses the row's Schur complement. */
static void leave_out(judge *self, size_t row) {
    const size_t stride = self->covariance.stride;
    const double *column =
        memcpy(self->column, &self->precision[row * stride], stride * sizeof(double));
    nff_dense()->add_scaled(self->count, -self->covariance.solution[row] / column[row], column,
                            self->covariance.solution);
    for (size_t i = 0; i < self->count; i++)
        nff_dense()->add_scaled(self->count, -column[i] / column[row], column,
                                &self->precision[i * stride]);
    self->left_out[row] = true;
}

/* The worst first, since it makes its neighbours look bad too. If more than a quarter would go, it
 * is the snapshot that is unusual. */
static void leave_out_worst(judge *self) {
    for (size_t i = 0; i < self->count; i++)
        if (is_impossible(self, i))
            leave_out(self, i);
    for (size_t left = self->count / 4 + 1; left > 0; left--) {
        size_t worst = self->count;
        double highest = left_out_score;
        for (size_t i = 0; i < self->count; i++)
            if (!self->left_out[i] && score_of(self, i) > highest)
                highest = score_of(self, worst = i);
        if (worst == self->count)
            return;
        leave_out(self, worst);
    }
}

/* By kriging from those that were kept. A censored reading can be off on one side only. */
static nff_verdict judge_left_out(const judge *self, size_t i) {
    const nff_cholesky *covariance = &self->covariance;
    const nff_site_prior *prior = &self->readings->priors[self->rows[i]];
    const int count = (int)self->count;
    const double *row = &covariance->matrix[i * covariance->stride];
    cblas_dgemv(CblasRowMajor, CblasNoTrans, count, count, 1, self->precision,
                (int)covariance->stride, row, 1, 0, self->column, 1);
    const double variance =
        fmax(row[i] - cblas_ddot(count, row, 1, self->column, 1), 1e-6 * row[i]);
    double expected = cblas_ddot(count, row, 1, covariance->solution, 1);
    const double error = covariance->vector[i] - expected;
    const double score = is_impossible(self, i) ? 1e3 + fabs(error) : fabs(error) / sqrt(variance);
    const bool apart = error * self->readings->sides[self->rows[i]] >= 0 &&
                       (is_impossible(self, i) || nff_is_far_off(error, row[i]));
    nff_residuals_to_reference(prior, &expected, 1);
    nff_reference_to_values(self->model, prior, true, &expected, 1);
    return (nff_verdict){(float)score, apart, expected};
}

/* What a reading adds to the squares from which the snapshot's scale comes. Several that stand out
 * at once are more likely an event than as many faults, so each counts up to the lesser wild score.
 */
static double square_of(const judge *self, size_t i, const nff_verdict *verdicts) {
    return self->left_out[i] ? pow(fmin(verdicts[i].score, nff_lesser_wild_score(self->model)), 2)
                             : self->covariance.vector[i] * self->covariance.solution[i];
}

static bool judge_rows(judge *self, nff_error *error) {
    if (!invert_covariance(self, error))
        return false;
    leave_out_worst(self);
    nff_verdict verdicts[MOST_ROWS];
    double squares = 4; /* τ is as under Student's t with 4 degrees of freedom, but at least 1 */
    for (size_t i = 0; i < self->count; i++) {
        verdicts[i] = self->left_out[i] ? judge_left_out(self, i)
                                        : (nff_verdict){.score = (float)score_of(self, i)};
        squares += square_of(self, i, verdicts);
    }
    for (size_t i = 0; i < self->own; i++) {
        const double others = squares - (self->left_out[i] ? square_of(self, i, verdicts) : 0);
        self->verdicts[self->rows[i]] = verdicts[i];
        self->verdicts[self->rows[i]].score /=
            (float)sqrt(fmax(others / (double)(self->count + 4), 1));
    }
    return true;
}

static bool is_row(const judge *self, uint32_t reading) {
    size_t i = 0;
    while (i < self->count && self->rows[i] != reading)
        i++;
    return i < self->count;
}

/* A run of an arranged tree's nodes is compact. */
static bool judge_tiles(judge *self, const nff_kdtree *tree, nff_kd_node *nodes, size_t count,
                        nff_error *error) {
    if (count > (tree->count > WHOLE ? TILE : WHOLE))
        return judge_tiles(self, tree, nodes, count / 2, error) &&
               judge_tiles(self, tree, nodes + count / 2, count - count / 2, error);
    for (self->count = 0; self->count < count; self->count++)
        self->rows[self->count] = nodes[self->count].point;
    self->own = count;
    for (size_t i = 0; count < tree->count && i < count; i++) {
        uint32_t nearest[2 * RING + 1];
        const size_t found = nff_kdtree_nearest(tree, nodes[i].x, 1, NFF_LENGTH(nearest), nearest);
        for (size_t k = 0, added = 0; k < found && added < RING; k++)
            if (!is_row(self, nearest[k])) {
                self->rows[self->count++] = nearest[k];
                added++;
            }
    }
    return count == 0 || judge_rows(self, error);
}

static bool judge_all(judge *self, nff_error *error) {
    const nff_residuals *readings = self->readings;
    const size_t most = nff_min(readings->count, MOST_ROWS);
    nff_kdtree tree = {0, NFF_NEW(&self->pool, nff_kd_node, readings->count)};
    nff_cholesky_init(&self->covariance, most, &self->pool);
    self->precision = NFF_NEW(&self->pool, double, most *nff_dense_stride(most));
    self->column = NFF_NEW(&self->pool, double, nff_dense_stride(most));
    if (!nff_pool_ok(&self->pool, error))
        return false;
    for (uint32_t i = 0; i < readings->count; i++) {
        self->verdicts[i] = (nff_verdict){0};
        tree.nodes[tree.count].point = i;
        nff_locate_site(self->model, &readings->priors[i], 0, tree.nodes[tree.count].x);
        tree.count += readings->sides[i] != NFF_UNREAD;
    }
    if (tree.count > WHOLE) {
        nff_kdtree_arrange(&tree);
        nff_kdtree_rank(&tree);
    }
    return judge_tiles(self, &tree, tree.nodes, tree.count, error);
}

bool nff_judge_snapshot(const nff_gp_model *model, const nff_given *given, nff_verdict *verdicts,
                        nff_error *error) {
    nff_residuals readings;
    judge *self = calloc(1, sizeof *self);
    if (!self)
        return nff_out_of_memory(error);
    self->model = model;
    self->readings = &readings;
    self->verdicts = verdicts;
    nff_monotone *flows = NFF_NEW(&self->pool, nff_monotone, model->layout.field_count);
    for (size_t f = 0; flows && f < model->layout.field_count; f++)
        nff_gp_flow(model, &model->fitted, f, fmax(lenient_reach, model->fitted.knots[f].reach),
                    &flows[f]);
    const bool ok = nff_pool_ok(&self->pool, error) &&
                    nff_residuals_of(&readings, model, flows, given, &self->pool, error) &&
                    judge_all(self, error);
    nff_covariance_table_free(&self->table);
    nff_pool_free(&self->pool);
    free(self);
    return ok;
}

/* The scores' 90% quantile is 2.44 times their median if they are Gaussian, 2.77 times for
 * Student's t with 5 degrees of freedom and 3.08 with 3. The threshold follows that t's quantile at
 * 1 in 10,000. */
double nff_choose_wild_score(double *scores, size_t count, double *unit) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (scores[i] > 0)
            scores[kept++] = scores[i];
    *unit = 1;
    if (kept < LEAST_FOR_TAILS)
        return NFF_LEAST_WILD_SCORE;
    nff_sort(scores, kept, scores + kept);
    const double median = nff_quantile(scores, kept, 0.5);
    const double score =
        NFF_LEAST_WILD_SCORE + 22 * (nff_quantile(scores, kept, 0.9) / median - 2.55);
    *unit = fmax(0.3, fmin(median / 0.6745, 1));
    return fmax(kept < LEAST_FOR_LIGHT_TAILS ? NFF_LEAST_WILD_SCORE : light_wild_score,
                fmin(score, most_wild_score));
}

static bool is_wild(const nff_gp_model *model, const nff_verdict *verdict) {
    return verdict->apart && verdict->score > model->wild_score;
}

static bool drop_wild(const nff_gp_model *model, const char *snapshot, nff_field *field,
                      const nff_verdict *verdicts, nff_wild_list *wild, nff_error *error) {
    const nff_sites *old = field->sites;
    const size_t dim = old->dim, covariates = old->covariate_count, listed = wild->count;
    for (size_t i = 0; i < old->count; i++)
        if (is_wild(model, &verdicts[i]) &&
            !nff_wild_add(wild,
                          (nff_wild_reading){snapshot, field->name, dim, .value = field->values[i],
                                             .expected = verdicts[i].expected,
                                             .score = verdicts[i].score},
                          &old->coords[i * dim], error))
            return false;
    if (wild->count == listed)
        return true;
    nff_sites *sites = nff_sites_with_covariates(old, covariates, error);
    if (!sites)
        return false;
    sites->count = 0;
    for (size_t i = 0; i < old->count; i++) {
        if (is_wild(model, &verdicts[i]))
            continue;
        memcpy(&sites->coords[sites->count * dim], &old->coords[i * dim], dim * sizeof(double));
        memcpy(&sites->covariates[sites->count * covariates], &old->covariates[i * covariates],
               covariates * sizeof(double));
        if (field->sides)
            field->sides[sites->count] = field->sides[i];
        field->values[sites->count++] = field->values[i];
    }
    nff_sites_release(field->sites);
    field->sites = sites;
    return true;
}

bool nff_gp_screen(const nff_model *model, nff_snapshot *readings, nff_wild_list *wild,
                   nff_error *error) {
    const nff_gp_model *state = model->state;
    const nff_given given = nff_given_of(model, readings);
    nff_verdict *verdicts = malloc((nff_site_total(readings) + 1) * sizeof *verdicts);
    bool ok =
        verdicts ? nff_judge_snapshot(state, &given, verdicts, error) : nff_out_of_memory(error);
    for (size_t f = 0, first = 0; ok && f < state->layout.field_count; f++) {
        const nff_field *field = given.fields[state->model_field[f]];
        const size_t count = field ? field->sites->count : 0;
        ok = !field || drop_wild(state, readings->name, &readings->fields[field - readings->fields],
                                 verdicts + first, wild, error);
        first += count;
    }
    free(verdicts);
    return ok;
}
