/* Brings together the readings of each snapshot, from rows in any order, in bounded memory.
 *
 * Snapshots keep their order of first appearance. But if their rows are interleaved, that order
 * says little, and a fit wants time order: names that are all numbers or times are then sorted.
 * Two spellings of one instant are one snapshot, under the first.
 */
#ifndef NFF_IO_READINGS_GROUPER_H
#define NFF_IO_READINGS_GROUPER_H

#include "io/readings/layout.h"

typedef struct nff_grouper nff_grouper;

typedef struct {
    double point[NFF_MAX_DIM]; /* 0 past the table's dimension */
    double value;
    uint64_t line;
    uint32_t position; /* among the readings of its group */
    uint8_t field;
    int8_t side;
    bool is_covariate;
    uint16_t traits[NFF_MOST_TRAITS]; /* hashes of its row's other cells */
} nff_reading;

/* Valid until the next. */
typedef struct {
    char name[NFF_MAX_NAME + 1];
    uint64_t draw;
    nff_reading *readings; /* in the order they were added */
    size_t count;          /* 0 after the last group */
    bool interleaved;      /* the same for all groups */
} nff_group;

/* `likely` is the order of dates that the first rows show, if any. It only saves a second sort. */
nff_grouper *nff_grouper_new(nff_date_order likely, nff_error *error);

/* `name` has at most NFF_MAX_NAME bytes. */
bool nff_grouper_add(nff_grouper *grouper, const char *name, uint64_t draw,
                     const nff_reading *reading, nff_error *error);

/* Ends the adding. Without `may_sort` the order is always that of first appearance. Sets
 * `ambiguous` if the order depends on whether dates have the day or the month first. */
bool nff_grouper_finish(nff_grouper *grouper, bool may_sort, bool *ambiguous, nff_error *error);

bool nff_grouper_next(nff_grouper *grouper, nff_group *group, nff_error *error);
void nff_grouper_free(nff_grouper *grouper);

#endif
