/* Reading and writing descriptors as the caller left them: closed, or set not to block. */
#ifndef NFF_BASE_DESCRIPTOR_H
#define NFF_BASE_DESCRIPTOR_H

#include <stdbool.h>
#include <sys/types.h>

/* Call first. If 0, 1 or 2 is closed, no file can then take its place, and using it still fails. */
bool nff_reserve_standard_descriptors(void);

/* As read and write, but they wait, and go on after a signal. The cause is left in errno. */
ssize_t nff_read_some(int descriptor, void *bytes, size_t size);
bool nff_write_all(int descriptor, const void *bytes, size_t size);

#endif
