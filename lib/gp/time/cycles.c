/* Each slice's residuals are split into the network's means and what is left at each station. Each
 * of those is then a ridge regression on the harmonics. */
#include "gp/time/cycles.h"

#include <cblas.h>
#include <lapacke.h>
#include <string.h>

enum { TERMS = NFF_CYCLE_TERMS, STRETCHES = 10 };

/* In readings. The last stands for no cycle. */
static const double ridges[] = {1, 3, 10, 30, 100, 300, 1000, INFINITY};

/* A cycle must take this share off the held-out squares. */
static const double least_gain = 0.003;

typedef struct {
    double gram[TERMS][TERMS], pull[TERMS], square;
} normal_equations;

/* For each field's mean and then each station, the equations of each stretch. */
typedef struct {
    const nff_series *series;
    size_t fields, stations;
    normal_equations (*equations)[STRETCHES];
    double *means, *gram; /* scratch: per field, and fields × fields */
} regression;

static void add_reading(normal_equations *self, const double *harmonics, double value) {
    for (size_t a = 0; a < TERMS; a++) {
        self->pull[a] += harmonics[a] * value;
        for (size_t b = 0; b < TERMS; b++)
            self->gram[a][b] += harmonics[a] * harmonics[b];
    }
    self->square += value * value;
}

static void add_slice(const regression *self, const nff_moment *moment, size_t stretch,
                      size_t cycle) {
    const nff_series *series = self->series;
    const nff_network *network = moment->network;
    const double *values = &series->smoother.chains[moment->first];
    const int8_t *sides = &series->sides[moment->first];
    const int fields = (int)self->fields;
    double harmonics[NFF_HARMONICS];
    bool read = false;
    nff_harmonics(moment->time, harmonics);
    memset(self->means, 0, self->fields * sizeof(double));
    for (size_t i = 0; i < self->fields * self->fields; i++)
        self->gram[i] = i % (self->fields + 1) ? 0 : 0.01;
    for (size_t i = 0; i < network->count; i++)
        if (sides[i] != NFF_UNREAD) {
            cblas_daxpy(fields, values[i], &network->commons[i * self->fields], 1, self->means, 1);
            cblas_dsyr(CblasColMajor, CblasLower, fields, 1, &network->commons[i * self->fields], 1,
                       self->gram, fields);
            read = true;
        }
    if (!read || LAPACKE_dposv(LAPACK_COL_MAJOR, 'L', fields, 1, self->gram, fields, self->means,
                               fields) != 0)
        return;
    for (size_t f = 0; f < self->fields; f++)
        add_reading(&self->equations[f][stretch], harmonics + cycle * TERMS, self->means[f]);
    for (size_t i = 0; i < self->stations; i++)
        if (sides[i] != NFF_UNREAD)
            add_reading(&self->equations[self->fields + i][stretch], harmonics + cycle * TERMS,
                        values[i] - cblas_ddot(fields, &network->commons[i * self->fields], 1,
                                               self->means, 1));
}

/* From all stretches but one, which may be none of them. */
static void solve_without(const normal_equations *stretches, size_t left_out, double ridge,
                          double *coefficients) {
    double gram[TERMS][TERMS] = {{0}};
    memset(coefficients, 0, TERMS * sizeof *coefficients);
    for (size_t s = 0; s < STRETCHES && isfinite(ridge); s++) {
        cblas_daxpy(TERMS * TERMS, s != left_out, stretches[s].gram[0], 1, gram[0], 1);
        cblas_daxpy(TERMS, s != left_out, stretches[s].pull, 1, coefficients, 1);
    }
    for (size_t a = 0; a < TERMS; a++)
        gram[a][a] += isfinite(ridge) ? ridge * (a < 2 ? 1 : 3) : 1;
    if (LAPACKE_dposv(LAPACK_COL_MAJOR, 'L', TERMS, 1, gram[0], TERMS, coefficients, TERMS) != 0)
        memset(coefficients, 0, TERMS * sizeof *coefficients);
}

static double held_out_squares(const normal_equations *stretches, double ridge) {
    double total = 0, coefficients[TERMS];
    for (size_t s = 0; s < STRETCHES; s++) {
        solve_without(stretches, s, ridge, coefficients);
        total += stretches[s].square;
        for (size_t a = 0; a < TERMS; a++)
            total +=
                coefficients[a] * (cblas_ddot(TERMS, stretches[s].gram[a], 1, coefficients, 1) -
                                   2 * stretches[s].pull[a]);
    }
    return total;
}

/* Some rows share one ridge. Returns whether they have a cycle. */
static bool fit_rows(const regression *self, size_t first, size_t count, double *coefficients) {
    double squares[NFF_LENGTH(ridges)] = {0};
    size_t best = NFF_LENGTH(ridges) - 1;
    for (size_t r = NFF_LENGTH(ridges); r-- > 0;) {
        for (size_t row = first; row < first + count; row++)
            squares[r] += held_out_squares(self->equations[row], ridges[r]) *
                          (isfinite(ridges[r]) ? 1 : 1 - least_gain);
        best = squares[r] < squares[best] ? r : best;
    }
    for (size_t row = 0; row < count; row++)
        solve_without(self->equations[first + row], STRETCHES, ridges[best],
                      &coefficients[row * NFF_HARMONICS]);
    return isfinite(ridges[best]);
}

/* A cycle needs a week or nearly two years, and five snapshots in each period. */
static bool may_have_cycle(const nff_series *series, size_t cycle) {
    const double period = nff_cycle_period(cycle);
    const double span = series->moments[series->moment_count - 1].time - series->moments->time;
    return !series->dynamics->numbered && 5 * series->dynamics->step <= period &&
           span >= (cycle == NFF_DAILY ? 7 : 1.9) * period;
}

bool nff_fit_cycles(const nff_series *series, nff_dynamics *dynamics, nff_pool *pool,
                    nff_error *error) {
    const size_t fields = series->model->layout.field_count, stations = dynamics->station_count;
    nff_pool scratch = {0};
    const regression self = {series,
                             fields,
                             stations,
                             nff_pool_alloc(&scratch, fields + stations, sizeof *self.equations),
                             NFF_NEW(&scratch, double, fields),
                             NFF_NEW(&scratch, double, fields *fields)};
    dynamics->common_cycles = NFF_NEW(pool, double, fields *NFF_HARMONICS);
    dynamics->station_cycles = NFF_NEW(pool, double, stations *NFF_HARMONICS);
    const bool ok = nff_pool_ok(&scratch, error) && nff_pool_ok(pool, error);
    for (size_t cycle = 0; ok && cycle < NFF_CYCLES; cycle++) {
        if (!may_have_cycle(series, cycle))
            continue;
        memset(self.equations, 0, (fields + stations) * sizeof *self.equations);
        for (size_t m = 0; m < series->moment_count; m++)
            add_slice(&self, &series->moments[m], m * STRETCHES / series->moment_count, cycle);
        for (size_t f = 0; f < fields; f++)
            dynamics->has_cycle[cycle] |=
                fit_rows(&self, f, 1, &dynamics->common_cycles[f * NFF_HARMONICS + cycle * TERMS]);
        if (stations > 0)
            dynamics->has_cycle[cycle] |=
                fit_rows(&self, fields, stations, &dynamics->station_cycles[cycle * TERMS]);
    }
    nff_pool_free(&scratch);
    return ok;
}
