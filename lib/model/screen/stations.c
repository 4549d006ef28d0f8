#include "model/screen/stations.h"

#include "base/report.h"
#include "base/times.h"
#include "model/screen/explained.h"
#include "model/subset.h"
#include "numeric/sort.h"

#include <cblas.h>
#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

enum { NEIGHBOURS = 6, LEAST_READINGS = 10, MOST_NAMED = 3, LONGEST_LAG = 2000 };

/* The thresholds below flag no station of the paper's fields or the hard ones. */

/* A step, in the field's normal scores, and in the scatter of a station about its neighbours. */
static const double least_step = 1, step_in_scatter = 2;

/* A gap to every neighbour: of the median in spreads, and of the spread as a ratio up or down. It
 * must also pass the neighbours' own range by a factor, as a steep trend does not. */
static const double median_gap = 1.2, wider = 3, narrower = 8, beyond_range = 1.5;

typedef struct {
    double median, spread; /* from the 10% to the 90% quantile */
} summary;

typedef struct {
    size_t reading, moment; /* the latter is its snapshot's rank in time */
} entry;

typedef struct {
    const nff_dataset *data;
    nff_station_review *review;
    nff_rough_scale scales[NFF_MAX_FIELDS];
    size_t *first;
    entry *entries;     /* each sensor's exact readings, in order of time */
    summary *summaries; /* per sensor */
    double *explained;  /* per sensor: the part of its median that covariates account for */
    uint32_t *stations; /* the field's sensors that have enough */
    nff_kd_node *nodes;

    /* The station in hand: its entries for which neighbours report, and the neighbours' median */
    uint32_t sensor, neighbours[NEIGHBOURS + 1];
    size_t count, *paired, named;
    double *own, *beside, *gaps, *scratch;
} reviewer;

static summary summarise(const reviewer *self, const double *values, size_t count) {
    double *sorted = memcpy(self->scratch, values, count * sizeof *values);
    nff_sort(sorted, count, sorted + count);
    return (summary){nff_quantile(sorted, count, 0.5),
                     nff_quantile(sorted, count, 0.8999) - nff_quantile(sorted, count, 0.1)};
}

/* What brings a neighbour's values to the covariates of the station in hand. */
static double shift_from(const reviewer *self, size_t k) {
    return self->explained[self->sensor] - self->explained[self->neighbours[k + 1]];
}

static void pair_readings(reviewer *self) {
    const nff_dataset *data = self->data;
    size_t next[NEIGHBOURS];
    for (size_t k = 0; k < NEIGHBOURS; k++)
        next[k] = self->first[self->neighbours[k + 1]];
    self->count = 0;
    for (size_t at = self->first[self->sensor]; at < self->first[self->sensor + 1]; at++) {
        const entry own = self->entries[at];
        double values[NEIGHBOURS];
        size_t found = 0;
        for (size_t k = 0; k < NEIGHBOURS; k++) {
            const size_t end = self->first[self->neighbours[k + 1] + 1];
            while (next[k] < end && self->entries[next[k]].moment < own.moment)
                next[k]++;
            if (next[k] < end && self->entries[next[k]].moment == own.moment)
                values[found++] = data->value[self->entries[next[k]].reading] + shift_from(self, k);
        }
        if (found < 3)
            continue;
        self->paired[self->count] = at;
        self->own[self->count] = data->value[own.reading];
        self->beside[self->count++] = gsl_stats_median(values, 1, found);
    }
}

/* Where the cumulative sum of the gaps, clipped against spikes, is farthest from chance. */
static size_t likeliest_step(const reviewer *self) {
    const double n = (double)self->count;
    double mean = 0, sum = 0, best = -1;
    size_t step = 0;
    for (size_t i = 0; i < self->count; i++)
        mean += asinh(self->gaps[i]) / n;
    for (size_t i = 1; i + LEAST_READINGS <= self->count; i++) {
        sum += asinh(self->gaps[i - 1]) - mean;
        const double score = sum * sum / ((double)i * (n - (double)i));
        step = score > best && i >= LEAST_READINGS ? i : step;
        best = step == i ? score : best;
    }
    return step;
}

