/* What is kept of any number of snapshots: for each field and site, the moments, and on request
 * the distribution or the products with the other sites. Two summaries merge into that of both. */
#ifndef NFF_STATS_SUMMARY_H
#define NFF_STATS_SUMMARY_H

#include "base/snapshot.h"
#include "numeric/site_index.h"
#include "stats/moments.h"
#include "stats/products.h"
#include "stats/sketch.h"

enum { NFF_MOST_LEVELS = 128 };

typedef struct {
    size_t count;
    double at[NFF_MOST_LEVELS];
} nff_levels;

typedef struct {
    bool sketches, products;
    const nff_levels *above; /* count the readings over each of these, or NULL */
} nff_detail;

static inline size_t nff_level_count(nff_detail detail) {
    return detail.above ? detail.above->count : 0;
}

/* One field. Every site in it has at least one reading. */
typedef struct {
    char name[NFF_MAX_NAME + 1];
    nff_detail detail;
    nff_site_index sites;
    size_t capacity;
    nff_moments *moments; /* per site */
    nff_sketch *sketches; /* per site */
    double *above;        /* sites × levels */
    nff_products products;
    uint64_t serial; /* of the set of sites last placed, or 0 */
    bool in_order;   /* those sites are numbered 0, 1, 2 and so on */
    size_t *numbers; /* of those sites */
    double *offsets; /* scratch, as long */
    /* While that set repeats, sums wait here in its order, where they vectorise: four arrays as
     * long, of origins and of the sums of the three powers. */
    double *streak;
    size_t streak_length, placed_count, placed_capacity;
} nff_tally;

typedef struct {
    char name[NFF_MAX_NAME + 1]; /* of the snapshot that the draws are conditional on */
    bool conditional;
    bool of_formula; /* its one field is a formula, named by its text, with one site */
    bool lonlat;
    nff_detail detail;
    size_t dim, field_count;
    nff_tally *fields[NFF_MAX_FIELDS];
} nff_summary;

/* `given` names the snapshot of conditional draws, and is otherwise NULL. */
nff_summary *nff_summary_new(const char *given, nff_detail detail, nff_error *error);

/* NULL if there is none. */
const nff_tally *nff_summary_find(const nff_summary *summary, const char *field);

/* The field's tally, new if need be, with `numbers` set to those of count ≥ 1 points. The caller
 * gives each of them a reading. */
nff_tally *nff_summary_place(nff_summary *summary, const char *field, const double *coords,
                             size_t count, size_t dim, nff_error *error);

bool nff_summary_add(nff_summary *summary, const nff_field *field, nff_error *error);

/* Call after adding fields and before anything else. Fails if a sum has overflowed. */
bool nff_summary_settle(nff_summary *summary, nff_error *error);

/* `other` has at least the summary's detail. */
bool nff_summary_merge(nff_summary *summary, const nff_tally *other, nff_error *error);

void nff_summary_free(nff_summary *summary);

/* Summaries by name, which it owns. Starts as {0}. */
typedef struct {
    size_t count, capacity;
    nff_summary **items; /* in the order they were made */
    void *tree;
} nff_summaries;

/* `given` is as above. NULL if there is none. */
nff_summary *nff_summaries_find(const nff_summaries *summaries, const char *given);

/* The same, but new if need be. All or none must be conditional. */
nff_summary *nff_summaries_need(nff_summaries *summaries, const char *given, nff_detail detail,
                                nff_error *error);

/* Leaves it empty. */
void nff_summaries_free(nff_summaries *summaries);

#endif
