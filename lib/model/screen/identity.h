/* Which sensors are one station whose coordinates were rounded or surveyed again. */
#ifndef NFF_MODEL_SCREEN_IDENTITY_H
#define NFF_MODEL_SCREEN_IDENTITY_H

#include "model/dataset.h"

/* A station's positions lie within this share of the network's longest side, and within this share
 * of the distance to any other station. */
#define NFF_STATION_REACH 0.01
#define NFF_STATION_ISOLATION 0.25

/* Sets each sensor's `owner`: the position of its station that has the most readings. Two positions
 * that report in one snapshot are never one station. */
bool nff_find_owners(const nff_dataset *data, uint32_t *owner, nff_error *error);

#endif
