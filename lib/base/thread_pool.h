/* Threads that help the caller through a list of jobs. The caller waits only for jobs that have
 * begun. An OpenMP loop waits for every thread, which on a busy machine makes a fit's thousands of
 * loops four times slower on two threads than on one. */
#ifndef NFF_BASE_THREAD_POOL_H
#define NFF_BASE_THREAD_POOL_H

#include "base/parallel.h"

/* As nff_parallel_for, on up to `threads` threads. One caller at a time. */
bool nff_thread_pool_run(size_t threads, size_t count, nff_job *run, void *context,
                         nff_error *error);

/* Whether the calling thread is inside such a job. */
bool nff_thread_pool_is_working(void);

#endif
