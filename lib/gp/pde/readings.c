#include "gp/pde/readings.h"

#include "base/report.h"

/* A snapshot keeps at least the first of these, and more while all together stay below the second.
 * Each reading costs a row of the Jacobian in memory, and solves in time. */
enum { ALWAYS_KEPT = 512, AFFORDABLE_READINGS = 50000 };

/* Readings on a fixed boundary contradict it if they miss it by this share of u's variation. */
static const double contradiction = 0.1;

static size_t most_readings(const nff_dataset *data) {
    return nff_max(ALWAYS_KEPT,
                   nff_min(AFFORDABLE_READINGS / data->snapshot_count, NFF_MOST_U_READINGS));
}

static bool reads_u(const nff_dataset *data, size_t sensor) {
    return data->sensor_field[sensor] == nff_dataset_field(data, "u");
}

bool nff_informs_through_u(const nff_equation *equation, const nff_dataset *data, size_t sensor) {
    double fixed;
    return reads_u(data, sensor) &&
           !nff_volumes_fixes(&equation->volumes, &data->coords[sensor * data->dim], &fixed);
}

static size_t count_informing(const nff_equation *equation, const nff_dataset *data,
                              size_t snapshot) {
    size_t count = 0;
    for (size_t i = data->first_reading[snapshot]; i < data->first_reading[snapshot + 1]; i++)
        count += nff_informs_through_u(equation, data, data->sensor[i]);
    return count;
}

static void warn_of_fixed_readings(const nff_volumes *volumes, const nff_dataset *data) {
    size_t all = 0, unused = 0;
    double variation = 0, miss = 0, fixed;
    for (size_t i = 0; i < data->reading_count; i++) {
        if (!reads_u(data, data->sensor[i]))
            continue;
        all++;
        variation += pow(data->value[i] - volumes->datum, 2);
        if (nff_volumes_fixes(volumes, &data->coords[data->sensor[i] * data->dim], &fixed)) {
            unused++;
            miss += pow(data->value[i] - fixed, 2);
        }
    }
    if (unused == 0)
        return;
    miss = sqrt(miss / (double)unused);
    if (unused == all)
        nff_warn(
            "all readings of u lie on the fixed boundary, where they say nothing; none is used");
    else if (miss > contradiction * sqrt(variation / (double)all))
        nff_warn("%zu readings of u lie on the fixed boundary and are not used, but they differ "
                 "from --boundary by about %.2g; check it, and --fixed-where",
                 unused, miss);
}

bool nff_review_u_readings(const nff_equation *equation, const nff_dataset *data,
                           nff_error *error) {
    const size_t u = nff_dataset_field(data, "u"), most = most_readings(data);
    nff_volumes_warn(&equation->volumes);
    if (u == data->field_count)
        return true;
    const size_t first = data->first_sensor[u], sensors = data->first_sensor[u + 1] - first;
    if (!nff_volumes_check_points(&equation->volumes, &data->coords[first * data->dim], sensors,
                                  error))
        return nff_fail_in(error, "a sensor of u");
    warn_of_fixed_readings(&equation->volumes, data);
    size_t thinned = 0, unused = 0;
    for (size_t s = 0; s < data->snapshot_count; s++) {
        const size_t count = count_informing(equation, data, s);
        thinned += count > most;
        unused += count - nff_min(count, most);
    }
    if (thinned > 0)
        nff_warn("%zu snapshots have more than %zu readings of u; the fit uses that many of each, "
                 "and leaves %zu unused",
                 thinned, most, unused);
    return true;
}

nff_linearised *nff_take_u_readings(const nff_equation *equation, const nff_dataset *data,
                                    size_t snapshot, nff_pool *pool) {
    const size_t count = count_informing(equation, data, snapshot);
    if (count == 0)
        return NULL;
    const size_t readings = nff_min(count, most_readings(data)), rows = readings + 1;
    const size_t nodes = equation->field_count * equation->node_sites->count;
    nff_linearised *solution = NFF_NEW(pool, nff_linearised, 1);
    uint32_t *sensors = NFF_NEW(pool, uint32_t, rows);
    double *numbers = NFF_NEW(pool, double, nff_linearised_size(rows, nodes));
    if (pool->failed)
        return NULL;
    *solution = (nff_linearised){.snapshot = data->snapshot_names[snapshot],
                                 .rows = rows,
                                 .sensor = sensors,
                                 .value = numbers,
                                 .pseudo = numbers + rows,
                                 .extra_variance = numbers + 2 * rows,
                                 .likeliest = numbers + 3 * rows,
                                 .jacobian = numbers + 3 * rows + nodes};
    nff_rng rng = nff_rng_stream(nff_key_text(0, "readings of u"), snapshot);
    for (size_t i = data->first_reading[snapshot], left = count; left > 0; i++)
        if (nff_informs_through_u(equation, data, data->sensor[i]) &&
            nff_rng_below(&rng, left--) < readings - solution->readings) {
            sensors[solution->readings] = data->sensor[i];
            solution->value[solution->readings++] = data->value[i];
        }
    return solution;
}
