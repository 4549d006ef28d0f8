#include "gp/time/store.h"

#include <cblas.h>
#include <string.h>

enum {
    PART_NUMBERS = NFF_TIME_PARTS * sizeof(nff_time_part) / sizeof(double),
    LAW_NUMBERS = sizeof(nff_volatility) / sizeof(double)
};
enum { NUMBERED, ORDER, STATIONS, DAILY, YEARLY, HAS_TRANSITION, FORM_NUMBERS };

/* Of a stored coefficient, in units of the reference field or of their inverse. */
static const double largest = 1e9;

static size_t transition_size(const nff_dynamics *self) {
    return self->station_count * (NFF_TRANSITION_LAGS + 1) * self->station_count;
}

void nff_dynamics_save(const nff_gp_model *model, nff_archive *archive) {
    const nff_dynamics *self = model->dynamics;
    if (!self)
        return;
    const uint64_t form[FORM_NUMBERS] = {self->numbered,
                                         self->order,
                                         self->station_count,
                                         self->has_cycle[NFF_DAILY],
                                         self->has_cycle[NFF_YEARLY],
                                         self->transition != NULL};
    nff_archive_put(archive, NFF_U64, form, FORM_NUMBERS, "time.form");
    nff_archive_put_real(archive, "time.step", self->step);
    nff_archive_put_real(archive, "time.wild_score", self->wild_score);
    nff_archive_put(archive, NFF_F64, self->part, PART_NUMBERS, "time.parts");
    nff_archive_put(archive, NFF_F64, &self->volatility, LAW_NUMBERS, "time.volatility");
    nff_archive_put(archive, NFF_F64, self->stations,
                    self->station_count * nff_station_numbers(model), "time.stations");
    nff_archive_put(archive, NFF_F64, self->common_cycles,
                    model->layout.field_count * NFF_HARMONICS, "time.common_cycles");
    nff_archive_put(archive, NFF_F64, self->station_cycles, self->station_count * NFF_HARMONICS,
                    "time.station_cycles");
    if (self->transition)
        nff_archive_put(archive, NFF_F64, self->transition, transition_size(self),
                        "time.transition");
}

static double *load_numbers(const nff_archive *archive, const char *name, size_t count,
                            double limit, nff_pool *pool, nff_error *error) {
    const double *stored = nff_archive_get(archive, NFF_F64, count, error, "%s", name);
    if (stored && count > 0 && fabs(stored[cblas_idamax((int)count, stored, 1)]) > limit) {
        nff_error_set(error, NFF_FAILURE, "%s is out of range", name);
        return NULL;
    }
    double *copy = stored ? nff_pool_copy(pool, stored, count, sizeof *stored) : NULL;
    return stored && nff_pool_ok(pool, error) ? copy : NULL;
}

static bool is_sound(const nff_dynamics *self, const nff_gp_model *model) {
    bool sound = self->step > 0 && self->wild_score > 0 && self->volatility.memory >= 0 &&
                 self->volatility.prior > 0 && self->volatility.dof > 2;
    for (const nff_time_part *part = self->part; part < self->part + NFF_TIME_PARTS; part++)
        sound = sound && part->variance > 1 / largest && part->variance < largest &&
                part->slow_share >= 0 && part->slow_share <= 1 && part->fast >= 0 &&
                part->slow >= 0;
    for (size_t s = 0; s < self->station_count; s++) {
        const double *station = &self->stations[s * nff_station_numbers(model)];
        const size_t size = (NFF_TRANSITION_LAGS + 1) * self->station_count;
        sound = sound && station[0] >= 0 && station[0] < (double)model->layout.field_count &&
                fabs(station[1]) + fabs(station[2]) + fabs(station[3]) < largest &&
                (!self->transition ||
                 self->transition[s * size + size - self->station_count + s] > 1 / largest);
    }
    return sound;
}

