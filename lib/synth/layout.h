/* Where sensors go when only their number is given. */
#ifndef NFF_SYNTH_LAYOUT_H
#define NFF_SYNTH_LAYOUT_H

#include "base/sites.h"

/* A shape, or a count that is a whole power of the dimension, gives a grid over the box. Any other
 * count gives a golden-ratio lattice, which has no two points in line along an axis. */
nff_sites *nff_sensor_layout(const nff_box *box, const nff_shape *shape, nff_error *error);

#endif
