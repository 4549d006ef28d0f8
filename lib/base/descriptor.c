#include "base/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

bool nff_reserve_standard_descriptors(void) {
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
        const int wrong_way = descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY;
        if (fcntl(descriptor, F_GETFD) < 0 && open("/dev/null", wrong_way) != descriptor)
            return false;
    }
    return true;
}

/* After a call has failed: waits if that is all it takes, and says whether to call again. */
static bool may_retry(int descriptor, short event) {
    if (errno == EAGAIN && poll(&(struct pollfd){.fd = descriptor, .events = event}, 1, -1) >= 0)
        return true;
    return errno == EINTR;
}

ssize_t nff_read_some(int descriptor, void *bytes, size_t size) {
    ssize_t count = 0;
    do
        count = read(descriptor, bytes, size);
    while (count < 0 && may_retry(descriptor, POLLIN));
    return count;
}

bool nff_write_all(int descriptor, const void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        const ssize_t count = write(descriptor, (const char *)bytes + done, size - done);
        if (count >= 0)
            done += (size_t)count;
        else if (!may_retry(descriptor, POLLOUT))
            return false;
    }
    return true;
}
