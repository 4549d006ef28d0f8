/* Threads that cannot change a result: work is cut into jobs that do not depend on the thread
 * count, and whatever is added up or written is taken in job order. */
#ifndef NFF_BASE_PARALLEL_H
#define NFF_BASE_PARALLEL_H

#include "base/error.h"

#include <stddef.h>

/* Call once, first. Sets the thread count (0: OMP_NUM_THREADS, or one per core), less any that a
 * memory cap or BLAS cannot bear. Turns off GSL's aborting
 * error handler. */
void nff_runtime_start(size_t threads);

size_t nff_thread_count(void);

/* `worker`, below nff_thread_count(), indexes scratch that no other running job uses. */
typedef bool nff_job(void *context, size_t job, size_t worker, nff_error *error);

/* Runs jobs 0 to count − 1 in any order. The error is that of the lowest job that failed. Inside
 * another job it runs them in turn, as worker 0. */
bool nff_parallel_for(size_t count, nff_job *run, void *context, nff_error *error);

/* A stream of jobs. One worker takes a job through all three stages: `take` and `give` run one at
 * a time and in job order, and `work` runs beside anything. */
typedef struct {
    bool (*take)(void *context, size_t job, size_t worker, bool *found, nff_error *error);
    nff_job *work;
    nff_job *give;
} nff_stages;

/* Runs until `take` finds nothing, on at most `workers` threads. Every job before the first that
 * fails is given, and none after it. */
bool nff_parallel_stream(const nff_stages *stages, size_t workers, void *context, nff_error *error);

#endif
