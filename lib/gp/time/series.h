/* A record in the reference field: slices of nodes, in order of time. */
#ifndef NFF_GP_TIME_SERIES_H
#define NFF_GP_TIME_SERIES_H

#include "gauss/smoother.h"
#include "gp/time/network.h"

/* Snapshots with distinct times, in any order. One may have no readings, and be there to be drawn.
 */
typedef struct {
    size_t count;
    const double *times;
    const void *context;
    /* The result lasts until the next call. It may take memory from `pool`. */
    const nff_given *(*readings)(const void *context, size_t snapshot, nff_pool *pool);
} nff_timed_snapshots;

typedef struct {
    double time;
    size_t snapshot; /* or SIZE_MAX for a step that lies between them */
    size_t first;    /* node */
    nff_network *network;
} nff_moment;

/* Starts as {0}. Sensors that mostly stay in place make one network, which every slice has in full,
 * with its gaps unread. Otherwise each slice has a network of its own readings. */
typedef struct {
    const nff_gp_model *model;
    const nff_dynamics *dynamics;
    nff_network *shared; /* or NULL */
    bool has_transition; /* its first stations are the dynamics' */
    bool bridges;
    size_t moment_count, node_count, reading_count;
    nff_moment *moments;

    /* Per node */
    int8_t *sides;
    double *residuals, *values; /* the first less the cycles; the second as given */
    bool *displaced;            /* it was read under other coordinates than its station has */
    uint32_t *readings;         /* its place among its snapshot's */

    /* A hash table of the shared network's stations */
    uint32_t *slots;
    size_t slot_count;

    nff_smoother smoother;
    nff_pool pool, links; /* the second holds the regressions */
} nff_series;

/* With `bridges`, short holes in the record of a small network get unread slices at each step. */
bool nff_series_open(nff_series *self, const nff_gp_model *model, const nff_dynamics *dynamics,
                     const nff_timed_snapshots *snapshots, bool bridges, nff_error *error);

/* A site's number in the shared network, or SIZE_MAX. */
size_t nff_series_station(const nff_series *self, const nff_site_prior *site);

/* The first slice that is not before a time, or their count. */
size_t nff_series_find(const nff_series *self, double time);

/* A node's residual, in a draw of the smoother's unknown nodes. */
static inline double nff_series_value(const nff_series *self, const float *gaps, size_t node) {
    const uint32_t number = self->smoother.number[node];
    return number == UINT32_MAX ? self->residuals[node] : gaps[number];
}

/* A record is cut into stretches, of which every fifth is held out. */
enum { NFF_STRETCHES = 20 };

static inline bool nff_is_held_out(size_t number, size_t count) {
    return number * NFF_STRETCHES / count % 5 == 2;
}

/* Takes the dynamics' cycles off the residuals, if the series was opened before they had any. */
bool nff_series_remove_cycles(nff_series *self, nff_error *error);

void nff_series_close(nff_series *self);

#endif
