#include "paper/given.h"

#include "simd/normal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { POINTS_IN_PASS = 2048 };

/* Where the envelope is less, a reading of u is one of its fixed boundary, and says nothing. */
static const double least_envelope = 1e-3;

typedef struct {
    double point[NFF_MAX_DIM], value; /* unused coordinates are 0 */
} reading;

typedef struct {
    size_t count, first_row, draws_in_pass;
    reading *sorted[NFF_MAX_COMPONENTS]; /* by position */
    nff_realnvp_tape tape;               /* holds the readings, once for each draw of a pass */
    float *roots;                        /* per reading, or NULL: see find_roots */
} group_readings;

struct nff_paper_given {
    const nff_paper *paper;
    group_readings *groups;
    nff_low_rank gaussian;
    nff_xi_posterior posterior;
    double *z, *xi;
};

static int by_position(const void *a, const void *b) {
    return nff_compare_points(((const reading *)a)->point, ((const reading *)b)->point,
                              NFF_MAX_DIM);
}

static reading reading_at(const nff_sites *sites, size_t site, double value) {
    reading r = {.value = value};
    memcpy(r.point, sites->coords + site * sites->dim, sites->dim * sizeof(double));
    return r;
}

static nff_lift lift_of(const nff_model *model, size_t field, const double *point) {
    const nff_paper *paper = model->state;
    return nff_paper_is_lifted(model, field) ? nff_lift_at(&paper->lifting, point)
                                             : (nff_lift){0, 1};
}

static size_t count_of(const nff_field *field) {
    return field ? field->sites->count : 0;
}

static bool sort_readings(const nff_model *model, const nff_paper_group *group,
                          const nff_given *readings, group_readings *own, nff_pool *pool,
                          nff_error *error) {
    for (size_t c = 0; c < group->count; c++) {
        const nff_field *field = readings->fields[group->field[c]];
        reading *sorted = own->sorted[c] = NFF_NEW(pool, reading, count_of(field));
        if (!nff_pool_ok(pool, error))
            return false;
        size_t count = 0;
        for (size_t i = 0; i < count_of(field); i++) {
            sorted[count] = reading_at(field->sites, i, field->values[i]);
            count += lift_of(model, group->field[c], sorted[count].point).envelope > least_envelope;
        }
        qsort(sorted, count, sizeof *sorted, by_position);
        own->count = c == 0 ? count : own->count;
        bool whole = count == own->count;
        for (size_t i = 0; whole && i < own->count; i++)
            whole = by_position(&sorted[i], &own->sorted[0][i]) == 0;
        if (!whole)
            return nff_fail(error,
                            "%s and %s form a vector, so they must be given at the same sites; to "
                            "give one alone, fit without --vector",
                            model->field_names[group->field[0]],
                            model->field_names[group->field[c]]);
    }
    return true;
}

/* No likelihood has taught the flow of a u with built-in boundary values what its auxiliary output
 * should be, but the energy has made u ignore ζ. So z is the root of F_ZK(z, 0) = reading. */
static bool find_roots(const nff_paper_group *group, group_readings *own, nff_pool *pool,
                       nff_error *error) {
    nff_realnvp_tape *tape = &own->tape;
    const size_t bytes = own->count * sizeof(float);
    const float *wanted = nff_pool_copy(pool, tape->input[0].value, own->count, sizeof(float));
    own->roots = NFF_NEW(pool, float, own->count);
    if (!nff_pool_ok(pool, error))
        return false;
    tape->count = own->count;
    for (int power = 5; power > -20; power--) {
        memcpy(tape->input[0].value, own->roots, bytes);
        memset(tape->input[1].value, 0, bytes);
        nff_realnvp_to_field(&group->flow, tape);
        for (size_t i = 0; i < own->count; i++)
            own->roots[i] += ldexpf(tape->output[0].value[i] < wanted[i] ? 1 : -1, power);
    }
    return true;
}

