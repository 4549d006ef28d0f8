#include "gp/predict/site_prior.h"

#include "base/parallel.h"
#include "gp/predict/known_station.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

enum { JOB_SIZE = 128 };

/* In units of t, which the flow would magnify. */
static const double most_offset_variance = 9;

typedef struct {
    const nff_gp_model *model;
    nff_site_prior *priors;
    size_t count;
    const double *covariates; /* or NULL */
} task;

/* The surfaces at a site, and the variances of their errors: the smooth part and the site's own. */
typedef struct {
    double channels[NFF_MOST_CHANNELS], smooth[NFF_SPLINE], peculiar[NFF_SPLINE];
} kriged;

/* A station with other coordinates keeps its nugget. */
static void krige_surface(const nff_gp_model *model, nff_surface_kind kind,
                          const nff_site_prior *sites, size_t count, kriged *results,
                          double *rows) {
    const size_t f = sites->point.field,
                 copies = nff_surface_copies(&model->fitted.structure, f, kind);
    const nff_kriging *kriging = &model->kriging[f][kind];
    const size_t anchors = kriging->anchors.count, stride = nff_dense_stride(anchors);
    const double *values = model->fitted.theta + model->layout.field[f].surface[kind];
    size_t between[JOB_SIZE], found = 0;
    double variances[JOB_SIZE];
    for (size_t i = 0; copies > 0 && i < count; i++) {
        size_t anchor = nff_site_index_find(&model->stations[f], sites[i].home);
        if (anchor >= anchors ||
            !nff_same_site(sites[i].home, &kriging->anchors.places[3 * anchor]))
            anchor = nff_anchor_at(&kriging->anchors, sites[i].home);
        if (anchor < anchors && nff_same_site(sites[i].home, sites[i].point.x)) {
            for (size_t copy = 0; copy < copies; copy++)
                results[i].channels[kind + copy] = values[copy * anchors + anchor];
            continue;
        }
        nff_kriging_correlations(kriging, sites[i].point.x, &rows[found * stride]);
        if (anchor < anchors)
            rows[found * stride + anchor] +=
                nff_nugget_at(&kriging->anchors, &kriging->prior, anchor);
        else
            results[i].peculiar[kind] = nff_kriging_variance(kriging) * kriging->prior.nugget;
        between[found++] = i;
    }
    nff_kriging_weights(kriging, found, rows, variances);
    for (size_t r = 0; r < found; r++) {
        results[between[r]].smooth[kind] = variances[r];
        for (size_t copy = 0; copy < copies; copy++)
            results[between[r]].channels[kind + copy] =
                cblas_ddot((int)anchors, &rows[r * stride], 1, values + copy * anchors, 1);
    }
}

/* An error in the offset acts as one in the mean. So does one in the gain, in proportion to how far
 * the values lie from the pivot. */
static void bring_errors_inside(const nff_gp_model *model, const nff_point *point, kriged *at) {
    const nff_outer *outer = &model->outer[point->field];
    double middle = point->mean, slope = 0;
    nff_monotone_bulk()->to_values(&model->flow[point->field], &middle, &slope, 1);
    const double rate = outer->unit / (point->gain * slope), arm = (middle - outer->pivot) / slope;
    const double by_gain = model->counts_gain_errors
                               ? (arm * arm + nff_covariance(&model->reference, point, point)) /
                                     (point->gain * point->gain)
                               : 0;
    double *const parts[] = {at->smooth, at->peculiar};
    for (size_t p = 0; p < NFF_LENGTH(parts); p++)
        parts[p][NFF_MEAN] +=
            fmin(rate * rate * parts[p][NFF_OFFSET] + by_gain * parts[p][NFF_GAIN],
                 most_offset_variance);
}

static void complete(const nff_gp_model *model, nff_site_prior *site, kriged *at,
                     const double *covariates) {
    const size_t f = site->point.field;
    const nff_structure *structure = &model->fitted.structure;
    double terms[NFF_MOST_TERMS], *smooth = at->smooth, *peculiar = at->peculiar;
    if (covariates)
        nff_terms_of(&model->layout, covariates, terms);
    /* An uncertain log deviation gets the deviation's mean, within reason. */
    at->channels[NFF_NOISE] += fmin(smooth[NFF_NOISE] + peculiar[NFF_NOISE], 1) / 2;
    nff_point_set(&site->point, &model->reference, at->channels, covariates ? terms : NULL);
    if (nff_is_shifted(structure, f))
        bring_errors_inside(model, &site->point, at);
    const double modes = site->point.scale * site->point.scale * (double)structure->modes;
    site->peculiar = peculiar[NFF_MEAN] + modes * peculiar[NFF_LOADING];
    site->point.noise = model->inflation * site->point.noise + site->peculiar;
    site->kriging_deviation = sqrt(smooth[NFF_MEAN] + modes * smooth[NFF_LOADING]);
    site->odd = NULL;
    for (const nff_odd_sensor *odd = model->odd; odd < model->odd + model->odd_count; odd++)
        if (odd->field == (double)f && nff_same_site(odd->x, site->home))
            site->odd = odd;
}

