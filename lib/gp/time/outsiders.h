/* Draws at sites that are no stations of a series, one time after another. A draw is its mean given
 * the network, plus a departure from that. Only the departure looks back at earlier draws, so that
 * the errors of the approximation do not add up in the mean. */
#ifndef NFF_GP_TIME_OUTSIDERS_H
#define NFF_GP_TIME_OUTSIDERS_H

#include "gp/time/series.h"

enum { NFF_REMEMBERED = 3 };

/* Those of one time. */
typedef struct {
    nff_network network;
    double time;
    float *draws; /* draws × sites: the departures, or NULL if they are not needed again */
    nff_pool pool;
} nff_outside_sites;

/* Starts as {0}. */
typedef struct {
    const nff_series *series;
    nff_outside_sites drawn[NFF_REMEMBERED]; /* the present ones first */
    size_t source_count, direct_count; /* the direct are their fellows and the network around now */
    nff_source sources[NFF_MOST_SOURCES];
    struct {
        const nff_moment *moment;
        const nff_outside_sites *earlier;
    } origins[NFF_MOST_SOURCES];
    nff_regressions means, departures; /* on the direct sources, and on all */
    bool repeated;                     /* they were made for sites that are those drawn before */
    double deviation;                  /* the factor on their innovations */
    nff_pool links;
} nff_outsiders;

/* Goes on to a later time. The caller then opens the network of `drawn[0]`, in its pool. */
void nff_outsiders_move(nff_outsiders *self, double time);

/* `now` is the series' slice of that time, or NULL. Later times will look back at `kept_draws`. */
bool nff_outsiders_regress(nff_outsiders *self, const nff_series *series, const nff_moment *now,
                           size_t kept_draws, nff_error *error);

/* The second writes the residuals of one draw, less the cycles, given that draw of the series'
 * `gaps`. `row` is its number among those kept, and `values` has as much room as the first says. */
size_t nff_outsiders_room(const nff_outsiders *self);
void nff_outsiders_draw(const nff_outsiders *self, const float *gaps, size_t row, nff_rng *rng,
                        double *values);

void nff_outsiders_free(nff_outsiders *self);

#endif
