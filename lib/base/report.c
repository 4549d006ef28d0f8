#include "base/report.h"

#include "base/descriptor.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static const double redraw_seconds = 0.25;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    const char *tool;
    bool quiet, muted, interactive, line_drawn;
    double started, redrawn;
    const char *stage;
    size_t stage_number, stage_count, warning_count;
    struct {
        const char *format;
        size_t stage_number;
    } warnings[64];
} report = {.tool = "nff"};

double nff_now(void) {
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void nff_report_start(const char *tool, bool quiet) {
    report.tool = tool;
    report.quiet = quiet;
    report.interactive = !quiet && isatty(STDERR_FILENO);
}

/* A failure here has nowhere to be told. */
NFF_PRINTF(1, 2) static void say(const char *format, ...) {
    char text[1200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    nff_write_all(STDERR_FILENO, text, strlen(text));
}

void nff_progress_clear(void) {
    pthread_mutex_lock(&lock);
    if (report.line_drawn)
        say("\r\033[K");
    report.line_drawn = false;
    report.started = report.stage ? report.started : 0;
    pthread_mutex_unlock(&lock);
}

static void print_line(const char *label, char *text) {
    nff_make_printable(text);
    pthread_mutex_lock(&lock);
    say("%s%s: %s%s\n", report.line_drawn ? "\r\033[K" : "", report.tool, label, text);
    report.line_drawn = false;
    pthread_mutex_unlock(&lock);
}

NFF_PRINTF(2, 0) static void print_formatted(const char *label, const char *format, va_list list) {
    char text[1024];
    vsnprintf(text, sizeof text, format, list);
    print_line(label, text);
}

void nff_report_stage(const char *name, size_t number, size_t count) {
    report.stage = name;
    report.stage_number = number;
    report.stage_count = count;
}

static bool is_from_earlier_stage(const char *format) {
    pthread_mutex_lock(&lock);
    size_t i = 0;
    while (i < report.warning_count && report.warnings[i].format != format)
        i++;
    if (i == report.warning_count && i < sizeof report.warnings / sizeof *report.warnings) {
        report.warnings[i].format = format;
        report.warnings[report.warning_count++].stage_number = report.stage_number;
    }
    const bool earlier =
        i < report.warning_count && report.warnings[i].stage_number < report.stage_number;
    pthread_mutex_unlock(&lock);
    return earlier;
}

void nff_report_mute(bool muted) {
    report.muted = muted;
}

void nff_warn(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (!report.quiet && !report.muted && !(report.stage && is_from_earlier_stage(format)))
        print_formatted("warning: ", format, arguments);
    va_end(arguments);
}

void nff_note(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (report.interactive)
        print_formatted("", format, arguments);
    va_end(arguments);
}

void nff_report_error(const nff_error *error) {
    nff_error copy = *error;
    print_line("", copy.message);
}

void nff_exit_out_of_memory(const char *cause) {
    nff_error error;
    nff_error_set(&error, NFF_FAILURE, "out of memory: %s; see ulimit -v", cause);
    nff_report_error(&error);
    quick_exit(NFF_FAILURE);
}

void nff_progress(double fraction, const char *format, ...) {
    if (!report.interactive)
        return;
    pthread_mutex_lock(&lock);
    const double now = nff_now();
    if (report.started == 0)
        report.started = report.redrawn = now;
    if (now - report.redrawn >= redraw_seconds) {
        char text[96];
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(text, sizeof text, format, arguments);
        va_end(arguments);
        nff_make_printable(text);
        say("\r\033[K%s: ", report.tool);
        if (report.stage) {
            say("%s %zu of %zu: ", report.stage, report.stage_number, report.stage_count);
            fraction = (double)(report.stage_number - 1) / (double)report.stage_count;
        }
        say("%s", text);
        if (fraction > 0 && fraction <= 1)
            say(", %.0f%%, %.0f s left", 100 * fraction,
                (now - report.started) * (1 - fraction) / fraction);
        report.line_drawn = true;
        report.redrawn = now;
    }
    pthread_mutex_unlock(&lock);
}
