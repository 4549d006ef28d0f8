/* Errors as values. A function that can fail returns false or NULL and fills its last argument. */
#ifndef NFF_BASE_ERROR_H
#define NFF_BASE_ERROR_H

#include <stdbool.h>

#define NFF_PRINTF(text, first) __attribute__((format(printf, text, first)))

/* The values are the tools' exit codes. */
typedef enum { NFF_SUCCESS = 0, NFF_FAILURE = 1, NFF_MISUSE = 2 } nff_status;

typedef struct {
    nff_status status;
    char message[1024]; /* one line, without the tool's name */
} nff_error;

void nff_error_set(nff_error *error, nff_status status, const char *format, ...) NFF_PRINTF(3, 4);

/* Puts "context: " before the message. */
void nff_error_prefix(nff_error *error, const char *format, ...) NFF_PRINTF(2, 3);

/* Each is false, so that `return nff_fail(error, ...)` ends a function. */
#define nff_fail(error, ...) (nff_error_set(error, NFF_FAILURE, __VA_ARGS__), false)
#define nff_misuse(error, ...) (nff_error_set(error, NFF_MISUSE, __VA_ARGS__), false)
#define nff_fail_in(error, ...) (nff_error_prefix(error, __VA_ARGS__), false)
#define nff_out_of_memory(error) nff_fail(error, "out of memory")

/* Replaces control characters, so that text from a file can neither break a line nor drive a
 * terminal. */
void nff_make_printable(char *text);

#endif
