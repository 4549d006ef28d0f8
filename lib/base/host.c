#include "base/host.h"

#include "base/pool.h"

#include <limits.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

/* The first number in a file, and the second through `second`. 0 stands for what is not there. */
static long long read_numbers(const char *folder, const char *name, long long *second) {
    char path[PATH_MAX + 32], line[64] = "", *rest = NULL;
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "r");
    if (!file)
        return 0;
    const long long first = fgets(line, sizeof line, file) ? strtoll(line, &rest, 10) : 0;
    fclose(file);
    if (rest && second)
        *second = strtoll(rest, NULL, 10);
    return first;
}

/* Version 2 of control groups has one file, and version 1 has two. */
static size_t quota_in(const char *folder) {
    long long period = 0, quota = read_numbers(folder, "cpu.max", &period);
    if (quota <= 0 && (quota = read_numbers(folder, "cpu.cfs_quota_us", NULL)) > 0)
        period = read_numbers(folder, "cpu.cfs_period_us", NULL);
    return quota > 0 && period > 0 ? (size_t)((quota - 1) / period + 1) : SIZE_MAX;
}

/* A container may see its own group at the top of the mount, under none of the names below it. */
static size_t quota_along(const char *mounts, const char *controllers, const char *group) {
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s/%s%s", mounts, controllers, group);
    size_t least = SIZE_MAX;
    for (char *end = folder + strlen(folder); end; end = strrchr(folder + strlen(mounts), '/')) {
        *end = '\0';
        least = nff_min(least, quota_in(folder));
    }
    return least;
}

size_t nff_cpu_quota(const char *memberships, const char *mounts) {
    FILE *file = fopen(memberships, "r");
    if (!file)
        return SIZE_MAX;
    size_t least = SIZE_MAX;
    /* A line is NUMBER:CONTROLLERS:GROUP, without controllers in version 2. */
    for (char line[PATH_MAX / 2]; fgets(line, sizeof line, file);) {
        line[strcspn(line, "\n")] = '\0';
        char *controllers = strchr(line, ':');
        char *group = controllers ? strchr(++controllers, ':') : NULL;
        if (!group)
            continue;
        *group++ = '\0';
        if (!*controllers || strstr(controllers, "cpu"))
            least = nff_min(least, quota_along(mounts, controllers, group));
    }
    fclose(file);
    return least;
}

size_t nff_core_count(void) {
    long cores = sysconf(_SC_NPROCESSORS_ONLN);
#ifdef CPU_COUNT
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        cores = CPU_COUNT(&allowed);
#endif
    return nff_min(cores > 1 ? (size_t)cores : 1,
                   nff_cpu_quota("/proc/self/cgroup", "/sys/fs/cgroup"));
}

size_t nff_memory_cap(void) {
    struct rlimit space, data;
    if (getrlimit(RLIMIT_AS, &space) != 0 || getrlimit(RLIMIT_DATA, &data) != 0)
        return SIZE_MAX;
    const rlim_t cap = space.rlim_cur < data.rlim_cur ? space.rlim_cur : data.rlim_cur;
    return cap == RLIM_INFINITY ? SIZE_MAX : (size_t)cap;
}

bool nff_has_room(size_t bytes) {
    void *room = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return room != MAP_FAILED && munmap(room, bytes) == 0;
}
