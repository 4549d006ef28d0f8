/* The cores and the memory that the system, a container or a scheduler allows this process. */
#ifndef NFF_BASE_HOST_H
#define NFF_BASE_HOST_H

#include <stdbool.h>
#include <stddef.h>

/* The cores that it may run on, or fewer under a CPU quota. At least 1. */
size_t nff_core_count(void);

/* The least quota of its control groups and their parents, in cores rounded up, or SIZE_MAX.
 * `memberships` is /proc/self/cgroup, and `mounts` is /sys/fs/cgroup. */
size_t nff_cpu_quota(const char *memberships, const char *mounts);

/* The lesser of `ulimit -v` and `ulimit -d` in bytes, or SIZE_MAX. */
size_t nff_memory_cap(void);

/* Whether so many more bytes could be mapped now. */
bool nff_has_room(size_t bytes);

#endif
