#include "base/blas.h"

#include "base/host.h"
#include "base/limits.h"
#include "base/loading.h"
#include "base/pool.h"
#include "base/report.h"

#include <cblas.h>
#include <dlfcn.h>
#include <lapacke_utils.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum {
    BUFFER_BYTES = 129 << 20, /* what OpenBLAS maps for a call, and keeps, with some slack */
    FOR_OWN_THREAD = 2,       /* how it marks a buffer for one of its own threads */
    LEAST_BUFFERS = 50,       /* its table holds this many, or twice its MAX_THREADS */
};

/* Points `function` at the libraries' own of that name, and says whether there is one. */
#define FIND(function, name) ((*(void **)&(function) = dlsym(RTLD_NEXT, name)) != NULL)

/* OpenBLAS takes its buffers through these two, and the dynamic linker gives it ours. Its own
 * retry for ever under `ulimit -v`, and have no lock in the serial build. */
void *blas_memory_alloc(int purpose);
void blas_memory_free(void *buffer);

static struct {
    pthread_mutex_t lock;
    void *(*take)(int purpose);
    void (*give_back)(void *buffer);
    size_t taken, mapped;
} buffers = {.lock = PTHREAD_MUTEX_INITIALIZER};

static bool started; /* once the libraries have */

/* A thread keeps one buffer between calls, so that most need no lock. */
static _Thread_local void *spare;

static bool find_allocator(void) {
    return buffers.take ||
           (FIND(buffers.give_back, "blas_memory_free") && FIND(buffers.take, "blas_memory_alloc"));
}

void *blas_memory_alloc(int purpose) {
    void *buffer = spare;
    spare = NULL;
    if (buffer || (purpose == FOR_OWN_THREAD && !started)) /* those threads never work */
        return buffer;
    pthread_mutex_lock(&buffers.lock);
    if (++buffers.taken > buffers.mapped && !nff_has_room(BUFFER_BYTES))
        nff_exit_out_of_memory("OpenBLAS needs 128 MiB");
    buffers.mapped = nff_max(buffers.mapped, buffers.taken);
    buffer = find_allocator() ? buffers.take(purpose) : NULL;
    pthread_mutex_unlock(&buffers.lock);
    return buffer;
}

static void release(void *buffer) {
    pthread_mutex_lock(&buffers.lock);
    buffers.taken--;
    buffers.give_back(buffer);
    pthread_mutex_unlock(&buffers.lock);
}

void blas_memory_free(void *buffer) {
    if (spare)
        release(buffer);
    else
        spare = buffer;
}

/* LAPACKE's own prints on standard output, and its callers would blame the matrix. */
void LAPACKE_xerbla(const char *name, lapack_int info) {
    if (info == LAPACK_WORK_MEMORY_ERROR || info == LAPACK_TRANSPOSE_MEMORY_ERROR)
        nff_exit_out_of_memory(name);
}

/* Mapped later, a buffer could lose its room to another thread just after the check. */
static void map_buffers(size_t count) {
    void *held[NFF_MAX_THREADS];
    for (size_t i = 0; i < count; i++)
        held[i] = blas_memory_alloc(0);
    for (size_t i = 0; i < count; i++)
        release(held[i]);
}

/* Not so if it was linked with -Bsymbolic. */
static bool calls_our_allocator(void) {
    cblas_dtrsv(CblasColMajor, CblasUpper, CblasNoTrans, CblasUnit, 1, (double[]){1}, 1,
                (double[]){1}, 1);
    return buffers.taken > 0;
}

/* Past the end of its table of buffers, OpenBLAS warns. */
static size_t most_callers(void) {
    static const char key[] = "MAX_THREADS=";
    const char *most = strstr(openblas_get_config(), key);
    if (most)
        return nff_max(LEAST_BUFFERS, 2 * strtoul(most + strlen(key), NULL, 10));
    return calls_our_allocator() ? LEAST_BUFFERS : 1; /* the serial build */
}

/* A program's constructors run after those of its libraries. */
__attribute__((constructor)) static void start(void) {
    nff_restore_cores();
    openblas_set_num_threads(1);
    nff_blas_join();
    started = true;
}

size_t nff_blas_admit(size_t threads) {
    if (threads == 1)
        return 1;
    threads = nff_min(threads, most_callers());
    if (nff_memory_cap() < SIZE_MAX && find_allocator())
        map_buffers(threads);
    return threads;
}

/* The OpenMP build asks at every call how many threads the caller may start. CHOLMOD starts four
 * whatever that is, unless no region may be active. */
void nff_blas_join(void) {
    void (*set)(int) = NULL;
    if (FIND(set, "omp_set_num_threads"))
        set(1);
    if (FIND(set, "omp_set_max_active_levels"))
        set(0);
}
