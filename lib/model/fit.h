/* The trainer's front end: checks that the problem is well posed, then hands it to a family. */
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
} nff_fit_request;

/* `model` starts as {0}, and is freed by the caller even after a failure. */
bool nff_fit(nff_model *model, const nff_dataset *data, const nff_fit_request *request,
             nff_error *error);

#endif
