#include "base/parallel.h"

#include "base/blas.h"
#include "base/host.h"
#include "base/limits.h"
#include "base/pool.h"
#include "base/thread_pool.h"

#include <gsl/gsl_errno.h>
#include <pthread.h>
#include <stdlib.h>

/* A thread's stack, malloc arena and BLAS buffer take up to 256 MiB of address space. Under a cap,
 * as much again is left for the work. */
enum { CAP_PER_THREAD = 512 << 20 };

static size_t thread_count = 1;

static size_t default_thread_count(void) {
    const char *setting = getenv("OMP_NUM_THREADS");
    const long asked = setting ? strtol(setting, NULL, 10) : 0;
    return asked > 0 ? (size_t)asked : nff_core_count();
}

void nff_runtime_start(size_t threads) {
    const size_t most = nff_min(nff_max(1, nff_memory_cap() / CAP_PER_THREAD), NFF_MAX_THREADS);
    thread_count = nff_blas_admit(nff_min(threads ? threads : default_thread_count(), most));
    gsl_set_error_handler_off();
}

size_t nff_thread_count(void) {
    return thread_count;
}

bool nff_parallel_for(size_t count, nff_job *run, void *context, nff_error *error) {
    if (count < 2 || thread_count == 1 || nff_thread_pool_is_working()) {
        for (size_t job = 0; job < count; job++)
            if (!run(context, job, 0, error))
                return false;
        return true;
    }
    return nff_thread_pool_run(thread_count, count, run, context, error);
}

typedef struct {
    const nff_stages *stages;
    void *context;
    nff_error *error;
    pthread_mutex_t taking, giving;
    pthread_cond_t turn;
    size_t taken, given;
    bool exhausted, failed;
} job_stream;

static void stop_taking(job_stream *stream) {
    pthread_mutex_lock(&stream->taking);
    stream->exhausted = true;
    pthread_mutex_unlock(&stream->taking);
}

/* False when this worker has nothing more to do. */
static bool run_next_job(job_stream *stream, size_t worker) {
    nff_error cause;
    bool found = false;
    pthread_mutex_lock(&stream->taking);
    const size_t job = stream->taken++;
    bool ok =
        stream->exhausted || stream->stages->take(stream->context, job, worker, &found, &cause);
    stream->exhausted = !ok || !found;
    pthread_mutex_unlock(&stream->taking);
    if (ok && !found)
        return false;

    ok = ok && stream->stages->work(stream->context, job, worker, &cause);

    pthread_mutex_lock(&stream->giving);
    while (stream->given != job)
        pthread_cond_wait(&stream->turn, &stream->giving);
    if (!stream->failed && !(ok && stream->stages->give(stream->context, job, worker, &cause))) {
        stream->failed = true;
        *stream->error = cause;
    }
    const bool failed = stream->failed;
    stream->given++;
    pthread_cond_broadcast(&stream->turn);
    pthread_mutex_unlock(&stream->giving);
    if (failed)
        stop_taking(stream);
    return !failed;
}

static bool run_jobs(void *stream, size_t job, size_t worker, nff_error *error) {
    (void)job, (void)error;
    while (run_next_job(stream, worker))
        continue;
    return true;
}

bool nff_parallel_stream(const nff_stages *stages, size_t workers, void *context,
                         nff_error *error) {
    job_stream stream = {.stages = stages,
                         .context = context,
                         .error = error,
                         .taking = PTHREAD_MUTEX_INITIALIZER,
                         .giving = PTHREAD_MUTEX_INITIALIZER,
                         .turn = PTHREAD_COND_INITIALIZER};
    const size_t threads = nff_max(1, nff_min(workers, thread_count));
    return nff_parallel_for(threads, run_jobs, &stream, error) && !stream.failed;
}
