/* Warnings and progress, on standard error. */
#ifndef NFF_BASE_REPORT_H
#define NFF_BASE_REPORT_H

#include "base/error.h"

#include <stddef.h>

void nff_report_start(const char *tool, bool quiet);

/* "tool: warning: ..." unless quiet. Safe from any thread. */
void nff_warn(const char *format, ...) NFF_PRINTF(1, 2);

/* While muted there are no warnings: for work that is done again. */
void nff_report_mute(bool muted);

/* "tool: ..." on a terminal only, unless quiet. */
void nff_note(const char *format, ...) NFF_PRINTF(1, 2);

void nff_report_error(const nff_error *error);

/* The only way out but through main, for a library that cannot be told that memory has run out.
 * Runs the handlers of at_quick_exit. */
_Noreturn void nff_exit_out_of_memory(const char *cause);

/* Redraws one line on a terminal, a few times a second, with the time left. `fraction` is the
 * share of the work done, or negative if that is unknown. Cheap enough to call at every step. */
void nff_progress(double fraction, const char *format, ...) NFF_PRINTF(2, 3);
void nff_progress_clear(void);

/* For work done `count` times over, from number 1: progress starts with "NAME NUMBER of COUNT", and
 * a kind of warning that an earlier stage gave is not given again. A NULL name ends the stage. */
void nff_report_stage(const char *name, size_t number, size_t count);

/* Seconds on a monotonic clock. */
double nff_now(void);

#endif
