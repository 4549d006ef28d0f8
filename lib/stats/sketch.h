/* The distribution of a stream of values, in memory that grows with the logarithm of their number
 * (the compactors of Manku, Rajagopalan and Lindsay).
 *
 * It is exact for up to NFF_SKETCH_EXACT values. Each further such block is sorted and halved to a
 * run, and two runs of a level are merged and halved to one of the next, like carries in a binary
 * counter. A level shifts a rank by at most n / NFF_SKETCH_EXACT. What is kept are actual values,
 * so point masses survive. */
#ifndef NFF_STATS_SKETCH_H
#define NFF_STATS_SKETCH_H

#include "base/pool.h"

#include <stdint.h>

enum { NFF_SKETCH_EXACT = 2048 };

/* Starts as {0}. */
typedef struct {
    double *fresh; /* values of weight 1 */
    size_t fresh_count, fresh_capacity;
    uint64_t blocks; /* bit h: level h holds a run, whose values weigh 2^(h+1) */
    double *runs;
    size_t levels;
    double least, most; /* of the values in blocks */
} nff_sketch;

/* These are false if memory ran out. */
bool nff_sketch_add(nff_sketch *sketch, double value);
bool nff_sketch_merge(nff_sketch *sketch, const nff_sketch *other);

/* A sketch of count ≥ 1 values packs into this many numbers. */
size_t nff_sketch_packed_size(uint64_t count);
void nff_sketch_pack(const nff_sketch *sketch, double *packed);
bool nff_sketch_unpack(nff_sketch *sketch, uint64_t count, const double *packed);

void nff_sketch_free(nff_sketch *sketch);

/* A sketch's values in order. Starts as {0}, and may be refilled. */
typedef struct {
    size_t count, capacity;
    struct nff_weighted {
        double value, weight;
    } * items;
    double total, least, most;
} nff_distribution;

/* The sketch must not be empty. */
bool nff_distribution_of(const nff_sketch *sketch, nff_distribution *distribution,
                         nff_error *error);

/* Linear between the order statistics around rank p (n − 1), as R and NumPy do by default. */
double nff_distribution_quantile(const nff_distribution *distribution, double probability);

/* E|X − y| − ½ E|X − X′|, with the second term over distinct draws, which makes it unbiased. */
double nff_distribution_crps(const nff_distribution *distribution, double truth);

void nff_distribution_free(nff_distribution *distribution);

#endif