/* How many successive gaps are worth one independent one: 1 + 2 Σ ρ(lag), as long as ρ is positive.
 * `centres` are their medians before the step and after it. */
static double persistence(const reviewer *self, size_t step, const double centres[2]) {
    double *anomalies = self->scratch, variance = 0, sum = 0;
    for (size_t i = 0; i < self->count; i++) {
        anomalies[i] = asinh(self->gaps[i] - centres[i >= step]);
        variance += anomalies[i] * anomalies[i];
    }
    for (size_t lag = 1; lag < nff_min(self->count, LONGEST_LAG); lag++) {
        const double covariance =
            cblas_ddot((int)(self->count - lag), anomalies, 1, anomalies + lag, 1);
        if (covariance <= 0)
            break;
        sum += covariance / variance;
    }
    return 1 + 2 * sum;
}

/* The number of paired readings before a step, or 0. `worse` is whether it led away from the
 * others. */
static size_t find_step(const reviewer *self, bool *worse) {
    const nff_rough_scale *scale = &self->scales[self->data->sensor_field[self->sensor]];
    for (size_t i = 0; i < self->count; i++)
        self->gaps[i] =
            nff_rough_score(scale, self->own[i]) - nff_rough_score(scale, self->beside[i]);
    const size_t step = likeliest_step(self);
    if (step == 0)
        return 0;
    const summary before = summarise(self, self->gaps, step),
                  after = summarise(self, self->gaps + step, self->count - step);
    const double scatter = fmin(before.spread, after.spread) / 2.563;
    const double chance = 6 * fmax(before.spread, after.spread) / 2.563 /
                          sqrt((double)nff_min(step, self->count - step));
    const double size = fabs(after.median - before.median),
                 centres[] = {before.median, after.median};
    const bool found = size > fmax(least_step, step_in_scatter * scatter) &&
                       size > chance * sqrt(persistence(self, step, centres));
    *worse = found && fabs(after.median) > fabs(before.median);
    return found ? step : 0;
}

static bool drop_before(reviewer *self, size_t step, nff_error *error) {
    const nff_dataset *data = self->data;
    const char *field = data->field_names[data->sensor_field[self->sensor]];
    const double *point = &data->coords[self->sensor * data->dim];
    char place[NFF_POINT_TEXT];
    size_t count = 0;
    for (size_t at = self->first[self->sensor], pair = 0; at < self->paired[step]; at++, count++) {
        const size_t i = self->entries[at].reading;
        pair += self->paired[pair] < at;
        self->review->dropped[i] = true;
        if (!nff_wild_add(self->review->wild,
                          (nff_wild_reading){data->snapshot_names[nff_snapshot_of(data, i)], field,
                                             data->dim, .value = data->value[i],
                                             .expected = self->beside[pair],
                                             .reason = NFF_BEFORE_STEP},
                          point, error))
            return false;
    }
    if (self->named++ < MOST_NAMED)
        nff_warn(
            "the sensor of %s at %s steps against its neighbours at snapshot %s; its %zu earlier "
            "readings are set aside",
            field, nff_point_text(point, data->dim, place),
            data->snapshot_names[nff_snapshot_of(data, self->entries[self->paired[step]].reading)],
            count);
    return true;
}

/* How far a number lies outside the range of the neighbours' ones, or 0 if not far enough. */
static double gap_beyond(double own, const double *others) {
    const double least = gsl_stats_min(others, 1, NEIGHBOURS),
                 most = gsl_stats_max(others, 1, NEIGHBOURS);
    const double gap = own > most ? own - most : own < least ? own - least : 0;
    return fabs(gap) > beyond_range * (most - least) ? gap : 0;
}

