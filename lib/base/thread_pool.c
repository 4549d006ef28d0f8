#include "base/thread_pool.h"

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
} crew = {.lock = PTHREAD_MUTEX_INITIALIZER,
          .posted = PTHREAD_COND_INITIALIZER,
          .finished = PTHREAD_COND_INITIALIZER};

static _Thread_local bool working;

bool nff_crew_is_working(void) {
    return working;
}

static void await(const _Atomic uint64_t *counter, uint64_t least, pthread_cond_t *signal) {
    const double start = nff_now();
    while (*counter < least && nff_now() - start < patience_seconds)
        sched_yield();
    if (*counter >= least)
        return;
    pthread_mutex_lock(&crew.lock);
    while (*counter < least)
        pthread_cond_wait(signal, &crew.lock);
    pthread_mutex_unlock(&crew.lock);
}

/* Takes jobs until none is left, and returns the number of the list that it saw last. */
static uint64_t take_jobs(size_t worker) {
    working = true;
    pthread_mutex_lock(&crew.lock);
    while (crew.next < crew.count && worker < crew.count) {
        const size_t job = crew.next++;
        nff_error cause;
        pthread_mutex_unlock(&crew.lock);
        const bool ok = crew.run(crew.context, job, worker, &cause);
        pthread_mutex_lock(&crew.lock);
        if (!ok && job < crew.first_failed) {
            crew.first_failed = job;
            *crew.error = cause;
        }
        if (--crew.unfinished == 0) {
            crew.lists_finished++;
            pthread_cond_signal(&crew.finished);
        }
    }
    const uint64_t list = crew.lists_posted;
    pthread_mutex_unlock(&crew.lock);
    working = false;
    return list;
}

static void *help(void *number) {
    for (;;)
        await(&crew.lists_posted, take_jobs(*(const size_t *)number) + 1, &crew.posted);
    return NULL;
}

/* If a thread cannot be had, the others do its share. */
static void hire(size_t helpers) {
    while (crew.helpers < helpers) {
        pthread_t thread;
        size_t *number = &crew.numbers[crew.helpers];
        *number = crew.helpers + 1;
        if (pthread_create(&thread, NULL, help, number) != 0)
            return;
        pthread_detach(thread);
        crew.helpers++;
    }
}

bool nff_crew_run(size_t threads, size_t count, nff_job *run, void *context, nff_error *error) {
    hire((threads < count ? threads : count) - 1);
    pthread_mutex_lock(&crew.lock);
    crew.run = run;
    crew.context = context;
    crew.error = error;
    crew.next = 0;
    crew.count = crew.unfinished = count;
    crew.first_failed = SIZE_MAX;
    crew.lists_posted++;
    pthread_cond_broadcast(&crew.posted);
    pthread_mutex_unlock(&crew.lock);
    await(&crew.lists_finished, take_jobs(0), &crew.finished);
    return crew.first_failed == SIZE_MAX;
}
