#include "base/loading.h"

#include "base/host.h"
#include "base/pool.h"
#include "base/report.h"

#include <sched.h>
#include <string.h>
#include <sys/resource.h>

#ifdef __GLIBC__

/* Enough for the libraries' constructors, some of which crash if an allocation fails. */
enum { STARTING_BYTES = 1 << 20 };

/* The deepest stack, that of a fit, stays under 400 KB. */
enum { STACK_BYTES = 1 << 19 };

static cpu_set_t allowed;

__attribute__((noinline)) static char touch_stack(void) {
    volatile char depth[STACK_BYTES];
    return depth[0] = 0;
}

/* A stack that cannot grow under a memory cap is a crash, so it grows while there is room. */
static void reserve_stack(void) {
    struct rlimit stack;
    if (getrlimit(RLIMIT_STACK, &stack) == 0 && stack.rlim_cur >= (rlim_t)4 * STACK_BYTES)
        touch_stack();
}

static void keep_to_one_core(void) {
    const int core = sched_getcpu();
    if (core < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return;
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)core, &one);
    sched_setaffinity(0, sizeof one, &one);
}

/* setenv does not work yet, but an entry can be replaced. */
static void cancel_binding(char **environment) {
    static const char *const names[] = {"OMP_PROC_BIND=", "OMP_PLACES=", "GOMP_CPU_AFFINITY="};
    static char unbound[] = "OMP_PROC_BIND=false";
    for (; *environment; environment++)
        for (size_t i = 0; i < NFF_LENGTH(names); i++)
            if (strncmp(*environment, names[i], strlen(names[i])) == 0)
                *environment = unbound;
}

static void before_libraries(int argc, char **argv, char **environment) {
    const char *slash = argc > 0 ? strrchr(argv[0], '/') : NULL;
    if (argc > 0)
        nff_report_start(slash ? slash + 1 : argv[0], true);
    if (!nff_has_room(STARTING_BYTES + STACK_BYTES))
        nff_exit_out_of_memory("the tool cannot start");
    reserve_stack();
    cancel_binding(environment);
    keep_to_one_core();
}

__attribute__((section(".preinit_array"),
               used)) static void (*const first)(int, char **, char **) = before_libraries;

void nff_restore_cores(void) {
    if (CPU_COUNT(&allowed) > 0)
        sched_setaffinity(0, sizeof allowed, &allowed);
}

#else

void nff_restore_cores(void) {
}

#endif
