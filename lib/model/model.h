/* Storing and describing a model of any family. */
#ifndef NFF_MODEL_MODEL_H
#define NFF_MODEL_MODEL_H

#include "model/family.h"

extern const nff_family nff_paper_family;
extern const nff_family nff_gp_family;

/* `model` starts as {0}, and is freed even after a failure. */
bool nff_model_load(nff_model *model, const nff_archive *archive, nff_error *error);
bool nff_model_read(nff_model *model, const char *path, nff_error *error);
void nff_model_save(const nff_model *model, nff_archive *archive);
void nff_model_describe(const nff_model *model, nff_output *output);
void nff_model_free(nff_model *model);

/* The fields' names with commas between, cut to fit. Returns `text`. */
const char *nff_model_field_list(const nff_model *model, char *text, size_t size);

#endif
