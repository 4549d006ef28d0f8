/* The readings of one or more fields at one instant. */
#ifndef NFF_BASE_SNAPSHOT_H
#define NFF_BASE_SNAPSHOT_H

#include "base/sites.h"

/* A censored reading, such as <0.5, is known only to lie on one side of its value. */
typedef enum { NFF_AT_MOST = -1, NFF_EXACT = 0, NFF_AT_LEAST = 1 } nff_side;

typedef struct {
    char name[NFF_MAX_NAME + 1];
    nff_sites *sites;
    double *values; /* one per site, all finite */
    int8_t *sides;  /* an nff_side per site, or NULL if all are exact */
    size_t capacity;
} nff_field;

static inline nff_side nff_field_side(const nff_field *field, size_t site) {
    return field->sides ? (nff_side)field->sides[site] : NFF_EXACT;
}

/* Makes `mean` the side of a mean that also takes in `side`. False if it is bounded on neither. */
static inline bool nff_join_sides(int8_t *mean, int8_t side) {
    const bool opposed = *mean * side < 0;
    if (side != NFF_EXACT)
        *mean = side;
    return !opposed;
}

/* Starts as {0}. It owns its fields, and keeps their memory from one reset to the next. */
typedef struct {
    char name[NFF_MAX_NAME + 1];
    uint64_t draw; /* from 1 for a conditional draw, else 0 */
    bool lonlat;   /* x and y are known to be degrees; a reset leaves this alone */
    size_t field_count, capacity;
    nff_field *fields;
} nff_snapshot;

/* Removes the fields and sets the labels. */
bool nff_snapshot_reset(nff_snapshot *snapshot, const char *name, uint64_t draw, nff_error *error);

/* The same for a generated snapshot, whose name is its number: index + 1. */
void nff_snapshot_number(nff_snapshot *snapshot, size_t index);

/* Adds a field, retaining `sites`, and returns its values to fill. The name must be new, and the
 * dimension that of the other fields. Pointers to fields may move. */
double *nff_snapshot_add(nff_snapshot *snapshot, const char *name, nff_sites *sites,
                         nff_error *error);

/* Sets the side of a reading of the field that was added last. */
bool nff_snapshot_censor(nff_snapshot *snapshot, size_t site, nff_side side, nff_error *error);

/* Adds a copy of a field of another snapshot. */
bool nff_snapshot_add_copy(nff_snapshot *snapshot, const nff_field *field, nff_error *error);

/* Over all its fields. */
size_t nff_site_total(const nff_snapshot *snapshot);

/* NULL if there is none. */
const nff_field *nff_snapshot_find(const nff_snapshot *snapshot, const char *name);
void nff_snapshot_drop(nff_snapshot *snapshot, const char *name);
bool nff_snapshot_copy(nff_snapshot *target, const nff_snapshot *source, nff_error *error);
void nff_snapshot_free(nff_snapshot *snapshot);

#endif
