#include "plot/gnuplot.h"

#include "base/descriptor.h"
#include "base/host.h"
#include "base/pool.h"
#include "io/file/file.h"
#include "io/file/utf8.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

enum { READ_BYTES = 1 << 16 };

/* The bytes of the character that starts `text`, or 0 if it is not one that XML allows. */
static size_t character_size(const char *text) {
    if (strncmp(text, "\xef\xbf\xbe", 3) == 0 || strncmp(text, "\xef\xbf\xbf", 3) == 0)
        return 0;
    for (size_t size = 1; size <= 4 && text[size - 1]; size++)
        if (nff_is_utf8(text, size))
            return size;
    return 0;
}

static bool is_control(const unsigned char *c) {
    return c[0] < ' ' || c[0] == 127 || (c[0] == 0xc2 && c[1] < 0xa0);
}

/* All but letters are written in octal, so that gnuplot's scanner never sees a quote, a backquote
 * or a macro. Digits are too, since one could lengthen the escape before it. */
static void put_character(FILE *script, const unsigned char *c, size_t size) {
    if (size == 0)
        fputs("\\357\\277\\275", script); /* U+FFFD, the replacement character */
    else if (is_control(c))
        fputc(' ', script);
    else if (*c < 128 && isalpha(*c))
        fputc(*c, script);
    else
        for (size_t i = 0; i < size; i++)
            fprintf(script, "\\%03o", c[i]);
}

/* The SVG terminal lets "&#x" and "]]>" through as markup, so there they are given by number. */
static void put_escaped(FILE *script, const char *text, bool is_format) {
    for (const char *c = text; *c;) {
        const size_t size = character_size(c);
        if (strncmp(c, "&#x", 3) == 0 || (*c == '>' && c > text && c[-1] == ']'))
            fprintf(script, "\".(GPVAL_TERM eq 'svg' ? '&#x%x;' : '%c').\"", (unsigned)*c, *c);
        else
            put_character(script, (const unsigned char *)c, size);
        if (is_format && *c == '%')
            fputc('%', script);
        c += nff_max(1, size);
    }
}

void nff_gnuplot_text(FILE *script, const char *first, const char *second, const char *third) {
    const char *const parts[] = {first, second, third}, *separator = "";
    fputc('"', script);
    for (size_t i = 0; i < 3; i++) {
        if (parts[i] && *parts[i]) {
            fputs(separator, script);
            put_escaped(script, parts[i], false);
            separator = ", ";
        }
    }
    fputc('"', script);
}

void nff_gnuplot_tick(FILE *script, const char *text) {
    fputc('"', script);
    put_escaped(script, text, true);
    fputc('"', script);
}

/* Returns 0 or an error number. `files` become standard input, output and error. The script is
 * named as a file, since gnuplot reads plain standard input one byte at a time. */
static int start(const int files[3], pid_t *child) {
    char program[] = "gnuplot", no_start_up_files[] = "--default-settings", script[] = "/dev/stdin";
    char *const arguments[] = {program, no_start_up_files, script, NULL};
    unsetenv("GNUTERM"); /* it would stop at a terminal that it lacks, though we never use it */
    posix_spawn_file_actions_t actions;
    int failure = posix_spawn_file_actions_init(&actions);
    if (failure)
        return failure;
    for (int i = 0; !failure && i < 3; i++)
        failure = posix_spawn_file_actions_adddup2(&actions, files[i], i);
    if (!failure)
        failure = posix_spawnp(child, program, &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    return failure;
}

/* gnuplot's last line is the cause. Short of memory, it and its libraries fail in many ways. */
static bool explain(FILE *messages, nff_error *error) {
    char line[256], cause[256] = "it gave no reason";
    fseek(messages, 0, SEEK_SET);
    while (fgets(line, sizeof line, messages)) {
        line[strcspn(line, "\n")] = '\0';
        const char *text = line + strspn(line, " \t");
        if (*text)
            snprintf(cause, sizeof cause, "%s", text);
    }
    return nff_fail(error, "gnuplot failed%s: %s",
                    nff_memory_cap() < SIZE_MAX ? ", perhaps out of memory under ulimit" : "",
                    cause);
}

typedef struct {
    char *bytes;
    size_t size, capacity;
} buffer;

static bool read_to_end(int descriptor, buffer *picture, nff_error *error) {
    for (ssize_t count = 1; count > 0; picture->size += (size_t)count) {
        char *bytes = nff_grow(picture->bytes, &picture->capacity, picture->size + READ_BYTES, 1);
        if (!bytes)
            return nff_out_of_memory(error);
        picture->bytes = bytes;
        if ((count = nff_read_some(descriptor, bytes + picture->size, READ_BYTES)) < 0)
            return nff_fail(error, "reading from gnuplot: %s", strerror(errno));
    }
    return true;
}

static bool succeeded(pid_t child) {
    int status = 0;
    while (waitpid(child, &status, 0) < 0)
        if (errno != EINTR)
            return false;
    return WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

static bool fail_to_start(int failure, nff_error *error) {
    if (failure == ENOENT)
        return nff_fail(error, "gnuplot is not installed; its package is gnuplot-nox on Debian "
                               "and Ubuntu, and gnuplot elsewhere");
    return nff_fail(error, "cannot run gnuplot: %s", strerror(failure));
}

/* The picture comes through a pipe, because gnuplot exits 0 even if a write to a file fails. */
static bool draw(FILE *script, FILE *messages, buffer *picture, nff_error *error) {
    int ends[2];
    if (pipe(ends) != 0)
        return fail_to_start(errno, error);
    fcntl(ends[0], F_SETFD, FD_CLOEXEC);
    pid_t child = 0;
    const int failure = start((const int[]){fileno(script), ends[1], fileno(messages)}, &child);
    close(ends[1]);
    const bool whole =
        failure ? fail_to_start(failure, error) : read_to_end(ends[0], picture, error);
    close(ends[0]);
    const bool drawn = !failure && succeeded(child) && picture->size > 0;
    return whole && (drawn || explain(messages, error));
}

bool nff_gnuplot_run(FILE *script, nff_output *output, nff_error *error) {
    if (fflush(script) != 0 || ferror(script) || lseek(fileno(script), 0, SEEK_SET) != 0)
        return nff_fail(error, "temporary file for gnuplot: %s; see TMPDIR", strerror(errno));
    FILE *messages = nff_scratch_file(error);
    if (!messages)
        return false;
    buffer picture = {0};
    const bool ok = draw(script, messages, &picture, error) &&
                    nff_output_write(output, picture.bytes, picture.size, error);
    free(picture.bytes);
    fclose(messages);
    return ok;
}