/* Adds the group's rows to the Gaussian, and puts its readings on a tape. */
static bool add_group(const nff_model *model, nff_paper_given *given, size_t g, size_t batch,
                      nff_pool *pool, nff_error *error) {
    const nff_paper *paper = given->paper;
    const nff_paper_group *group = &paper->groups[g];
    group_readings *own = &given->groups[g];
    own->draws_in_pass = nff_max(1, nff_min(batch, POINTS_IN_PASS / own->count));
    const size_t points = own->draws_in_pass * own->count;
    const nff_site_table x = nff_site_table_new(pool, paper->dim, own->count, 0);
    const nff_expansion_table terms =
        nff_expansion_table_new(pool, &group->reference, own->count, 0);
    own->tape = nff_realnvp_tape_new(pool, &group->flow, points, NFF_FLOW_VALUES);
    if (!nff_pool_ok(pool, error))
        return false;
    for (size_t i = 0; i < own->count; i++)
        nff_paper_set_site(paper, &x, i, own->sorted[0][i].point);
    nff_paper_repeat_sites(&x, own->draws_in_pass, &own->tape, 0);
    for (size_t c = 0; c < group->count; c++)
        for (size_t i = 0; i < points; i++) {
            const reading *r = &own->sorted[c][i % own->count];
            const nff_lift lift = lift_of(model, group->field[c], r->point);
            own->tape.input[c].value[i] = nff_paper_standard(
                paper->unit[group->field[c]], (r->value - lift.base) / lift.envelope);
        }
    if (!nff_paper_terms_at(group, &x, &terms, error))
        return false;
    own->first_row = given->gaussian.rows;
    nff_expansion_to_rows(&terms, &given->gaussian);
    return !nff_paper_is_lifted(model, group->field[0]) || find_roots(group, own, pool, error);
}

nff_paper_given *nff_paper_given_new(const nff_model *model, const nff_given *readings,
                                     size_t batch, nff_pool *pool, nff_error *error) {
    const nff_paper *paper = model->state;
    size_t rows = 0;
    for (size_t f = 0; f < paper->field_count; f++)
        rows += count_of(readings->fields[f]);
    const nff_paper_given start = {paper, NFF_NEW(pool, group_readings, paper->group_count),
                                   nff_low_rank_new(pool, rows, paper->modes),
                                   .z = NFF_NEW(pool, double, (batch * rows)),
                                   .xi = NFF_NEW(pool, double, batch * paper->modes)};
    nff_paper_given *given = nff_pool_copy(pool, &start, 1, sizeof start);
    if (!nff_pool_ok(pool, error))
        return NULL;
    given->gaussian.rows = 0;
    for (size_t g = 0; g < paper->group_count; g++)
        if (!sort_readings(model, &paper->groups[g], readings, &given->groups[g], pool, error) ||
            (given->groups[g].count > 0 && !add_group(model, given, g, batch, pool, error)))
            return NULL;
    if (given->gaussian.rows > 0 &&
        !nff_xi_posterior_new(&given->posterior, &given->gaussian, pool, error))
        return NULL;
    return given;
}

/* z = F_KZ(k, v, x) for each draw. */
static void map_readings(nff_paper_given *given, size_t g, nff_rng *rng, size_t count) {
    const nff_paper_group *group = &given->paper->groups[g];
    group_readings *own = &given->groups[g];
    for (size_t d = 0; own->roots && d < count; d++)
        for (size_t i = 0; i < own->count; i++)
            given->z[d * given->gaussian.rows + own->first_row + i] = own->roots[i];
    for (size_t first = 0; !own->roots && first < count; first += own->draws_in_pass) {
        const size_t draws = nff_min(own->draws_in_pass, count - first);
        own->tape.count = draws * own->count;
        if (group->count == 1)
            nff_normal()->floats(rng, own->tape.input[1].value, own->tape.count);
        nff_realnvp_to_reference(&group->flow, &own->tape);
        for (size_t d = 0; d < draws; d++) {
            double *z = given->z + (first + d) * given->gaussian.rows + own->first_row;
            for (size_t i = 0; i < own->count; i++)
                for (size_t c = 0; c < group->count; c++)
                    *z++ = own->tape.output[c].value[d * own->count + i];
        }
    }
}

void nff_paper_given_draw(nff_paper_given *given, nff_rng *rng, size_t count, float *xi) {
    const size_t size = count * given->paper->modes;
    for (size_t g = 0; g < given->paper->group_count; g++)
        if (given->groups[g].count > 0)
            map_readings(given, g, rng, count);
    nff_normal()->doubles(rng, given->xi, size);
    if (given->gaussian.rows > 0)
        nff_xi_posterior_draw(&given->posterior, count, given->z, given->xi);
    for (size_t i = 0; i < size; i++)
        xi[i] = (float)given->xi[i];
}

void nff_paper_given_restore(const nff_paper_given *given, size_t field, const nff_sites *sites,
                             size_t count, double *values) {
    const group_readings *own = &given->groups[given->paper->group_of[field]];
    for (size_t i = 0; own->count > 0 && i < sites->count; i++) {
        const reading key = reading_at(sites, i, 0);
        const reading *found = bsearch(&key, own->sorted[given->paper->component_of[field]],
                                       own->count, sizeof key, by_position);
        for (size_t d = 0; found && d < count; d++)
            values[d * sites->count + i] = found->value;
    }
}
