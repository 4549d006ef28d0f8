/* The order in which to eliminate the inner nodes of a rectangular mesh: George's nested
 * dissection, which takes O(n³) operations and O(n² log n) memory on n × n nodes. */
#ifndef NFF_PHYSICS_LINEAR_DISSECTION_H
#define NFF_PHYSICS_LINEAR_DISSECTION_H

#include "base/pool.h"
#include "simd/network.h"

/* The network has these values per node: its conductances to the next node along x and along y,
 * its load, and perhaps its conductance to the ground. Nodes on the boundary are ground too. */
enum { NFF_ALONG_X, NFF_ALONG_Y, NFF_LOAD, NFF_TO_GROUND };

/* For count[0] × count[1] nodes, at least 3 each way, with the first 3 or all 4 of those values. A
 * failure stays in the pool. */
nff_elimination nff_dissect(const size_t count[2], size_t values, nff_pool *pool);

#endif
