#include "plot/gnuplot.h"

#include "io/file/file.h"

#include <ctype.h>
#include <errno.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

/* All but letters are written in octal, so that gnuplot's scanner never sees a quote, a backquote
 * or a macro. Digits are too, since one could lengthen the escape before it. The SVG terminal lets
 * "&#" through as markup, so a space parts the two. */
static void put_escaped(FILE *script, const char *text, bool is_format) {
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c < 128 && isalpha(*c))
            fputc(*c, script);
        else
            fprintf(script, "\\%03o", *c < ' ' || *c == 127 ? ' ' : *c);
        if (is_format && *c == '%')
            fputc('%', script);
        if (*c == '&' && c[1] == '#')
            fputc(' ', script);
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
static int start(FILE *const files[3], pid_t *child) {
    char program[] = "gnuplot", no_start_up_files[] = "--default-settings", script[] = "/dev/stdin";
    char *const arguments[] = {program, no_start_up_files, script, NULL};
    posix_spawn_file_actions_t actions;
    int failure = posix_spawn_file_actions_init(&actions);
    if (failure)
        return failure;
    for (int i = 0; !failure && i < 3; i++)
        failure = posix_spawn_file_actions_adddup2(&actions, fileno(files[i]), i);
    if (!failure)
        failure = posix_spawnp(child, program, &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    return failure;
}

/* gnuplot's last line is the cause. */
static bool explain(FILE *messages, nff_error *error) {
    char line[256], cause[256] = "it gave no reason";
    fseek(messages, 0, SEEK_SET);
    while (fgets(line, sizeof line, messages)) {
        line[strcspn(line, "\n")] = '\0';
        const char *text = line + strspn(line, " \t");
        if (*text)
            snprintf(cause, sizeof cause, "%s", text);
    }
    return nff_fail(error, "gnuplot failed: %s", cause);
}

static bool execute(FILE *const files[3], nff_error *error) {
    pid_t child;
    const int failure = start(files, &child);
    if (failure == ENOENT)
        return nff_fail(error, "gnuplot is not installed; its package is gnuplot-nox on Debian "
                               "and Ubuntu, and gnuplot elsewhere");
    if (failure)
        return nff_fail(error, "cannot run gnuplot: %s", strerror(failure));
    int status;
    while (waitpid(child, &status, 0) < 0)
        if (errno != EINTR)
            return nff_fail(error, "waiting for gnuplot: %s", strerror(errno));
    return (WIFEXITED(status) && WEXITSTATUS(status) == 0) || explain(files[2], error);
}

static bool fail_on_file(nff_error *error) {
    return nff_fail(error, "temporary file for gnuplot: %s", strerror(errno));
}

static bool copy_picture(FILE *picture, nff_output *output, nff_error *error) {
    char bytes[1 << 14];
    size_t total = 0;
    if (fseek(picture, 0, SEEK_SET) != 0)
        return fail_on_file(error);
    for (size_t size; (size = fread(bytes, 1, sizeof bytes, picture)) > 0; total += size)
        if (!nff_output_write(output, bytes, size, error))
            return false;
    if (ferror(picture))
        return fail_on_file(error);
    return total > 0 || nff_fail(error, "gnuplot drew nothing");
}

bool nff_gnuplot_run(FILE *script, nff_output *output, nff_error *error) {
    if (fflush(script) != 0 || ferror(script) || lseek(fileno(script), 0, SEEK_SET) != 0)
        return fail_on_file(error);
    FILE *const files[3] = {script, nff_scratch_file(error), nff_scratch_file(error)};
    const bool ok =
        files[1] && files[2] && execute(files, error) && copy_picture(files[1], output, error);
    for (size_t i = 1; i < 3; i++)
        if (files[i])
            fclose(files[i]);
    return ok;
}
