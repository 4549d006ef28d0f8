#include "gp/time/spikes.h"

#include "gp/screen/judge.h"

/* Scores are on each slice's own scale: their mean when clipped at 4, which is 0.8 if they are
 * Gaussian. */
static void score_slice(const nff_series *series, const nff_moment *moment, const double *pulls,
                        const double *precisions, double *scores) {
    const size_t end = moment->first + moment->network->count;
    double sum = 4 * 0.8, count = 4;
    for (size_t node = moment->first; node < end; node++) {
        scores[node] =
            series->sides[node] == NFF_EXACT ? fabs(pulls[node]) / sqrt(precisions[node]) : 0;
        sum += fmin(scores[node], 4);
        count += scores[node] > 0;
    }
    for (size_t node = moment->first; node < end; node++)
        scores[node] /= fmax(sum / count / 0.8, 1);
}

/* A spike also raises the scores of the nodes that share a regression with it. */
static void find_peaks(const nff_smoother *smoother, const double *scores, double *highest) {
    for (const nff_slice *slice = smoother->slices;
         slice < smoother->slices + smoother->slice_count; slice++)
        for (size_t r = 0; r < slice->regressions->count; r++) {
            const nff_regression *row = &slice->regressions->rows[r];
            const size_t own = slice->first[0] + row->node;
            for (size_t i = 0; i < row->count; i++) {
                const size_t parent = nff_parent_number(slice, row->parents[i]);
                if (fabsf(row->weights[i]) < 0.1F)
                    continue;
                highest[own] = fmax(highest[own], scores[parent]);
                highest[parent] = fmax(highest[parent], scores[own]);
            }
        }
}

static bool drop_spike(nff_series *series, const nff_timed_snapshots *snapshots,
                       const nff_moment *moment, size_t site, double offset, double score,
                       nff_wild_list *wild, nff_error *error) {
    const nff_gp_model *model = series->model;
    const nff_site_prior *prior = &moment->network->priors[site];
    const size_t node = moment->first + site;
    double harmonics[NFF_HARMONICS];
    nff_harmonics(moment->time, harmonics);
    double expected =
        series->residuals[node] - offset + nff_cycle_at(moment->network, site, harmonics);
    nff_residuals_to_reference(prior, &expected, 1);
    nff_reference_to_values(model, prior, true, &expected, 1);
    series->sides[node] = NFF_UNREAD;
    nff_pool pool = {0};
    const nff_given *given = snapshots->readings(snapshots->context, moment->snapshot, &pool);
    size_t number = series->readings[node];
    for (size_t f = 0; given && f < prior->point.field; f++)
        number -= given->fields[model->model_field[f]]
                      ? given->fields[model->model_field[f]]->sites->count
                      : 0;
    const nff_field *field = given ? given->fields[model->model_field[prior->point.field]] : NULL;
    const bool ok =
        field ? nff_wild_add(wild,
                             (nff_wild_reading){given->snapshot, field->name, field->sites->dim,
                                                .value = series->values[node], .expected = expected,
                                                .score = score, .reason = NFF_UNLIKE_TIMES},
                             &field->sites->coords[number * field->sites->dim], error)
              : nff_out_of_memory(error);
    nff_pool_free(&pool);
    return ok;
}

bool nff_drop_spikes(nff_series *series, const nff_timed_snapshots *snapshots, double *wild_score,
                     nff_wild_list *wild, nff_error *error) {
    const size_t nodes = series->node_count;
    nff_pool pool = {0};
    double *pulls = NFF_NEW(&pool, double, nodes), *precisions = NFF_NEW(&pool, double, nodes);
    double *scores = NFF_NEW(&pool, double, nodes), *highest = NFF_NEW(&pool, double, nodes);
    double *scratch = NFF_NEW(&pool, double, *wild_score == 0 ? 2 * nodes : 0), unit = 1;
    bool ok = nff_pool_ok(&pool, error);
    if (ok) {
        nff_smoother_leave_out(&series->smoother, pulls, precisions);
        for (size_t m = 0; m < series->moment_count; m++)
            score_slice(series, &series->moments[m], pulls, precisions, scores);
        find_peaks(&series->smoother, scores, highest);
    }
    for (size_t node = 0; ok && *wild_score == 0 && node < nodes; node++)
        scratch[node] = scores[node];
    if (ok && *wild_score == 0)
        *wild_score = nff_choose_wild_score(scratch, nodes, &unit);
    for (const nff_moment *moment = series->moments;
         moment < series->moments + series->moment_count; moment++)
        for (size_t site = 0, node = moment->first; ok && site < moment->network->count;
             site++, node++)
            if (scores[node] > *wild_score && scores[node] >= highest[node] &&
                nff_is_far_off(
                    pulls[node] / precisions[node],
                    nff_residual_variance(series->model, &moment->network->priors[site])))
                ok = drop_spike(series, snapshots, moment, site, pulls[node] / precisions[node],
                                scores[node], wild, error);
    nff_pool_free(&pool);
    return ok;
}
