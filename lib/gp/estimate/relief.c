#include "gp/estimate/relief.h"

#include <cblas.h>
#include <gsl/gsl_statistics_double.h>

/* The deviation of the relief over the sensors, whose box reaches to 1. The kernel's anisotropy
 * starts from this, and is learnt. */
static const double first_deviation = 0.3;

/* A covariate is fixed if it strays from each sensor's first value by this share of its variance at
 * most. Stations are resurveyed, and two may have the same rounded coordinates. */
static const double most_change = 0.02;

/* Gives each fixed covariate its effect as its rate. `first` gets each sensor's first values. */
static void weigh_fixed(const nff_gp_model *model, const nff_dataset *data, const double **first,
                        nff_relief *relief) {
    const nff_layout *layout = &model->layout;
    const double *effects = model->fitted.theta + nff_effects_of(layout, 0, NFF_MEAN);
    const size_t count = data->covariate_count;
    double squares[NFF_MAX_COVARIATES] = {0};
    for (size_t i = 0; i < data->reading_count; i++) {
        const double *own = &data->covariates[i * count], **before = &first[data->sensor[i]];
        *before = *before ? *before : own;
        for (size_t c = 0; c < count; c++)
            squares[c] += pow((own[c] - (*before)[c]) / layout->covariate[c].deviation, 2);
    }
    for (size_t c = 0; c < count; c++)
        if (squares[c] < most_change * (double)data->reading_count)
            relief->rate[c] = effects[c] / layout->covariate[c].deviation;
}

static void standardise(const nff_dataset *data, const double *const *first, double *heights,
                        nff_relief *relief) {
    const int count = (int)data->covariate_count;
    size_t read = 0;
    for (size_t s = 0; s < data->sensor_count; s++)
        if (first[s])
            heights[read++] = cblas_ddot(count, relief->rate, 1, first[s], 1);
    const double mean = gsl_stats_mean(heights, 1, read);
    const double scale = first_deviation / gsl_stats_sd_m(heights, 1, read, mean);
    if (!(scale > 0 && scale < 1e6))
        return;
    cblas_dscal(count, scale, relief->rate, 1);
    relief->datum = scale * mean;
    relief->count = data->covariate_count;
}

bool nff_propose_relief(const nff_gp_model *model, const nff_dataset *data, nff_relief *relief,
                        nff_error *error) {
    const nff_layout *layout = &model->layout;
    *relief = (nff_relief){0};
    if (layout->covariate_count == 0 || layout->frame.dim == NFF_MAX_DIM)
        return true;
    nff_pool pool = {0};
    const double **first = NFF_NEW(&pool, const double *, data->sensor_count);
    double *heights = NFF_NEW(&pool, double, data->sensor_count);
    const bool ok = nff_pool_ok(&pool, error);
    if (ok) {
        weigh_fixed(model, data, first, relief);
        standardise(data, first, heights, relief);
    }
    nff_pool_free(&pool);
    return ok;
}
