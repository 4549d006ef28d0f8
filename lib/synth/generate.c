#include "synth/generate.h"

#include "base/parallel.h"
#include "base/report.h"
#include "numeric/expression.h"
#include "simd/normal.h"
#include "synth/identity.h"
#include "synth/process.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { CACHED_VALUES = 16384 }; /* in a batch, so that it is written while still in cache */

typedef struct {
    nff_sites *sites;
    nff_process *process;
} placed_process;

/* One thread's batch. A generated snapshot's lane follows from its number, so it meets the same
 * arithmetic in every shard. */
typedef struct {
    size_t first, end; /* lanes in use */
    nff_snapshot snapshots[NFF_MOST_BATCH];
    uint64_t identities[NFF_MOST_BATCH];
    placed_process own; /* for sites other than the first snapshot's */
    nff_expression *map;
    double *memory;
    size_t capacity;
} batch;

typedef struct {
    const nff_recipe *recipe;
    nff_reader *input;
    nff_writer *output;
    uint64_t key;
    placed_process shared;
    bool follows_input; /* each snapshot gives its own sites */
    size_t lanes;
    size_t first, next, end, written; /* positions among all snapshots */
    nff_identities identities;
    batch *batches;
} generator;

static void clear_place(placed_process *place) {
    nff_process_free(place->process);
    nff_sites_release(place->sites);
    *place = (placed_process){0};
}

static bool set_place(placed_process *place, const nff_recipe *recipe, nff_sites *sites,
                      nff_error *error) {
    clear_place(place);
    place->process = nff_process_new(recipe->correlation, sites, error);
    place->sites = place->process ? nff_sites_retain(sites) : NULL;
    return place->process != NULL;
}

/* Those of the field with the most. */
static nff_sites *sites_of(const nff_snapshot *snapshot) {
    nff_sites *most = NULL;
    for (size_t f = 0; f < snapshot->field_count; f++)
        if (snapshot->fields[f].sites->count > (most ? most->count : 0))
            most = snapshot->fields[f].sites;
    return most;
}

/* Whichever of the domain and the grid is missing follows the other, or the input's sites. */
static nff_sites *make_grid(const nff_recipe *recipe, const nff_sites *like, nff_error *error) {
    nff_box box = recipe->domain;
    if (box.dim == 0)
        box = like ? nff_box_around(like->coords, like->count, like->dim) : (nff_box){1, {-1}, {1}};
    for (; box.dim < recipe->grid.dim && recipe->domain.dim < 2 && !like; box.dim++) {
        box.lower[box.dim] = box.lower[0];
        box.upper[box.dim] = box.upper[0];
    }
    const nff_shape shape = recipe->grid.dim ? recipe->grid : nff_default_shape(box.dim);
    for (size_t d = 0; d < box.dim; d++)
        if (box.lower[d] == box.upper[d]) {
            (void)nff_misuse(error, "the input has no extent in %c; give --domain", "xyz"[d]);
            return NULL;
        }
    return nff_sites_grid(&box, &shape, error);
}

/* `like` is the sites of the input's first snapshot, or NULL. */
static bool prepare(generator *g, nff_sites *like, nff_error *error) {
    static const char *const variables[] = {"g", "s", "x", "y", "z"};
    const nff_recipe *recipe = g->recipe;
    nff_sites *sites = g->follows_input ? nff_sites_retain(like)
                       : recipe->at     ? nff_read_sites(recipe->at, error)
                                        : make_grid(recipe, like, error);
    bool ok = sites != NULL;
    for (size_t w = 0; ok && recipe->map && w < nff_thread_count(); w++) {
        g->batches[w].map = nff_expression_new(recipe->map, variables, 2 + sites->dim, error);
        ok = g->batches[w].map || nff_fail_in(error, "--map");
    }
    ok = ok && set_place(&g->shared, recipe, sites, error);
    if (ok)
        g->lanes = nff_max(nff_process_needs_of(g->shared.process).batch,
                           nff_min(NFF_MOST_BATCH, CACHED_VALUES / sites->count));
    nff_sites_release(sites);
    return ok;
}

