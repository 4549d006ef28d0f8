#include "gp/pde/scales.h"

#include "physics/constants.h"

#include <string.h>

/* The geometric mean of k, or the mean of f, over their readings. NaN if there are none. */
static double mean_reading(const nff_observations *observations, size_t field, bool geometric) {
    double sum = 0, count = 0;
    for (const nff_block *block = observations->blocks;
         block < observations->blocks + observations->block_count; block++)
        for (size_t i = 0; i < block->count; i++)
            if (observations->field[block->point[i]] == field) {
                sum += geometric ? log(block->value[i]) : block->value[i];
                count++;
            }
    return count == 0 ? NAN : geometric ? exp(sum / count) : sum / count;
}

static bool fit_constants(const nff_equation *equation, const nff_dataset *data,
                          const nff_observations *observations, nff_constants *constants,
                          nff_error *error) {
    nff_pool pool = {0};
    uint32_t *sensors = NFF_NEW(&pool, uint32_t, observations->reading_count);
    double *values = NFF_NEW(&pool, double, observations->reading_count);
    nff_u_readings readings = {0, data->coords, sensors, values};
    for (size_t i = 0; !pool.failed && i < observations->block_count; i++) {
        const nff_linearised *solution = observations->blocks[i].solution;
        if (!solution)
            continue;
        memcpy(sensors + readings.count, solution->sensor, solution->readings * sizeof *sensors);
        memcpy(values + readings.count, solution->value, solution->readings * sizeof *values);
        readings.count += solution->readings;
    }
    const bool ok = nff_pool_ok(&pool, error) &&
                    nff_fit_constants(&equation->volumes, &readings, constants, error);
    nff_pool_free(&pool);
    return ok;
}

bool nff_find_u_scales(nff_gp_model *model, const nff_equation *equation, const nff_dataset *data,
                       const nff_observations *observations, double *typical, nff_error *error) {
    const bool random_source = equation->f < equation->field_count;
    nff_constants constants = {.k = mean_reading(observations, equation->k, true),
                               .f = random_source ? mean_reading(observations, equation->f, false)
                                                  : 1};
    if (!fit_constants(equation, data, observations, &constants, error))
        return false;
    typical[equation->k] = constants.k;
    if (random_source)
        typical[equation->f] = constants.f;
    model->u_datum = equation->volumes.datum;
    model->u_unit = constants.excess;
    for (size_t i = 0; i < observations->block_count; i++) {
        const nff_linearised *solution = observations->blocks[i].solution;
        for (size_t r = 0; solution && r < solution->readings; r++)
            solution->value[r] = (solution->value[r] - model->u_datum) / model->u_unit;
    }
    return true;
}
