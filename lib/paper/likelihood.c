#include "paper/likelihood.h"

#include "simd/normal.h"

#include <string.h>

/* A reading's place on its group's tape. */
typedef struct {
    uint32_t group, component, point;
} tape_place;

typedef struct {
    nff_realnvp_tape *tapes; /* per group */
    nff_low_rank_work work;
    size_t snapshots, *first;
    tape_place *place; /* this and the rest are per reading */
    uint32_t *row;
    double *z, *by_z;
} chunk_work;

/* A vector's components have the same sensors in the same order. Those of the first are the leads,
 * and stand for the sites. */
struct nff_paper_likelihood {
    const nff_paper *paper;
    const nff_dataset *data;
    nff_paper_sites *sites;
    size_t most_sites[NFF_MAX_FIELDS], first_row[NFF_MAX_FIELDS]; /* per group */
    uint32_t *lead, *site;                                        /* per sensor */
    size_t *seen_in, steps; /* per lead, the last step whose batch held it */
    nff_paper_batch batch;
    nff_low_rank gaussian, gradients[NFF_PAPER_CHUNKS];
    chunk_work chunks[NFF_PAPER_CHUNKS];
};

/* Where each field's readings start in a snapshot, and where the last ends. */
static void find_runs(const nff_dataset *data, size_t snapshot, size_t run[NFF_MAX_FIELDS + 1]) {
    size_t i = data->first_reading[snapshot];
    for (size_t f = 0; f <= NFF_MAX_FIELDS; f++) {
        while (i < data->first_reading[snapshot + 1] && data->sensor_field[data->sensor[i]] < f)
            i++;
        run[f] = i;
    }
}

static bool same_sites(const nff_dataset *data, const size_t *run, size_t a, size_t b) {
    const size_t count = run[a + 1] - run[a], dim = data->dim;
    bool same = count == run[b + 1] - run[b];
    for (size_t i = 0; same && i < count; i++)
        same = nff_compare_points(&data->coords[data->sensor[run[a] + i] * dim],
                                  &data->coords[data->sensor[run[b] + i] * dim], dim) == 0;
    return same;
}

/* Finds the most readings that a snapshot has of each group's components. */
static bool survey(const nff_paper *paper, const nff_dataset *data, size_t *longest,
                   nff_error *error) {
    for (size_t s = 0; s < data->snapshot_count; s++) {
        size_t run[NFF_MAX_FIELDS + 1];
        find_runs(data, s, run);
        for (size_t f = 0; f < data->field_count; f++) {
            const size_t g = paper->group_of[f], lead = paper->groups[g].field[0];
            longest[g] = nff_max(longest[g], run[f + 1] - run[f]);
            if (f != lead && !same_sites(data, run, f, lead))
                return nff_fail(error,
                                "snapshot %s: %s and %s are not read at the same sites, as a "
                                "vector must be; without --vector they are still fitted jointly",
                                data->snapshot_names[s], data->field_names[lead],
                                data->field_names[f]);
        }
    }
    return true;
}

static chunk_work new_chunk(const nff_paper *paper, size_t snapshots, const size_t *longest,
                            size_t total, nff_pool *pool) {
    size_t in_snapshot = 0;
    for (size_t g = 0; g < paper->group_count; g++)
        in_snapshot += longest[g] * paper->groups[g].count;
    const size_t readings = nff_min(snapshots * in_snapshot, total);
    chunk_work chunk = {.tapes = NFF_NEW(pool, nff_realnvp_tape, paper->group_count),
                        .work = nff_low_rank_work_new(pool, paper->modes, readings, in_snapshot),
                        .first = NFF_NEW(pool, size_t, snapshots + 1),
                        .place = NFF_NEW(pool, tape_place, readings),
                        .row = NFF_NEW(pool, uint32_t, readings),
                        .z = NFF_NEW(pool, double, readings),
                        .by_z = NFF_NEW(pool, double, readings)};
    for (size_t g = 0; chunk.tapes && g < paper->group_count; g++)
        chunk.tapes[g] =
            nff_realnvp_tape_new(pool, &paper->groups[g].flow,
                                 nff_min(snapshots * longest[g], total), NFF_FLOW_GRADIENTS);
    return chunk;
}

