/* Stations that read unlike their neighbours, always or since a step. */
#ifndef NFF_MODEL_SCREEN_STATIONS_H
#define NFF_MODEL_SCREEN_STATIONS_H

#include "model/screen/rough.h"

/* The station reads offset + gain × what its neighbours would there. */
typedef struct {
    size_t sensor;
    double offset, gain;
} nff_calibration;

typedef struct {
    const double *lower, *upper; /* each field's bounds */
    size_t skipped_field;
    size_t count;
    nff_calibration *calibrations; /* room for one per sensor */
    bool *dropped;                 /* per reading: it came before a step */
    nff_wild_list *wild;           /* gets those */
} nff_station_review;

/* Warns of each such station. The dataset stays as it is. */
bool nff_review_stations(const nff_dataset *data, nff_station_review *review, nff_error *error);

#endif