static bool fill_some(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker;
    const task *self = context;
    const nff_gp_model *model = self->model;
    const size_t first = job * JOB_SIZE, count = nff_min(JOB_SIZE, self->count - first);
    nff_site_prior *sites = self->priors + first;
    const size_t anchors = model->layout.field[sites->point.field].anchors[NFF_MEAN].count;
    double *rows = malloc((count * nff_dense_stride(anchors) + 1) * sizeof *rows);
    kriged *results = calloc(count, sizeof *results);
    const bool ok = (rows && results) || nff_out_of_memory(error);
    for (nff_surface_kind kind = 0; ok && kind < NFF_SPLINE; kind++)
        krige_surface(model, kind, sites, count, results, rows);
    for (size_t i = 0; ok && i < count; i++)
        complete(model, &sites[i], &results[i],
                 self->covariates ? &self->covariates[(first + i) * model->layout.covariate_count]
                                  : NULL);
    free(rows);
    free(results);
    return ok;
}

static bool fill_all(task work, nff_error *error) {
    return nff_parallel_for((work.count + JOB_SIZE - 1) / JOB_SIZE, fill_some, &work, error);
}

bool nff_site_priors_fill(const nff_gp_model *model, nff_site_prior *priors, size_t count,
                          const double *covariates, nff_error *error) {
    return fill_all((task){model, priors, count, covariates}, error);
}

bool nff_site_priors_at(const nff_gp_model *model, size_t field, const nff_sites *sites,
                        bool listed, nff_site_prior *priors, nff_pool *pool, nff_error *error) {
    const size_t modes = model->fitted.structure.modes;
    const double *covariates = sites->covariate_count ? sites->covariates : NULL;
    double *loadings = NFF_NEW(pool, double, sites->count *modes);
    if (!nff_pool_ok(pool, error))
        return false;
    for (size_t i = 0; i < sites->count; i++) {
        priors[i].point.field = field;
        priors[i].point.loading = &loadings[i * modes];
        nff_frame_apply(&model->layout.frame, &sites->coords[i * sites->dim],
                        covariates ? &covariates[i * sites->covariate_count] : NULL,
                        priors[i].point.x);
        memcpy(priors[i].home, priors[i].point.x, sizeof priors[i].home);
    }
    if (listed)
        nff_find_stations(model, priors, sites->count);
    return fill_all((task){model, priors, sites->count, covariates}, error);
}

/* Errors of kriging are alike over about the distance between anchors. */
double nff_kriging_covariance(const nff_gp_model *model, const nff_site_prior *a,
                              const nff_site_prior *b) {
    const double both = a->kriging_deviation * b->kriging_deviation;
    if (a->point.field != b->point.field || both == 0)
        return 0;
    const nff_kriging *all = model->kriging[a->point.field];
    const nff_kriging *kriging = &all[all[NFF_MEAN].whiten     ? NFF_MEAN
                                      : all[NFF_OFFSET].whiten ? NFF_OFFSET
                                                               : NFF_LOADING];
    const double square = nff_metric_square(&kriging->metric, a->point.x, b->point.x) /
                          (kriging->spacing * kriging->spacing);
    return both * nff_correlate(kriging->prior.smoothness, square);
}

double nff_site_prior_covariance(const nff_gp_model *model, const nff_site_prior *a,
                                 const nff_site_prior *b) {
    return model->inflation * nff_covariance(&model->reference, &a->point, &b->point) +
           nff_kriging_covariance(model, a, b);
}

void nff_locate_site(const nff_gp_model *model, const nff_site_prior *site, size_t field,
                     float x[3]) {
    double w[3];
    nff_metric_apply(&model->reference.component[field].metric, site->point.x, w);
    for (size_t d = 0; d < 3; d++)
        x[d] = (float)fmax(-1e15, fmin(w[d], 1e15));
}
