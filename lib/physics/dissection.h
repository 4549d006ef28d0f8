/* The order in which to eliminate the inner nodes of a rectangular mesh: George's nested
 * dissection, which takes O(n³) operations and O(n² log n) memory on n × n nodes. */
#ifndef NFF_PHYSICS_DISSECTION_H
#define NFF_PHYSICS_DISSECTION_H

#include "base/pool.h"
#include "simd/network.h"

/* The network has three values per node, in this order: its conductances to the next node along x
 * and along y, and its load. Nodes on the boundary are the ground. */
enum { NFF_ALONG_X, NFF_ALONG_Y, NFF_LOAD, NFF_NODE_VALUES };

/* For count[0] × count[1] nodes, at least 3 each way. A failure stays in the pool. */
nff_elimination nff_dissect(const size_t count[2], nff_pool *pool);

#endif
