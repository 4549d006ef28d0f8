/* The readings that a run does not trust, for one warning and a list. */
#ifndef NFF_MODEL_SCREEN_WILD_H
#define NFF_MODEL_SCREEN_WILD_H

#include "base/pool.h"
#include "base/sites.h"
#include "io/file/output.h"

typedef enum { NFF_UNLIKE_NEIGHBOURS, NFF_UNLIKE_TIMES, NFF_BEFORE_STEP } nff_wild_reason;

typedef struct {
    const char *snapshot, *field;
    size_t dim;
    double point[NFF_MAX_DIM], value, expected;
    double score; /* how many deviations it is off */
    nff_wild_reason reason;
} nff_wild_reading;

/* Starts as {0}. */
typedef struct {
    size_t count, room;
    nff_wild_reading *items;
    nff_pool pool;
} nff_wild_list;

/* Copies the names, and the coordinates from `point`. */
bool nff_wild_add(nff_wild_list *self, nff_wild_reading reading, const double *point,
                  nff_error *error);

#define NFF_SET_ASIDE "Such readings are set aside; --keep-all trusts them"

/* Gives their number and the worst, if there are any. `fate` says what became of them. */
void nff_wild_warn(const nff_wild_list *self, const char *fate);

/* As CSV: snapshot,field,x[,y[,z]],value,expected,score,reason. The caller commits the output. */
void nff_wild_write(const nff_wild_list *self, size_t dim, nff_output *output);

void nff_wild_free(nff_wild_list *self);

#endif
