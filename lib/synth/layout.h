/* Where sensors go when only their number is given. */
#ifndef NFF_SYNTH_LAYOUT_H
#define NFF_SYNTH_LAYOUT_H

#include "base/sites.h"

/* Points in the unit box. A shape, or a count that is a whole power of the dimension, gives a
 * grid. Any other count gives a fixed space-filling layout. */
nff_sites *nff_sensor_layout(size_t dim, const nff_shape *shape, nff_error *error);

#endif
