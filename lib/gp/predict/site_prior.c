#include "gp/predict/site_prior.h"

#include "base/parallel.h"

#include <cblas.h>
#include <stdlib.h>

enum { JOB_SIZE = 1024 };

static const double most_offset_doubt = 9;

typedef struct {
    const nff_gp_model *model;
    size_t field;
    const nff_sites *sites;
    nff_site_prior *priors;
    double *loadings;
} task;

static void fill_site_prior(const nff_gp_model *model, nff_site_prior *site, double *weights) {
    const size_t f = site->point.field;
    const nff_structure *structure = &model->fitted.structure;
    double channels[NFF_MOST_CHANNELS] = {0}, smooth[NFF_SPLINE] = {0}, peculiar[NFF_SPLINE] = {0};
    for (nff_surface_kind kind = 0; kind < NFF_SPLINE; kind++) {
        const nff_kriging *kriging = &model->kriging[f][kind];
        const size_t copies = nff_surface_copies(structure, f, kind),
                     count = kriging->anchors.count;
        const double *values = model->fitted.theta + model->layout.field[f].surface[kind];
        const size_t anchor = nff_anchor_at(&kriging->anchors, site->point.x);
        if (copies > 0 && anchor == count) {
            nff_kriging_correlations(kriging, site->point.x, weights);
            nff_kriging_weights(kriging, 1, weights, &smooth[kind]);
            peculiar[kind] = nff_kriging_variance(kriging) * kriging->prior.nugget;
        }
        for (size_t copy = 0; copy < copies; copy++, values += count)
            channels[kind + copy] =
                anchor < count ? values[anchor] : cblas_ddot((int)count, weights, 1, values, 1);
    }
    /* An uncertain log deviation gets the deviation's mean, within reason. */
    channels[NFF_NOISE] += fmin(smooth[NFF_NOISE] + peculiar[NFF_NOISE], 1) / 2;
    nff_point_set(&site->point, &model->reference, channels, NULL);
    if (nff_is_shifted(structure, f)) {
        /* Doubt about the offset acts as doubt about the mean, but the flow would magnify much. */
        double middle = site->point.mean, slope = 0;
        nff_monotone_bulk()->to_values(&model->flow[f], &middle, &slope, 1);
        const double rate = model->outer[f].unit / (site->point.gain * slope);
        smooth[NFF_MEAN] += fmin(rate * rate * smooth[NFF_OFFSET], most_offset_doubt);
        peculiar[NFF_MEAN] += fmin(rate * rate * peculiar[NFF_OFFSET], most_offset_doubt);
    }
    const double modes = site->point.scale * site->point.scale * (double)structure->modes;
    site->point.noise =
        model->inflation * site->point.noise + peculiar[NFF_MEAN] + modes * peculiar[NFF_LOADING];
    site->doubt = sqrt(smooth[NFF_MEAN] + modes * smooth[NFF_LOADING]);
}

static bool fill_some(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker;
    const task *self = context;
    const nff_gp_model *model = self->model;
    double *weights =
        malloc((model->layout.field[self->field].anchors[NFF_MEAN].count + NFF_MAX_DOUBLES) *
               sizeof *weights);
    if (!weights)
        return nff_out_of_memory(error);
    for (size_t i = job * JOB_SIZE; i < nff_min((job + 1) * JOB_SIZE, self->sites->count); i++) {
        nff_site_prior *site = &self->priors[i];
        site->point.field = self->field;
        site->point.loading = &self->loadings[i * model->fitted.structure.modes];
        nff_frame_apply(&model->layout.frame, &self->sites->coords[i * self->sites->dim],
                        site->point.x);
        fill_site_prior(model, site, weights);
    }
    free(weights);
    return true;
}

bool nff_site_priors_at(const nff_gp_model *model, size_t field, const nff_sites *sites,
                        nff_site_prior *priors, nff_pool *pool, nff_error *error) {
    task work = {model, field, sites,
                 .loadings = NFF_NEW(pool, double, sites->count * model->fitted.structure.modes)};
    work.priors = priors;
    return nff_pool_ok(pool, error) &&
           nff_parallel_for((sites->count + JOB_SIZE - 1) / JOB_SIZE, fill_some, &work, error);
}

/* Errors of kriging are alike over about the distance between anchors. */
double nff_site_prior_covariance(const nff_gp_model *model, const nff_site_prior *a,
                                 const nff_site_prior *b) {
    const double known = model->inflation * nff_covariance(&model->reference, &a->point, &b->point);
    if (a->point.field != b->point.field || a->doubt * b->doubt == 0)
        return known;
    const nff_kriging *all = model->kriging[a->point.field];
    const nff_kriging *kriging = &all[all[NFF_MEAN].whiten     ? NFF_MEAN
                                      : all[NFF_OFFSET].whiten ? NFF_OFFSET
                                                               : NFF_LOADING];
    const double square = nff_metric_square(&kriging->metric, a->point.x, b->point.x) /
                          (kriging->spacing * kriging->spacing);
    return known + a->doubt * b->doubt * nff_correlate(kriging->prior.smoothness, square);
}
