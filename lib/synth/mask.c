#include "synth/mask.h"

#include "base/pool.h"
#include "base/report.h"
#include "cli/selection.h"
#include "numeric/nearest.h"
#include "synth/identity.h"
#include "synth/layout.h"

#include <stdlib.h>
#include <string.h>

/* The sites of a field that sensors may take, in lexicographic order and without repeats. */
typedef struct {
    uint64_t serial; /* of the field's sites */
    size_t count, *sites;
} candidates;

typedef struct {
    const nff_mask_settings *network;
    size_t wanted;     /* sensors */
    nff_sites *layout; /* in the unit box */
    nff_selection fields, dropped;
    candidates cache[NFF_MAX_FIELDS]; /* by the field's position in its snapshot */
    size_t *picks, capacity;
    bool warned;
    nff_snapshot whole, kept, rest;
} masker;

static int compare_sizes(const void *a, const void *b) {
    const size_t left = *(const size_t *)a, right = *(const size_t *)b;
    return (left > right) - (left < right);
}

/* Removes from `found` the sites that are nearest to no sensor. */
static bool keep_nearest(const nff_sites *sensors, const nff_sites *sites, candidates *found,
                         nff_error *error) {
    if (sensors->dim != sites->dim)
        return nff_fail(error, "--at is %zu-D but the field is %zu-D", sensors->dim, sites->dim);
    nff_pool pool = {0};
    size_t *nearest = NFF_NEW(&pool, size_t, sensors->count);
    bool *taken = NFF_NEW(&pool, bool, sites->count);
    const bool ok = nff_pool_ok(&pool, error) &&
                    nff_nearest_points(sites->coords, sites->count, sites->dim, sensors->coords,
                                       sensors->count, nearest, error);
    for (size_t s = 0; ok && s < sensors->count; s++)
        taken[nearest[s]] = true;
    found->count = 0;
    for (size_t i = 0; ok && i < sites->count; i++)
        if (taken[found->sites[i]])
            found->sites[found->count++] = found->sites[i];
    nff_pool_free(&pool);
    return ok;
}

/* The layout, moved to the extent of `sites`. */
static nff_sites *lay_sensors(masker *m, const nff_sites *sites, nff_error *error) {
    const size_t dim = sites->dim;
    if (!m->layout || m->layout->dim != dim) {
        nff_sites_release(m->layout);
        m->layout = nff_sensor_layout(dim, &m->network->sensors, error);
    }
    nff_sites *sensors = m->layout ? nff_sites_new(m->layout->count, dim, NULL, error) : NULL;
    const nff_box box = nff_box_around(sites->coords, sites->count, dim);
    for (size_t i = 0; sensors && i < sensors->count * dim; i++) {
        const double share = m->layout->coords[i];
        sensors->coords[i] = (1 - share) * box.lower[i % dim] + share * box.upper[i % dim];
    }
    return sensors;
}

static bool find_candidates(masker *m, const nff_sites *sites, candidates *found,
                            nff_error *error) {
    free(found->sites);
    *found = (candidates){sites->serial, sites->count,
                          nff_order_points(sites->coords, sites->count, sites->dim, error)};
    if (!found->sites || m->network->moving)
        return found->sites != NULL;
    if (m->network->at)
        return keep_nearest(m->network->at, sites, found, error);
    nff_sites *sensors = lay_sensors(m, sites, error);
    const bool ok = sensors && keep_nearest(sensors, sites, found, error);
    nff_sites_release(sensors);
    return ok;
}

/* Floyd's algorithm, in time that does not grow with `limit`: `count` distinct numbers below it.
 * `taken` is `limit` zeros, before and after. */
static void pick_distinct(nff_rng *rng, size_t limit, size_t count, size_t *taken, size_t *picks) {
    for (size_t i = 0; i < count; i++) {
        const size_t last = limit - count + i, pick = nff_rng_below(rng, last + 1);
        picks[i] = taken[pick] ? last : pick;
        taken[picks[i]] = 1;
    }
    for (size_t i = 0; i < count; i++)
        taken[picks[i]] = 0;
}

static bool add_readings(const nff_field *field, const candidates *from, size_t *picks,
                         size_t count, double noise, nff_rng *rng, nff_snapshot *target,
                         nff_error *error) {
    if (count == 0)
        return true;
    const size_t dim = field->sites->dim;
    nff_sites *sites = nff_sites_new(count, dim, NULL, error);
    double *values = sites ? nff_snapshot_add(target, field->name, sites, error) : NULL;
    qsort(picks, count, sizeof *picks, compare_sizes);
    bool ok = values != NULL;
    for (size_t i = 0; ok && i < count; i++) {
        const size_t site = from->sites[picks[i]];
        memcpy(sites->coords + i * dim, field->sites->coords + site * dim, dim * sizeof(double));
        values[i] = field->values[site] + (noise > 0 ? noise * nff_rng_normal(rng) : 0);
        ok = nff_snapshot_censor(target, i, nff_field_side(field, site), error);
    }
    nff_sites_release(sites);
    return ok;
}