static bool take_new(void *context, size_t job, size_t worker, bool *found, nff_error *error) {
    (void)job, (void)error;
    generator *g = context;
    batch *b = &g->batches[worker];
    b->first = g->next % g->lanes;
    for (b->end = b->first; b->end < g->lanes && g->next < g->end; b->end++) {
        nff_snapshot_number(&b->snapshots[b->end], g->next++);
        b->identities[b->end] = nff_identity(&b->snapshots[b->end]);
    }
    *found = b->end > b->first;
    return true;
}

static bool check_input(generator *g, const nff_snapshot *snapshot, nff_error *error) {
    const char *source = nff_reader_name(g->input), *field = g->recipe->field;
    nff_sites *sites = sites_of(snapshot);
    if (nff_snapshot_find(snapshot, field))
        return nff_fail(error, "%s: snapshot %s already has a field %s; name another with --field",
                        source, snapshot->name, field);
    if (!sites && g->follows_input)
        return nff_fail(error, "%s: snapshot %s has no sites; give --grid or --at", source,
                        snapshot->name);
    if (!g->shared.process && !prepare(g, sites, error))
        return false;
    return !sites || sites->dim == g->shared.sites->dim ||
           nff_fail(error, "%s: snapshot %s is %zu-D, but field %s would be %zu-D", source,
                    snapshot->name, sites->dim, field, g->shared.sites->dim);
}

/* The input's length is unknown, so shards take its snapshots in turn. */
static bool take_input(void *context, size_t job, size_t worker, bool *found, nff_error *error) {
    (void)job;
    generator *g = context;
    batch *b = &g->batches[worker];
    const nff_shard shard = g->recipe->shard;
    b->first = b->end = 0;
    while (b->end < g->lanes && g->next < g->end) {
        nff_snapshot *snapshot = &b->snapshots[b->end];
        if (!nff_reader_next(g->input, snapshot, found, error))
            return false;
        if (!*found) {
            g->end = g->next;
            break;
        }
        if (!check_input(g, snapshot, error))
            return false;
        b->identities[b->end] = nff_next_identity(&g->identities, snapshot);
        b->end += g->next++ % shard.count == shard.number - 1;
    }
    *found = b->end > 0;
    return true;
}

/* value = map(mean + σ × standard, s, position) */
static bool add_field(const nff_recipe *recipe, nff_expression *map, nff_sites *sites,
                      const double *standard, double coin, nff_snapshot *snapshot,
                      nff_error *error) {
    double *values = nff_snapshot_add(snapshot, recipe->field, sites, error);
    if (!values)
        return false;
    const double mean = recipe->mean, sigma = recipe->sigma;
#pragma omp simd
    for (size_t i = 0; i < sites->count; i++)
        values[i] = mean + sigma * standard[i];
    if (!map)
        return true;
    nff_column columns[2 + NFF_MAX_DIM] = {{values, 1}, {&coin, 0}};
    for (size_t d = 0; d < sites->dim; d++)
        columns[2 + d] = (nff_column){sites->coords + d, sites->dim};
    nff_expression_values(map, columns, sites->count, values);
    for (size_t i = 0; i < sites->count; i++) {
        char place[NFF_POINT_TEXT];
        if (!isfinite(values[i]))
            return nff_fail(error, "--map is not finite in snapshot %s at %s, where g = %g",
                            snapshot->name,
                            nff_point_text(sites->coords + i * sites->dim, sites->dim, place),
                            mean + sigma * standard[i]);
    }
    return true;
}

