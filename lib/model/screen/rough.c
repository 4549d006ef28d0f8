#include "model/screen/rough.h"

#include "base/report.h"
#include "numeric/sort.h"

#include <math.h>

/* The normal score of the 90% quantile, and that from which a reading is suspect. */
static const double decile = 1.2816, fence = 5;

static nff_rough_scale scale_of(const double *sorted, size_t count) {
    size_t first = 0, end = count;
    while (first + 1 < count && sorted[first + 1] == sorted[0])
        first++;
    while (end > first + 1 && sorted[end - 2] == sorted[count - 1])
        end--;
    return count == 0 ? (nff_rough_scale){0}
                      : (nff_rough_scale){nff_quantile(sorted + first, end - first, 0.1),
                                          nff_quantile(sorted + first, end - first, 0.5),
                                          nff_quantile(sorted + first, end - first, 0.8999)};
}

bool nff_rough_scales(const nff_dataset *data, nff_rough_scale *scales, nff_error *error) {
    nff_pool pool = {0};
    double *values = NFF_NEW(&pool, double, 2 * data->reading_count);
    for (size_t f = 0; values && f < data->field_count; f++) {
        size_t count = 0;
        for (size_t i = 0; i < data->reading_count; i++)
            if (data->sensor_field[data->sensor[i]] == f && !(data->side && data->side[i]))
                values[count++] = data->value[i];
        nff_sort(values, count, values + count);
        scales[f] = scale_of(values, count);
    }
    const bool ok = nff_pool_ok(&pool, error);
    nff_pool_free(&pool);
    return ok;
}

double nff_rough_score(const nff_rough_scale *scale, double value) {
    const double below = scale->middle - scale->low, above = scale->high - scale->middle;
    const double own = value < scale->middle ? below : above, other = below + above - own;
    if (!(below + above > 0))
        return 0;
    /* A short side is given at least a share of the long one's width. */
    const double score = decile * fabs(value - scale->middle) / fmax(own, other / 8);
    const double growth = own > other ? log(fmin(own / other, 20)) / decile : 0;
    return copysign(
        score > decile && growth > 0 ? decile + log1p(growth * (score - decile)) / growth : score,
        value - scale->middle);
}

static double score_of(const nff_dataset *data, const nff_rough_scale *scales, size_t reading) {
    return nff_rough_score(&scales[data->sensor_field[data->sensor[reading]]],
                           data->value[reading]);
}

void nff_mark_suspects(const nff_dataset *data, const nff_rough_scale *scales, bool *suspect) {
    for (size_t i = 0; i < data->reading_count; i++)
        suspect[i] = fabs(score_of(data, scales, i)) > fence && !(data->side && data->side[i]);
}

static bool are_beside(const nff_dataset *data, size_t snapshot, size_t reading) {
    return reading > data->first_reading[snapshot] && reading < data->first_reading[snapshot + 1] &&
           data->sensor_field[data->sensor[reading - 1]] ==
               data->sensor_field[data->sensor[reading]];
}

bool nff_list_suspects(const nff_dataset *data, nff_wild_list *wild, nff_error *error) {
    nff_rough_scale scales[NFF_MAX_FIELDS];
    bool ok = nff_rough_scales(data, scales, error);
    for (size_t s = 0; s < data->snapshot_count; s++)
        for (size_t i = data->first_reading[s]; ok && i < data->first_reading[s + 1]; i++) {
            const size_t sensor = data->sensor[i], f = data->sensor_field[sensor];
            const double score = score_of(data, scales, i);
            const double before = are_beside(data, s, i) ? score_of(data, scales, i - 1) : 0;
            const double after = are_beside(data, s, i + 1) ? score_of(data, scales, i + 1) : 0;
            if (fabs(score) > 1.5 * fence &&
                fmin(fabs(score - before), fabs(score - after)) > fence)
                ok = nff_wild_add(wild,
                                  (nff_wild_reading){data->snapshot_names[s], data->field_names[f],
                                                     data->dim, .value = data->value[i],
                                                     .expected = scales[f].middle,
                                                     .score = fabs(score)},
                                  &data->coords[sensor * data->dim], error);
        }
    return ok;
}

/* Sensors that follow each other in the dataset are mostly neighbours. */
static bool is_angle(const nff_dataset *data, size_t field) {
    double least = INFINITY, most = -INFINITY, pairs = 0, turns = 0, half_turns = 0;
    for (size_t i = 0; i < data->reading_count; i++)
        if (data->sensor_field[data->sensor[i]] == field) {
            least = fmin(least, data->value[i]);
            most = fmax(most, data->value[i]);
        }
    const double turn = most - least < 7 ? 2 * M_PI : 360;
    if (most - least < 0.9 * turn || most - least > 1.001 * turn || least < -0.501 * turn ||
        most > 1.001 * turn)
        return false;
    for (size_t s = 0; s < data->snapshot_count; s++)
        for (size_t i = data->first_reading[s]; i < data->first_reading[s + 1]; i++)
            if (data->sensor_field[data->sensor[i]] == field && are_beside(data, s, i)) {
                const double jump = fabs(data->value[i] - data->value[i - 1]) / turn;
                pairs++;
                turns += jump > 0.75;
                half_turns += fabs(jump - 0.5) < 0.125;
            }
    return turns >= 3 && turns > 0.005 * pairs && turns > half_turns;
}

void nff_warn_of_angles(const nff_dataset *data) {
    for (size_t f = 0; f < data->field_count; f++)
        if (is_angle(data, f))
            nff_warn(
                "%s looks like a direction, whose least and largest values are neighbours; fit "
                "its east and north components instead, as nff-fit(1) shows under Angles",
                data->field_names[f]);
}

nff_kdtree nff_sensor_tree(const nff_dataset *data, const uint32_t *sensors, size_t count,
                           nff_kd_node *nodes) {
    const nff_box box = nff_box_around(data->coords, data->sensor_count, data->dim);
    double longest = 0;
    for (size_t d = 0; d < data->dim; d++)
        longest = fmax(longest, box.upper[d] - box.lower[d]);
    for (uint32_t i = 0; i < count; i++) {
        nodes[i] = (nff_kd_node){.point = i, .rank = i};
        for (size_t d = 0; d < data->dim && longest > 0; d++)
            nodes[i].x[d] =
                (float)((data->coords[sensors[i] * data->dim + d] - box.lower[d]) / longest);
    }
    nff_kdtree tree = {count, nodes};
    nff_kdtree_arrange(&tree);
    nff_kdtree_rank(&tree);
    return tree;
}
