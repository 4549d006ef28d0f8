#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

void nff_make_printable(char *text) {
    for (; *text; text++)
        if ((unsigned char)*text < ' ' || *text == '\x7f')
            *text = '?';
}

void nff_error_set(nff_error *error, nff_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    nff_make_printable(error->message);
    error->status = status;
}

void nff_error_prefix(nff_error *error, const char *format, ...) {
    const nff_error cause = *error;
    char context[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(context, sizeof context, format, arguments);
    va_end(arguments);
    nff_error_set(error, cause.status, "%s: %s", context, cause.message);
}