nff_paper_likelihood *nff_paper_likelihood_new(const nff_model *model, const nff_dataset *data,
                                               nff_paper_sites *sites, nff_pool *pool,
                                               nff_error *error) {
    const nff_paper *paper = model->state;
    const size_t batch = nff_min(paper->training.batch, data->snapshot_count);
    size_t longest[NFF_MAX_FIELDS] = {0}, rows = 0;
    nff_paper_likelihood *self = NFF_NEW(pool, nff_paper_likelihood, 1);
    uint32_t *lead = NFF_NEW(pool, uint32_t, data->sensor_count);
    if (!nff_pool_ok(pool, error) || !survey(paper, data, longest, error))
        return NULL;
    *self = (nff_paper_likelihood){paper,
                                   data,
                                   sites,
                                   .lead = lead,
                                   .site = NFF_NEW(pool, uint32_t, data->sensor_count),
                                   .seen_in = NFF_NEW(pool, size_t, data->sensor_count)};
    for (size_t f = 0; f < data->field_count; f++) {
        const size_t g = paper->group_of[f], first = data->first_sensor[f];
        const size_t sensors = data->first_sensor[f + 1] - first;
        for (size_t i = 0; i < sensors; i++)
            lead[first + i] = (uint32_t)(data->first_sensor[paper->groups[g].field[0]] + i);
        rows += self->most_sites[g] = nff_min(sensors, batch * longest[g]);
    }
    self->gaussian = nff_low_rank_new(pool, rows, paper->modes);
    for (size_t c = 0; c < NFF_PAPER_CHUNKS; c++) {
        self->gradients[c] = nff_low_rank_new(pool, rows, paper->modes);
        self->chunks[c] =
            new_chunk(paper, batch / NFF_PAPER_CHUNKS + 1, longest, data->reading_count, pool);
    }
    return nff_pool_ok(pool, error) ? self : NULL;
}

size_t nff_paper_likelihood_most_sites(const nff_paper_likelihood *likelihood, size_t group) {
    return likelihood->most_sites[group];
}

void nff_paper_likelihood_place(nff_paper_likelihood *likelihood, const nff_paper_batch *batch) {
    const nff_paper *paper = likelihood->paper;
    const nff_dataset *data = likelihood->data;
    likelihood->batch = *batch;
    likelihood->steps++;
    for (size_t g = 0; g < paper->group_count; g++)
        likelihood->sites[g].x.count = likelihood->sites[g].reserved;
    for (const size_t *s = batch->snapshots; s < batch->snapshots + batch->count; s++)
        for (size_t i = data->first_reading[*s]; i < data->first_reading[*s + 1]; i++) {
            const size_t lead = likelihood->lead[data->sensor[i]];
            if (likelihood->seen_in[lead] == likelihood->steps)
                continue;
            nff_paper_sites *sites = &likelihood->sites[paper->group_of[data->sensor_field[lead]]];
            likelihood->seen_in[lead] = likelihood->steps;
            likelihood->site[lead] = (uint32_t)(sites->x.count - sites->reserved);
            nff_paper_set_site(paper, &sites->x, sites->x.count++, &data->coords[lead * data->dim]);
        }
}

static nff_expansion_table at_sensors(const nff_paper_sites *sites,
                                      const nff_expansion_table *table) {
    return nff_expansion_table_part(table, sites->reserved, sites->x.count - sites->reserved);
}

void nff_paper_likelihood_prepare(nff_paper_likelihood *likelihood) {
    likelihood->gaussian.rows = 0;
    for (size_t g = 0; g < likelihood->paper->group_count; g++) {
        const nff_paper_sites *sites = &likelihood->sites[g];
        const nff_expansion_table terms = at_sensors(sites, &sites->terms);
        likelihood->first_row[g] = likelihood->gaussian.rows;
        nff_expansion_to_rows(&terms, &likelihood->gaussian);
    }
}

