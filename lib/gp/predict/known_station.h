/* Which sites are stations that a model knows, under rounded or resurveyed coordinates. */
#ifndef NFF_GP_PREDICT_KNOWN_STATION_H
#define NFF_GP_PREDICT_KNOWN_STATION_H

#include "gp/predict/site_prior.h"

/* Moves the `home` of such sites, all of one field. A station goes to the nearest site in its
 * reach, unless another is nearly as near, as on a map. */
void nff_find_stations(const nff_gp_model *model, nff_site_prior *sites, size_t count);

#endif
