/* Readings that are wild for the times around them. */
#ifndef NFF_GP_TIME_SPIKES_H
#define NFF_GP_TIME_SPIKES_H

#include "gp/time/series.h"
#include "model/screen/wild.h"

/* Makes unread, and lists, those that lie more than `wild_score` deviations from their mean given
 * all others. A score of 0 is first set to suit the series. The smoother must be settled. */
bool nff_drop_spikes(nff_series *series, const nff_timed_snapshots *snapshots, double *wild_score,
                     nff_wild_list *wild, nff_error *error);

#endif