static bool sense_field(masker *m, size_t position, uint64_t identity, nff_error *error) {
    const nff_mask_settings *network = m->network;
    const nff_field *field = &m->whole.fields[position];
    candidates *from = &m->cache[position];
    if (from->serial != field->sites->serial && !find_candidates(m, field->sites, from, error))
        return false;
    if (m->capacity < from->count) {
        free(m->picks);
        m->capacity = from->count;
        m->picks = calloc(2 * m->capacity, sizeof *m->picks);
        if (!m->picks)
            return nff_out_of_memory(error);
    }
    const size_t count = nff_min(m->wanted, from->count);
    if (count < m->wanted && !m->warned) {
        nff_warn("snapshot %s: the %zu sensors of field %s find only %zu distinct sites",
                 m->whole.name, m->wanted, field->name, count);
        m->warned = true;
    }
    const size_t keep =
        network->keep == NFF_KEEP_HALF ? (count + 1) / 2 : nff_min(network->keep, count);
    const uint64_t key = nff_key(nff_key_text(network->seed, "mask-sensors"), field->sites->count);
    const uint64_t own_key = nff_key_text(key, field->name);
    nff_rng choice = nff_rng_stream(network->together ? key : own_key, identity);
    nff_rng noise = nff_rng_stream(nff_key_text(own_key, "noise"), identity);
    pick_distinct(&choice, from->count, count, m->picks + m->capacity, m->picks);
    nff_rng_shuffle(&choice, m->picks, count, keep);
    return add_readings(field, from, m->picks, keep, network->noise, &noise, &m->kept, error) &&
           add_readings(field, from, m->picks + keep, count - keep, network->noise, &noise,
                        &m->rest, error);
}

static bool mask_snapshot(masker *m, uint64_t identity, nff_error *error) {
    m->kept.lonlat = m->rest.lonlat = m->whole.lonlat;
    if (!nff_snapshot_reset(&m->kept, m->whole.name, m->whole.draw, error) ||
        !nff_snapshot_reset(&m->rest, m->whole.name, m->whole.draw, error))
        return false;
    for (size_t f = 0; f < m->whole.field_count; f++) {
        const nff_field *field = &m->whole.fields[f];
        const bool named = nff_selection_meet(&m->fields, field->name);
        if (nff_selection_meet(&m->dropped, field->name) || field->sites->count == 0)
            continue;
        if (m->network->senses && (named || m->fields.names.count == 0)) {
            if (!sense_field(m, f, identity, error))
                return nff_fail_in(error, "snapshot %s, field %s", m->whole.name, field->name);
            continue;
        }
        if (!nff_snapshot_add_copy(&m->kept, field, error))
            return false;
    }
    return true;
}

static bool mask_all(masker *m, nff_reader *input, nff_writer *output, nff_writer *rest,
                     nff_error *error) {
    const char *source = nff_reader_name(input);
    nff_identities identities = {0};
    size_t read = 0, written = 0;
    for (bool found = false;; nff_progress(-1, "%zu snapshots", ++read)) {
        if (!nff_reader_next(input, &m->whole, &found, error))
            return false;
        if (!found)
            break;
        if (!mask_snapshot(m, nff_next_identity(&identities, &m->whole), error))
            return nff_fail_in(error, "%s", source);
        if ((m->kept.field_count > 0 && !nff_writer_put(output, &m->kept, error)) ||
            (m->rest.field_count > 0 && rest && !nff_writer_put(rest, &m->rest, error)))
            return false;
        written += m->kept.field_count > 0;
    }
    /* A shard may well be empty. */
    return read == 0 || (nff_selection_check(&m->fields, source, error) &&
                         nff_selection_check(&m->dropped, source, error) &&
                         (written > 0 || nff_fail(error, "%s: no readings are left", source)));
}

bool nff_mask(const nff_mask_settings *network, nff_reader *input, nff_writer *output,
              nff_writer *rest, nff_error *error) {
    masker m = {.network = network,
                .wanted = network->at ? network->at->count : 1,
                .fields = {.names = network->fields},
                .dropped = {.names = network->dropped}};
    for (size_t d = 0; !network->at && d < network->sensors.dim; d++)
        m.wanted *= network->sensors.count[d];
    if (network->keep != NFF_KEEP_HALF && network->keep > m.wanted)
        return nff_misuse(error, "--keep %zu is more than the %zu sensors", network->keep,
                          m.wanted);
    const bool ok = mask_all(&m, input, output, rest, error);
    for (size_t f = 0; f < NFF_MAX_FIELDS; f++)
        free(m.cache[f].sites);
    free(m.picks);
    nff_sites_release(m.layout);
    nff_snapshot_free(&m.whole);
    nff_snapshot_free(&m.kept);
    nff_snapshot_free(&m.rest);
    return ok;
}