bool nff_dynamics_load(nff_gp_model *model, const nff_archive *archive, nff_error *error) {
    if (!nff_archive_find(archive, NFF_U64, "time.form"))
        return true;
    nff_pool *pool = &model->pool;
    const uint64_t *form = nff_archive_get(archive, NFF_U64, FORM_NUMBERS, error, "time.form");
    const double *parts = nff_archive_get(archive, NFF_F64, PART_NUMBERS, error, "time.parts");
    const double *law = nff_archive_get(archive, NFF_F64, LAW_NUMBERS, error, "time.volatility");
    nff_dynamics *self = NFF_NEW(pool, nff_dynamics, 1);
    if (!form || !parts || !law || !nff_pool_ok(pool, error))
        return false;
    if (form[ORDER] > NFF_YEAR_FIRST ||
        form[STATIONS] > (form[HAS_TRANSITION] ? NFF_MOST_TRANSITION : NFF_MOST_TIME_STATIONS) ||
        model->mesh.dim > 0)
        return nff_fail(error, "its dependence on time is of an unknown form");
    *self = (nff_dynamics){form[NUMBERED] != 0, (nff_date_order)form[ORDER],
                           .station_count = form[STATIONS],
                           .has_cycle = {form[DAILY] != 0, form[YEARLY] != 0}};
    memcpy(self->part, parts, sizeof self->part);
    memcpy(&self->volatility, law, sizeof self->volatility);
    model->dynamics = self;
    return nff_archive_get_real(archive, "time.step", &self->step, error) &&
           nff_archive_get_real(archive, "time.wild_score", &self->wild_score, error) &&
           (self->stations = load_numbers(archive, "time.stations",
                                          self->station_count * nff_station_numbers(model),
                                          INFINITY, pool, error)) &&
           (self->common_cycles =
                load_numbers(archive, "time.common_cycles",
                             model->layout.field_count * NFF_HARMONICS, largest, pool, error)) &&
           (self->station_cycles =
                load_numbers(archive, "time.station_cycles", self->station_count * NFF_HARMONICS,
                             largest, pool, error)) &&
           (!form[HAS_TRANSITION] ||
            (self->transition = load_numbers(archive, "time.transition", transition_size(self),
                                             largest, pool, error))) &&
           (is_sound(self, model) || nff_fail(error, "its dependence on time is out of range")) &&
           nff_dynamics_ready(self, model, pool, error);
}

static void print_time(const nff_dynamics *self, double time, nff_output *output) {
    static const struct {
        double seconds;
        const char *name;
    } units[] = {
        {86400 * 365.2425, "year"}, {86400, "day"}, {3600, "hour"}, {60, "minute"}, {1, "second"}};
    size_t u = 0;
    while (u + 1 < NFF_LENGTH(units) && time < (u == 0 ? 2 : 1) * units[u].seconds)
        u++;
    if (self->numbered)
        nff_output_print(output, "%.3g", time);
    else
        nff_output_print(output, "%.3g %s%s", time / units[u].seconds, units[u].name,
                         time == units[u].seconds ? "" : "s");
}

/* The median of the first field at a typical site, at its highest less its lowest. */
static double swing_of(const nff_gp_model *model, size_t cycle) {
    const nff_dynamics *self = model->dynamics;
    double loadings[NFF_MAX_FIELDS], loading = 0, ends[] = {INFINITY, -INFINITY};
    for (size_t i = 0; i < NFF_MEAN_SITES; i++) {
        nff_common_loadings(self, model, &self->mean_sites[i], loadings);
        loading += loadings[0] / NFF_MEAN_SITES;
    }
    for (int step = 0; step < 48; step++) {
        double harmonics[NFF_HARMONICS];
        nff_harmonics(step / 48.0 * nff_cycle_period(cycle), harmonics);
        const double t = model->reference.component[0].slots[NFF_BASE_MEAN] +
                         loading * cblas_ddot(NFF_CYCLE_TERMS, harmonics + cycle * NFF_CYCLE_TERMS,
                                              1, self->common_cycles + cycle * NFF_CYCLE_TERMS, 1);
        ends[0] = fmin(ends[0], t);
        ends[1] = fmax(ends[1], t);
    }
    nff_monotone_bulk()->to_values(&model->flow[0], ends, NULL, 2);
    return ends[1] - ends[0];
}

void nff_dynamics_describe(const nff_gp_model *model, nff_output *output) {
    static const char *const names[] = {"the network's mean", "local patterns", "a sensor's noise"};
    const nff_dynamics *self = model->dynamics;
    if (!self)
        return;
    nff_output_text(output, "time step: ");
    print_time(self, self->step, output);
    for (size_t k = 0; k < NFF_TIME_PARTS && self->part[k].fast > 0; k++) {
        nff_output_print(output, "\ntime scale of %s: ", names[k]);
        print_time(self, self->part[k].fast, output);
        if (self->part[k].slow > 0) {
            nff_output_print(output, ", and for %.0f%% of its variance ",
                             100 * self->part[k].slow_share);
            print_time(self, self->part[k].slow, output);
        }
    }
    if (self->volatility.memory > 0) {
        nff_output_text(output, "\nspread drifts over: ");
        print_time(self, self->volatility.memory, output);
    }
    for (size_t cycle = 0; cycle < NFF_CYCLES; cycle++)
        if (self->has_cycle[cycle])
            nff_output_print(output, "\n%s cycle: %.3g from trough to peak in the network's mean%s",
                             cycle == NFF_DAILY ? "daily" : "yearly", swing_of(model, cycle),
                             self->cycle_weights ? ", and each station has its own" : "");
    nff_output_print(output, "\n%s",
                     self->transition ? "stations lead and follow each other: yes\n" : "");
}