static bool stands_apart(const reviewer *self, summary own, summary beside) {
    double medians[NEIGHBOURS], spreads[NEIGHBOURS];
    for (size_t k = 0; k < NEIGHBOURS; k++) {
        medians[k] = self->summaries[self->neighbours[k + 1]].median + shift_from(self, k);
        spreads[k] = log(self->summaries[self->neighbours[k + 1]].spread);
    }
    const double ratio = gap_beyond(log(own.spread), spreads);
    /* Stations that report at different times can differ by the season alone. */
    return fmin(fabs(gap_beyond(own.median, medians)), fabs(own.median - beside.median)) >
               median_gap * beside.spread ||
           ratio > log(wider) || ratio < -log(narrower);
}

/* The neighbours' usual spread over the time of the paired readings `from` on, or else `fallback`.
 * That of their median would be narrower than any station's. */
static double spread_beside(const reviewer *self, size_t from, double fallback) {
    const size_t start = self->entries[self->paired[from]].moment,
                 end = self->entries[self->paired[self->count - 1]].moment;
    double spreads[NEIGHBOURS];
    size_t found = 0;
    for (size_t k = 1; k <= NEIGHBOURS; k++) {
        size_t count = 0;
        for (size_t at = self->first[self->neighbours[k]];
             at < self->first[self->neighbours[k] + 1]; at++)
            if (self->entries[at].moment >= start && self->entries[at].moment <= end)
                self->gaps[count++] = self->data->value[self->entries[at].reading];
        const double spread =
            count < LEAST_READINGS ? 0 : summarise(self, self->gaps, count).spread;
        if (spread > 0)
            spreads[found++] = spread;
    }
    return found > 0 ? gsl_stats_median(spreads, 1, found) : fallback;
}

/* Its quantiles are matched to the neighbours'. A bound that this would cross stays in place. */
static nff_calibration calibrate(const reviewer *self, size_t from, summary own, summary beside) {
    const size_t field = self->data->sensor_field[self->sensor];
    nff_calibration result = {self->sensor,
                              .gain = own.spread / spread_beside(self, from, beside.spread)};
    result.offset = own.median - result.gain * beside.median;
    const double lower = self->review->lower[field];
    const double least = gsl_stats_min(self->own + from, 1, self->count - from);
    if (least <= result.offset + result.gain * lower || least == lower) {
        if (own.median > lower && beside.median > lower)
            result.gain = (own.median - lower) / (beside.median - lower);
        result.offset = lower * (1 - result.gain);
    }
    return result;
}

static bool review_station(reviewer *self, nff_error *error) {
    const nff_dataset *data = self->data;
    bool worse = false;
    pair_readings(self);
    if (self->count < LEAST_READINGS)
        return true;
    const size_t step = find_step(self, &worse), count = self->count - step;
    if (step > 0 && !drop_before(self, step, error))
        return false;
    const summary own = summarise(self, self->own + step, count),
                  beside = summarise(self, self->beside + step, count);
    if (!(own.spread > 0 && beside.spread > 0) || !(worse || stands_apart(self, own, beside)))
        return true;
    const nff_calibration found = calibrate(self, step, own, beside);
    self->review->calibrations[self->review->count++] = found;
    char place[NFF_POINT_TEXT];
    if (self->named++ < MOST_NAMED)
        nff_warn(
            "the sensor of %s at %s reads about %.3g times its neighbours %s %.3g; is its unit "
            "another? It is taken to differ so at its own site alone",
            data->field_names[data->sensor_field[self->sensor]],
            nff_point_text(&data->coords[self->sensor * data->dim], data->dim, place), found.gain,
            found.offset < 0 ? "minus" : "plus", fabs(found.offset));
    return true;
}

