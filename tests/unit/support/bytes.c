#include "bytes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

static FILE *file;

const char *bytes_as_file(const void *bytes, size_t size) {
    static char path[32];
    file = file ? file : tmpfile();
    if (!file || ftruncate(fileno(file), 0) != 0 ||
        pwrite(fileno(file), bytes, size, 0) != (ssize_t)size ||
        lseek(fileno(file), 0, SEEK_SET) != 0)
        abort();
    snprintf(path, sizeof path, "/dev/fd/%d", fileno(file));
    return path;
}

unsigned char *bytes_of_file(size_t *size) {
    const off_t end = lseek(fileno(file), 0, SEEK_END);
    unsigned char *bytes = end >= 0 ? calloc((size_t)end + 1, 1) : NULL;
    if (!bytes || pread(fileno(file), bytes, (size_t)end, 0) != end)
        abort();
    *size = (size_t)end;
    return bytes;
}

void bytes_reseal(unsigned char *bytes, size_t size) {
    static const char key[] = "\243crc\304\004", header[] = "\244type\243nff";
    const size_t key_size = sizeof key - 1, header_size = sizeof header - 1;
    uLong crc = 0;
    for (size_t start = 0, end = key_size; end + 4 <= size; end++) {
        if (memcmp(bytes + end - key_size, key, key_size) != 0)
            continue;
        if (end - start > header_size && memcmp(bytes + start + 1, header, header_size) == 0)
            crc = 0;
        crc = crc32(crc, bytes + start, (uInt)(end - start));
        for (size_t i = 0; i < 4; i++)
            bytes[end + i] = (unsigned char)(crc >> 8 * i);
        start = end + 4;
        end = start + key_size - 1;
    }
}
