/* Positions that stand above a table's header: "Latitude: 56.4", or a row of latitudes over the
 * columns of several stations. */
#ifndef NFF_IO_READINGS_PREAMBLE_H
#define NFF_IO_READINGS_PREAMBLE_H

#include "io/readings/sensors.h"

typedef struct {
    size_t count;          /* of stations: 0 unless both coordinates are given beyond doubt */
    nff_station *stations; /* in `pool` */
    size_t *columns;       /* where each station's own start, if there are several */
    bool lonlat;
    bool names_stations; /* so the header is left to name quantities */
} nff_preamble;

bool nff_read_preamble(const nff_table *table, nff_pool *pool, nff_preamble *preamble,
                       nff_error *error);

#endif
