/* One network in each lane of a vector, which keeps the lanes full in the smallest fronts. */
#include "simd/vector.h"

typedef vd number;

NFF_INLINE number inverse_root(number x) {
    return 1 / vd_sqrt(x);
}

#include "simd/kernels/fronts.h"

NFF_DEFINE_KERNELS(nff_networks) = {.lanes = VD_LANES, .solve = solve};
