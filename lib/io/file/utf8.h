/* Names are UTF-8 everywhere, as msgpack requires of its strings. */
#ifndef NFF_IO_FILE_UTF8_H
#define NFF_IO_FILE_UTF8_H

#include <stdbool.h>
#include <stddef.h>

/* Well formed by RFC 3629, and without NUL. */
bool nff_is_utf8(const char *text, size_t size);

#endif
