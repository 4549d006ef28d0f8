/* Parts of a dataset: a copy with fewer readings, and one snapshot as fields. */
#ifndef NFF_MODEL_SUBSET_H
#define NFF_MODEL_SUBSET_H

#include "model/family.h"

/* Leaves out the readings that are `dropped`, and gives each other one to `owner[its sensor]`.
 * Either may be NULL. Sensors left without readings go; snapshots stay, and keep the source's
 * names. */
bool nff_dataset_subset(nff_dataset *subset, const nff_dataset *source, const bool *dropped,
                        const uint32_t *owner, nff_error *error);

/* It points into itself, the dataset and a pool. */
typedef struct {
    nff_given given;
    nff_field fields[NFF_MAX_FIELDS];
    nff_sites sites[NFF_MAX_FIELDS];
} nff_snapshot_view;

/* Readings keep the dataset's order. False if the pool fails. */
bool nff_dataset_view(const nff_dataset *data, size_t snapshot, nff_snapshot_view *view,
                      nff_pool *pool);

/* The snapshot that holds a reading. */
size_t nff_snapshot_of(const nff_dataset *data, size_t reading);

#endif
