/* Random streams named by (seed, purpose, index), so that neither threads nor shards change them.
 * GSL's generators keep 32 bits of a seed and are slow to start, so the bits come from
 * xoshiro256++ (Blackman and Vigna) and only the distributions from GSL. */
#ifndef NFF_NUMERIC_RANDOM_H
#define NFF_NUMERIC_RANDOM_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t state[4];
} nff_rng;

/* A key names a family of streams. Start from the seed and mix in what sets the family apart. */
uint64_t nff_key(uint64_t key, uint64_t number);
uint64_t nff_key_text(uint64_t key, const char *text);
uint64_t nff_key_bytes(uint64_t key, const void *bytes, size_t size);

nff_rng nff_rng_stream(uint64_t key, uint64_t index);

uint64_t nff_rng_bits(nff_rng *rng);
double nff_rng_uniform(nff_rng *rng);             /* in (0, 1) */
size_t nff_rng_below(nff_rng *rng, size_t limit); /* in [0, limit) */
double nff_rng_normal(nff_rng *rng);
double nff_rng_gamma(nff_rng *rng, double shape); /* unit scale */
void nff_rng_normals(nff_rng *rng, double *values, size_t count);

/* Moves a uniform sample of `chosen` items, in random order, to the front. */
void nff_rng_shuffle(nff_rng *rng, size_t *items, size_t count, size_t chosen);

#endif
