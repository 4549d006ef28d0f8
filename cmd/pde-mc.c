#include "base/parallel.h"
#include "base/report.h"
#include "cli/tool.h"
#include "io/reader.h"
#include "io/stream/writer.h"
#include "model/equation.h"
#include "physics/propagate.h"
#include "simd/dispatch.h"

static nff_pde_flags flags;

static const nff_option options[] = {
    {"source", "EXPR", NFF_OPTION_TEXT, &flags.formula[NFF_SOURCE], .fallback = "1",
     .help = "The source f, as a formula in the position. A field f in the input takes its place."},
    NFF_PDE_OPTIONS(flags),
    {0},
};

typedef struct {
    nff_propagator *propagator;
    size_t count;
    nff_snapshot snapshots[NFF_PROPAGATE_BATCH];
} batch;

typedef struct {
    nff_reader *reader;
    nff_writer *writer;
    batch *batches; /* per worker */
    nff_box domain;
    bool ended, warned;
    size_t solved;
} job;

static bool blame_input(const job *self, nff_error *error) {
    return nff_fail_in(error, "%s", nff_reader_name(self->reader));
}

static bool read_batch(void *context, size_t index, size_t worker, bool *found, nff_error *error) {
    (void)index;
    job *self = context;
    batch *own = &self->batches[worker];
    own->count = 0;
    for (size_t wanted = 1; own->count < wanted && !self->ended; own->count++) {
        nff_snapshot *snapshot = &own->snapshots[own->count];
        if (!nff_reader_next(self->reader, snapshot, found, error))
            return false;
        self->ended = !*found;
        if (self->ended)
            break;
        const nff_field *k = nff_propagate_check(snapshot, &self->domain, error);
        if (!k)
            return blame_input(self, error);
        wanted = nff_propagate_batch(k);
        if (!self->warned && nff_snapshot_find(snapshot, "u")) {
            nff_warn("the input already has a field u, which the solution replaces");
            self->warned = true;
        }
    }
    *found = own->count > 0;
    return true;
}

static bool solve_batch(void *context, size_t index, size_t worker, nff_error *error) {
    (void)index;
    const job *self = context;
    batch *own = &self->batches[worker];
    return nff_propagate(own->propagator, own->snapshots, own->count, error) ||
           blame_input(self, error);
}

static bool write_batch(void *context, size_t index, size_t worker, nff_error *error) {
    (void)index;
    job *self = context;
    const batch *own = &self->batches[worker];
    if (self->solved == 0)
        nff_propagator_warn(own->propagator);
    for (size_t i = 0; i < own->count; i++)
        if (!nff_writer_put(self->writer, &own->snapshots[i], error))
            return false;
    self->solved += own->count;
    nff_progress(-1, "%zu snapshots solved", self->solved);
    return true;
}

static bool run(const nff_call *call, nff_error *error) {
    static const nff_stages stages = {read_batch, solve_batch, write_batch};
    const size_t workers = nff_thread_count();
    nff_pool pool = {0};
    job self = {.batches = NFF_NEW(&pool, batch, workers)};
    if (!nff_pool_ok(&pool, error))
        return false;
    nff_pde pde;
    bool ok = nff_simd_check(error) && nff_pde_read(&pde, &flags, &pool, error);
    for (size_t i = 0; ok && i < workers; i++)
        ok = (self.batches[i].propagator = nff_propagator_new(&pde, error)) != NULL;
    self.writer = ok ? nff_writer_open(call->output, error) : NULL;
    self.reader = self.writer ? nff_reader_open(call->input, error) : NULL;
    ok = self.reader && nff_parallel_stream(&stages, workers, &self, error) &&
         nff_writer_commit(self.writer, error);
    nff_reader_close(self.reader);
    nff_writer_close(self.writer);
    for (size_t i = 0; i < workers; i++) {
        nff_propagator_free(self.batches[i].propagator);
        for (size_t j = 0; j < NFF_PROPAGATE_BATCH; j++)
            nff_snapshot_free(&self.batches[i].snapshots[j]);
    }
    nff_pool_free(&pool);
    return ok;
}

int main(int argc, char **argv) {
    static const nff_tool tool = {
        .name = "pde-mc",
        .operands = "[INPUT]",
        .summary =
            "Add to each snapshot the solution u of -div(k grad u) + r = f, on the grid of k.",
        .most_operands = 1,
        .threaded = true,
        .options = options,
        .run = run};
    return nff_tool_main(&tool, argc, argv);
}
