/* How a default model depends on time: equations (18) to (23). */
#ifndef NFF_GP_TIME_DYNAMICS_H
#define NFF_GP_TIME_DYNAMICS_H

#include "base/times.h"
#include "gp/predict/site_prior.h"

/* The covariance is split into what goes with the network's mean, the rest, and a station's noise.
 */
enum { NFF_COMMON, NFF_LOCAL, NFF_OWN, NFF_TIME_PARTS };

/* Models store these structures' numbers, in this order. Times are in seconds, or in the unit of
 * the snapshots' numbers. */

/* variance × ((1 − slow_share) exp(−|Δt|/fast) + slow_share exp(−|Δt|/slow)); a time scale of 0 is
 * none. */
typedef struct {
    double variance, slow_share, fast, slow;
} nff_time_part;

/* A snapshot's innovations have a variance of their own, with `dof` degrees of freedom around a
 * mean of those nearby. These count by exp(−|Δt|/memory), beside `prior` innovations of variance 1.
 */
typedef struct {
    double memory, prior, dof;
} nff_volatility;

/* The cosine and sine of a day and half a day, and of a year and half a year. */
enum {
    NFF_DAILY,
    NFF_YEARLY,
    NFF_CYCLES,
    NFF_CYCLE_TERMS = 4,
    NFF_HARMONICS = NFF_CYCLES * NFF_CYCLE_TERMS
};

static inline double nff_cycle_period(size_t cycle) {
    return cycle == NFF_DAILY ? 86400 : 86400 * 365.2425;
}

enum {
    NFF_MOST_TIME_STATIONS = 1024,
    NFF_TRANSITION_LAGS = 3,
    NFF_MOST_TRANSITION = 64,
    NFF_MEAN_SITES = 16
};

typedef struct nff_dynamics {
    bool numbered; /* the names are plain numbers */
    nff_date_order order;
    double step; /* the usual time between snapshots */
    nff_time_part part[NFF_TIME_PARTS];
    nff_volatility volatility;
    double wild_score;

    /* Stations with cycles of their own, or in the transition: the field, 3 coordinates, covariates
     */
    size_t station_count;
    double *stations;
    bool has_cycle[NFF_CYCLES];
    double *common_cycles, *station_cycles; /* NFF_HARMONICS for each field, and for each station */
    /* NULL, or the last rows of W for all stations at the lags 3, 2, 1 and 0: stations × 4 stations
     */
    double *transition;

    /* Worked out by nff_dynamics_ready */
    nff_site_prior *station_priors, *mean_sites; /* the second: NFF_MEAN_SITES per field */
    double *station_commons, *mean_whitening;    /* stations × fields, and fields × fields */
    double *cycle_weights; /* NFF_HARMONICS per station, for kriging their own */
} nff_dynamics;

static inline size_t nff_station_numbers(const nff_gp_model *model) {
    return 4 + model->layout.covariate_count;
}

/* For a ready model. Memory comes from `pool`. */
bool nff_dynamics_ready(nff_dynamics *self, const nff_gp_model *model, nff_pool *pool,
                        nff_error *error);

/* Equation (18): a site's covariance with the whitened means of the network, one per field. */
void nff_common_loadings(const nff_dynamics *self, const nff_gp_model *model,
                         const nff_site_prior *site, double *loadings);

/* Equation (20): a site's coefficient of each harmonic, and their sum at a time. */
void nff_cycle_coefficients(const nff_dynamics *self, const nff_gp_model *model,
                            const nff_site_prior *site, const double *loadings,
                            double coefficients[NFF_HARMONICS]);
void nff_harmonics(double time, double harmonics[NFF_HARMONICS]);

/* Equation (19) for one part, over its variance among snapshots. */
double nff_persistence(const nff_time_part *part, double lag);

/* The same sensor, perhaps under other coordinates. */
static inline bool nff_same_station(const nff_site_prior *a, const nff_site_prior *b) {
    return a->point.field == b->point.field && nff_same_site(a->home, b->home);
}

#endif
