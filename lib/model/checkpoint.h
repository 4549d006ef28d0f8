/* The saved state of a fit, from which it goes on to the same model. */
#ifndef NFF_MODEL_CHECKPOINT_H
#define NFF_MODEL_CHECKPOINT_H

#include "base/archive.h"

#include <stdint.h>

typedef struct {
    const char *path; /* NULL: no checkpoints */
    double interval, last_saved;
    uint64_t key;        /* of the data and settings */
    nff_archive resumed; /* without entries on a fresh start */
} nff_checkpoint;

/* Fails if `path` cannot be written, or is one of the open outputs. It needs no data, so a tool
 * can learn this before it reads any. */
bool nff_checkpoint_try(const char *path, nff_error *error);

/* Reads `path` if it exists. One from other data or settings is an error. */
bool nff_checkpoint_open(nff_checkpoint *checkpoint, const char *path, double interval,
                         uint64_t key, nff_error *error);

bool nff_checkpoint_due(const nff_checkpoint *checkpoint);

/* Replaces the file atomically, and frees `state`. */
bool nff_checkpoint_save(nff_checkpoint *checkpoint, nff_archive *state, nff_error *error);

/* For when the model is safe. It only warns if it cannot. */
void nff_checkpoint_remove(const char *path);

void nff_checkpoint_close(nff_checkpoint *checkpoint);

#endif
