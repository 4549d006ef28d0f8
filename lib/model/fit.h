/* The fit's front end: checks that the problem is well posed, then hands it to a family. */
#ifndef NFF_MODEL_FIT_H
#define NFF_MODEL_FIT_H

#include "model/equation.h"
#include "model/family.h"

typedef struct {
    const nff_family *family;
    nff_fit_settings settings;
    nff_box domain;
    bool lonlat;
    nff_texts lower, upper;        /* each "V" for every field, or "FIELD=V" */
    const nff_pde_flags *equation; /* or NULL */
    const char *checkpoint;
    double checkpoint_interval;
    nff_output *set_aside; /* or NULL; the caller commits it */
} nff_fit_request;

/* Rows of an option table for the default model, given the address of a request. */
// clang-format off
#define NFF_FIT_OPTIONS(request) \
    {"lower", "[FIELD=]V", NFF_OPTION_TEXTS, &(request)->lower, \
     .help = "A bound that draws never fall below, for all fields or one. Readings on it are " \
             "censored. It may be repeated."}, \
    {"upper", "[FIELD=]V", NFF_OPTION_TEXTS, &(request)->upper, .help = "The same, from above."}, \
    {"time", "auto|yes|no", NFF_OPTION_CHOICE, &(request)->settings.gp.time, .fallback = "auto", \
     .help = "Learn how snapshots depend on each other: if their names are dates or times, also " \
             "if they are numbers, or never."}, \
    {"keep-all", .target = &(request)->settings.keep_all, \
     .help = "Trust every reading and every station, however wild."}
// clang-format on

/* `model` starts as {0}, and is freed by the caller even after a failure. */
bool nff_fit(nff_model *model, const nff_dataset *data, const nff_fit_request *request,
             nff_error *error);

#endif