/* Puts the snapshots' readings on the tapes. Returns their number. */
static size_t load_readings(const nff_paper_likelihood *self, const size_t *snapshots,
                            chunk_work *chunk) {
    const nff_paper *paper = self->paper;
    const nff_dataset *data = self->data;
    uint32_t points[NFF_MAX_FIELDS] = {0};
    size_t count = 0;
    for (size_t s = 0; s < chunk->snapshots; s++) {
        const size_t *range = &data->first_reading[snapshots[s]];
        for (size_t i = range[0]; i < range[1]; i++, count++) {
            const size_t f = data->sensor_field[data->sensor[i]], g = paper->group_of[f];
            const size_t site = self->site[self->lead[data->sensor[i]]], c = paper->component_of[f];
            const nff_paper_sites *sites = &self->sites[g];
            const nff_realnvp_tape *tape = &chunk->tapes[g];
            const uint32_t point = points[f]++;
            chunk->place[count] = (tape_place){(uint32_t)g, (uint32_t)c, point};
            chunk->row[count] = (uint32_t)(self->first_row[g] + site * paper->groups[g].count + c);
            tape->input[c].value[point] = nff_paper_standard(paper->unit[f], data->value[i]);
            for (size_t axis = 0; axis < paper->dim; axis++)
                tape->x[axis].value[point] =
                    sites->x.value[axis * sites->x.stride + sites->reserved + site];
        }
        chunk->first[s + 1] = count;
    }
    for (size_t g = 0; g < paper->group_count; g++)
        chunk->tapes[g].count = points[paper->groups[g].field[0]];
    return count;
}

/* Maps the readings to z, and returns every term of the loss but that of z. */
static double flow_loss(const nff_realnvp *flow, nff_realnvp_tape *tape, float weight,
                        nff_rng *rng) {
    const bool scalar = flow->kept == 1;
    if (scalar)
        nff_normal()->floats(rng, tape->input[1].value, tape->count);
    double loss = -nff_realnvp_to_reference(flow, tape);
    for (size_t i = 0; scalar && i < tape->count; i++) {
        const float v = tape->input[1].value[i], zeta = tape->output[1].value[i];
        loss += (zeta * zeta - v * v) / 2;
        tape->by[1].value[i] = weight * zeta;
    }
    return loss;
}

static double snapshot_weight(const nff_paper_likelihood *self) {
    return self->paper->training.weight.data / (double)self->batch.count;
}

nff_paper_loss nff_paper_likelihood_chunk(nff_paper_likelihood *likelihood, size_t chunk) {
    const nff_paper *paper = likelihood->paper;
    const nff_paper_batch *batch = &likelihood->batch;
    const double weight = snapshot_weight(likelihood);
    const size_t first = batch->count * chunk / NFF_PAPER_CHUNKS;
    chunk_work *own = &likelihood->chunks[chunk];
    own->snapshots = batch->count * (chunk + 1) / NFF_PAPER_CHUNKS - first;
    const size_t count = load_readings(likelihood, batch->snapshots + first, own);
    nff_rng rng = nff_rng_stream(nff_key_text(batch->key, "auxiliary noise"), chunk);

    double loss = 0;
    for (size_t g = 0; g < paper->group_count; g++)
        loss += flow_loss(&paper->groups[g].flow, &own->tapes[g], (float)weight, &rng);
    for (size_t i = 0; i < count; i++) {
        const tape_place at = own->place[i];
        own->z[i] = own->tapes[at.group].output[at.component].value[at.point];
    }
    const nff_row_readings z = {own->snapshots, own->first, own->row, own->z};
    loss += nff_low_rank_loss(&likelihood->gaussian, &z, &own->work, &likelihood->gradients[chunk],
                              own->by_z);

    for (size_t i = 0; i < count; i++) {
        const tape_place at = own->place[i];
        own->tapes[at.group].by[at.component].value[at.point] = (float)(weight * own->by_z[i]);
    }
    for (size_t g = 0; g < paper->group_count; g++)
        nff_realnvp_to_reference_adjoint(&paper->groups[g].flow, &own->tapes[g], (float)-weight,
                                         likelihood->sites[g].by_flow[chunk]);
    return (nff_paper_loss){.data = loss / (double)batch->count};
}

void nff_paper_likelihood_collect(const nff_paper_likelihood *likelihood, size_t group,
                                  nff_term term) {
    const nff_paper_sites *sites = &likelihood->sites[group];
    const nff_expansion_table by_terms = at_sensors(sites, &sites->by_terms);
    nff_expansion_from_rows(&by_terms, term, likelihood->gradients, NFF_PAPER_CHUNKS,
                            likelihood->first_row[group], snapshot_weight(likelihood));
}
