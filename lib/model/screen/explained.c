#include "model/screen/explained.h"

#include <cblas.h>
#include <gsl/gsl_statistics_double.h>

/* Least squares by one covariate at a time, which duplicated ones cannot upset. */
enum { SWEEPS = 30 };

/* Writes covariate_count × count: each one's mean at each listed sensor, less that at the first, so
 * that a constant one is exactly 0. `means` and `readings` are zeros, per sensor. */
static void tabulate(const nff_dataset *data, const uint32_t *sensors, size_t count, double *means,
                     double *readings, double *columns) {
    const size_t width = data->covariate_count;
    for (size_t i = 0; i < data->reading_count; i++) {
        const size_t sensor = data->sensor[i];
        readings[sensor]++;
        for (size_t c = 0; c < width; c++)
            means[sensor * width + c] +=
                (data->covariates[i * width + c] - means[sensor * width + c]) / readings[sensor];
    }
    for (size_t c = 0; c < width; c++)
        for (size_t i = 0; i < count; i++)
            columns[c * count + i] = means[sensors[i] * width + c] - means[sensors[0] * width + c];
}

static void centre(double *values, size_t count) {
    const double mean = gsl_stats_mean(values, 1, count);
    for (size_t i = 0; i < count; i++)
        values[i] -= mean;
}

static void remove_projection(const double *column, int count, double *residuals) {
    const double norm = cblas_ddot(count, column, 1, column, 1);
    if (norm > 0)
        cblas_daxpy(count, -cblas_ddot(count, column, 1, residuals, 1) / norm, column, 1, residuals,
                    1);
}

bool nff_explain_levels(const nff_dataset *data, const uint32_t *sensors, size_t count,
                        double *levels, nff_error *error) {
    const size_t width = data->covariate_count;
    nff_pool pool = {0};
    double *means = NFF_NEW(&pool, double, data->sensor_count *(width + 1));
    double *residuals = NFF_NEW(&pool, double, count *(width + 1));
    const bool ok = nff_pool_ok(&pool, error);
    if (ok) {
        double *columns = residuals + count;
        tabulate(data, sensors, count, means, means + data->sensor_count * width, columns);
        for (size_t c = 0; c < width; c++)
            centre(&columns[c * count], count);
        for (size_t i = 0; i < count; i++)
            residuals[i] = levels[sensors[i]];
        for (size_t turn = 0; turn < SWEEPS * width; turn++)
            remove_projection(&columns[turn % width * count], (int)count, residuals);
        for (size_t i = 0; i < count; i++)
            levels[sensors[i]] -= residuals[i];
    }
    nff_pool_free(&pool);
    return ok;
}