static bool review_field(reviewer *self, size_t field, nff_error *error) {
    const nff_dataset *data = self->data;
    size_t count = 0;
    for (size_t sensor = data->first_sensor[field]; sensor < data->first_sensor[field + 1];
         sensor++) {
        const size_t first = self->first[sensor], readings = self->first[sensor + 1] - first;
        if (readings < LEAST_READINGS)
            continue;
        for (size_t i = 0; i < readings; i++)
            self->own[i] = data->value[self->entries[first + i].reading];
        self->summaries[sensor] = summarise(self, self->own, readings);
        self->stations[count] = (uint32_t)sensor;
        self->explained[sensor] = self->summaries[sensor].median;
        count += self->summaries[sensor].spread > 0;
    }
    if (count <= NEIGHBOURS)
        return true;
    if (!nff_explain_levels(data, self->stations, count, self->explained, error))
        return false;
    const nff_kdtree tree = nff_sensor_tree(data, self->stations, count, self->nodes);
    for (const nff_kd_node *node = tree.nodes; node < tree.nodes + count; node++) {
        nff_kdtree_nearest(&tree, node->x, UINT32_MAX, NEIGHBOURS + 1, self->neighbours);
        for (size_t k = 0; k <= NEIGHBOURS; k++)
            self->neighbours[k] = self->stations[self->neighbours[k]];
        self->sensor = self->stations[node->point];
        if (!review_station(self, error))
            return false;
    }
    return true;
}

/* By the snapshots' names if those are times or numbers, and otherwise as they came. */
static void order_snapshots(const nff_dataset *data, double *times, size_t *order) {
    nff_date_order dates = {0};
    const nff_time_kind kind =
        nff_parse_times(data->snapshot_names, data->snapshot_count, &dates, times);
    for (size_t s = 0; s < data->snapshot_count; s++)
        order[s] = s;
    if (kind == NFF_TIMES || kind == NFF_NUMBERS)
        gsl_sort_index(order, times, 1, data->snapshot_count);
}

/* A counting sort, after which `first` has moved up by one sensor. */
static void list_readings(const reviewer *self) {
    const nff_dataset *data = self->data;
    for (size_t i = 0; i < data->reading_count; i++)
        self->first[data->sensor[i] + 2] += !(data->side && data->side[i]);
    for (size_t sensor = 2; sensor <= data->sensor_count; sensor++)
        self->first[sensor] += self->first[sensor - 1];
    size_t *order = self->paired;
    order_snapshots(data, self->scratch, order);
    for (size_t moment = 0; moment < data->snapshot_count; moment++)
        for (size_t i = data->first_reading[order[moment]];
             i < data->first_reading[order[moment] + 1]; i++)
            if (!(data->side && data->side[i]))
                self->entries[self->first[data->sensor[i] + 1]++] = (entry){i, moment};
}

bool nff_review_stations(const nff_dataset *data, nff_station_review *review, nff_error *error) {
    const size_t sensors = data->sensor_count, snapshots = data->snapshot_count;
    nff_pool pool = {0};
    reviewer self = {data,
                     review,
                     .first = NFF_NEW(&pool, size_t, sensors + 2),
                     .entries = NFF_NEW(&pool, entry, data->reading_count),
                     .summaries = NFF_NEW(&pool, summary, sensors),
                     .explained = NFF_NEW(&pool, double, sensors),
                     .stations = NFF_NEW(&pool, uint32_t, sensors),
                     .nodes = NFF_NEW(&pool, nff_kd_node, sensors),
                     .paired = NFF_NEW(&pool, size_t, snapshots),
                     .own = NFF_NEW(&pool, double, snapshots),
                     .beside = NFF_NEW(&pool, double, snapshots),
                     .gaps = NFF_NEW(&pool, double, snapshots),
                     .scratch = NFF_NEW(&pool, double, 2 * snapshots)};
    bool ok = nff_pool_ok(&pool, error) && nff_rough_scales(data, self.scales, error);
    if (ok)
        list_readings(&self);
    for (size_t f = 0; ok && f < data->field_count; f++)
        ok = f == review->skipped_field || review_field(&self, f, error);
    if (self.named > MOST_NAMED)
        nff_warn("%zu more sensors step or stand apart from their neighbours",
                 self.named - MOST_NAMED);
    nff_pool_free(&pool);
    return ok;
}
