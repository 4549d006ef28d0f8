#include "base/thread_pool.h"

#include "base/blas.h"
#include "base/limits.h"
#include "base/report.h"

#include <pthread.h>
#include <sched.h>
#include <stdint.h>

/* Waking a thread takes as long as a short job, so it stays awake for this long. */
static const double patience_seconds = 2e-3;

/* All changes are made under the lock. The atomics are also watched without it. */
static struct {
    pthread_mutex_t lock;
    pthread_cond_t posted, finished;
    size_t helpers, numbers[NFF_MAX_THREADS];
    nff_job *run;
    void *context;
    size_t next, count, first_failed;
    nff_error *error;
    _Atomic uint64_t lists_posted, lists_finished;
    size_t unfinished;
} workers = {.lock = PTHREAD_MUTEX_INITIALIZER,
             .posted = PTHREAD_COND_INITIALIZER,
             .finished = PTHREAD_COND_INITIALIZER};

static _Thread_local bool working;

bool nff_thread_pool_is_working(void) {
    return working;
}

static void await(const _Atomic uint64_t *counter, uint64_t least, pthread_cond_t *signal) {
    const double start = nff_now();
    while (*counter < least && nff_now() - start < patience_seconds)
        sched_yield();
    if (*counter >= least)
        return;
    pthread_mutex_lock(&workers.lock);
    while (*counter < least)
        pthread_cond_wait(signal, &workers.lock);
    pthread_mutex_unlock(&workers.lock);
}

/* Takes jobs until none is left, and returns the number of the list that it saw last. */
static uint64_t take_jobs(size_t worker) {
    working = true;
    pthread_mutex_lock(&workers.lock);
    while (workers.next < workers.count && worker < workers.count) {
        const size_t job = workers.next++;
        nff_error cause;
        pthread_mutex_unlock(&workers.lock);
        const bool ok = workers.run(workers.context, job, worker, &cause);
        pthread_mutex_lock(&workers.lock);
        if (!ok && job < workers.first_failed) {
            workers.first_failed = job;
            *workers.error = cause;
        }
        if (--workers.unfinished == 0) {
            workers.lists_finished++;
            pthread_cond_signal(&workers.finished);
        }
    }
    const uint64_t list = workers.lists_posted;
    pthread_mutex_unlock(&workers.lock);
    working = false;
    return list;
}

static void *help(void *number) {
    nff_blas_join();
    for (;;)
        await(&workers.lists_posted, take_jobs(*(const size_t *)number) + 1, &workers.posted);
    return NULL;
}

/* If a thread cannot be had, the others do its share. */
static void hire(size_t helpers) {
    while (workers.helpers < helpers) {
        pthread_t thread;
        size_t *number = &workers.numbers[workers.helpers];
        *number = workers.helpers + 1;
        if (pthread_create(&thread, NULL, help, number) != 0)
            return;
        pthread_detach(thread);
        workers.helpers++;
    }
}

bool nff_thread_pool_run(size_t threads, size_t count, nff_job *run, void *context,
                         nff_error *error) {
    hire((threads < count ? threads : count) - 1);
    pthread_mutex_lock(&workers.lock);
    workers.run = run;
    workers.context = context;
    workers.error = error;
    workers.next = 0;
    workers.count = workers.unfinished = count;
    workers.first_failed = SIZE_MAX;
    workers.lists_posted++;
    pthread_cond_broadcast(&workers.posted);
    pthread_mutex_unlock(&workers.lock);
    await(&workers.lists_finished, take_jobs(0), &workers.finished);
    return workers.first_failed == SIZE_MAX;
}