/* Draws lanes [first, end), which share their sites and one batch of the process. */
static bool draw_lanes(const generator *g, batch *b, const placed_process *place, size_t first,
                       size_t end, nff_error *error) {
    const nff_process_needs needs = nff_process_needs_of(place->process);
    const size_t count = place->sites->count;
    double *noise = nff_grow(b->memory, &b->capacity,
                             needs.batch * (needs.noise + count) + needs.scratch, sizeof *noise);
    if (!noise)
        return nff_out_of_memory(error);
    b->memory = noise;
    double *fields = noise + needs.batch * needs.noise, coins[NFF_MOST_BATCH];
    if (end - first < needs.batch)
        memset(noise, 0, needs.batch * needs.noise * sizeof *noise);
    for (size_t lane = first; lane < end; lane++) {
        nff_rng rng = nff_rng_stream(g->key, b->identities[lane]);
        coins[lane] = nff_rng_below(&rng, 2) ? 1 : -1;
        nff_normal()->doubles(&rng, noise + lane % needs.batch * needs.noise, needs.noise);
    }
    bool ok =
        nff_process_colour(place->process, noise, fields + needs.batch * count, fields, error);
    for (size_t lane = first; ok && lane < end; lane++)
        ok = add_field(g->recipe, b->map, place->sites, fields + lane % needs.batch * count,
                       coins[lane], &b->snapshots[lane], error);
    return ok;
}

static bool suits(const generator *g, const placed_process *place, const nff_snapshot *snapshot) {
    return !g->follows_input || (place->sites && nff_sites_equal(place->sites, sites_of(snapshot)));
}

static bool draw_batch(void *context, size_t job, size_t worker, nff_error *error) {
    (void)job;
    const generator *g = context;
    batch *b = &g->batches[worker];
    for (size_t first = b->first, end = first; first < b->end; first = end) {
        const nff_snapshot *snapshot = &b->snapshots[first];
        const placed_process *place = suits(g, &g->shared, snapshot) ? &g->shared : &b->own;
        if (!suits(g, place, snapshot) && !set_place(&b->own, g->recipe, sites_of(snapshot), error))
            return nff_fail_in(error, "snapshot %s", snapshot->name);
        const size_t together = nff_process_needs_of(place->process).batch;
        do
            end++;
        while (end < b->end && end % together != 0 && suits(g, place, &b->snapshots[end]));
        if (!draw_lanes(g, b, place, first, end, error))
            return false;
    }
    return true;
}

static bool write_batch(void *context, size_t job, size_t worker, nff_error *error) {
    (void)job;
    generator *g = context;
    const batch *b = &g->batches[worker];
    for (size_t lane = b->first; lane < b->end; lane++)
        if (!nff_writer_put(g->output, &b->snapshots[lane], error))
            return false;
    g->written += b->end - b->first;
    nff_progress(g->input ? -1 : (double)g->written / (double)(g->end - g->first), "%zu snapshots",
                 g->written);
    return true;
}

static void free_batch(batch *b) {
    for (size_t lane = 0; lane < NFF_MOST_BATCH; lane++)
        nff_snapshot_free(&b->snapshots[lane]);
    clear_place(&b->own);
    nff_expression_free(b->map);
    free(b->memory);
}

bool nff_generate(const nff_recipe *recipe, nff_reader *input, nff_writer *output,
                  nff_error *error) {
    generator g = {
        .recipe = recipe,
        .input = input,
        .output = output,
        .key = nff_key_text(nff_key_text(recipe->seed, "gen-gp"), recipe->field),
        .follows_input = input && !recipe->at && !recipe->domain.dim && !recipe->grid.dim,
        .lanes = 1,
        .end = SIZE_MAX,
        .batches = calloc(nff_thread_count(), sizeof(batch)),
    };
    if (!g.batches)
        return nff_out_of_memory(error);
    if (!input)
        nff_shard_range(recipe->shard, recipe->count, &g.first, &g.end);
    g.next = g.first;
    const nff_stages stages = {input ? take_input : take_new, draw_batch, write_batch};
    const bool ok = (input || prepare(&g, NULL, error)) &&
                    nff_parallel_stream(&stages, nff_thread_count(), &g, error);
    for (size_t w = 0; w < nff_thread_count(); w++)
        free_batch(&g.batches[w]);
    free(g.batches);
    clear_place(&g.shared);
    return ok;
}
