#include "numeric/random.h"

#include <gsl/gsl_randist.h>
#include <string.h>

/* The SplitMix64 step: a bijection that spreads every input bit. */
static uint64_t scramble(uint64_t x) {
    x += 0x9e3779b97f4a7c15U;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

static uint64_t rotate(uint64_t x, int bits) {
    return (x << bits) | (x >> (64 - bits));
}

uint64_t nff_key(uint64_t key, uint64_t number) {
    return scramble(scramble(key) + number);
}

uint64_t nff_key_bytes(uint64_t key, const void *bytes, size_t size) {
    key = nff_key(key, size);
    for (size_t done = 0; done < size; done += sizeof key) {
        uint64_t word = 0;
        memcpy(&word, (const char *)bytes + done,
               size - done < sizeof word ? size - done : sizeof word);
        key = scramble(key ^ word);
    }
    return key;
}

uint64_t nff_key_text(uint64_t key, const char *text) {
    return nff_key_bytes(key, text, strlen(text));
}

nff_rng nff_rng_stream(uint64_t key, uint64_t index) {
    nff_rng rng;
    for (size_t i = 0; i < 4; i++)
        rng.state[i] = nff_key(nff_key(key, i), index);
    return rng;
}

uint64_t nff_rng_bits(nff_rng *rng) {
    uint64_t *s = rng->state;
    const uint64_t result = rotate(s[0] + s[3], 23) + s[0];
    const uint64_t shifted = s[1] << 17;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = rotate(s[3], 45);
    return result;
}

double nff_rng_uniform(nff_rng *rng) {
    return ((double)(nff_rng_bits(rng) >> 12) + 0.5) * 0x1p-52;
}

size_t nff_rng_below(nff_rng *rng, size_t limit) {
    return (size_t)(nff_rng_bits(rng) % limit);
}

static unsigned long bits_for_gsl(void *rng) {
    return (unsigned long)(nff_rng_bits(rng) >> 32);
}

static double uniform_for_gsl(void *rng) {
    return nff_rng_uniform(rng);
}

static const gsl_rng_type adapter = {.name = "xoshiro256++",
                                     .max = 0xffffffffUL,
                                     .size = sizeof(nff_rng),
                                     .get = bits_for_gsl,
                                     .get_double = uniform_for_gsl};

double nff_rng_normal(nff_rng *rng) {
    return gsl_ran_gaussian_ziggurat(&(gsl_rng){&adapter, rng}, 1);
}

double nff_rng_gamma(nff_rng *rng, double shape) {
    return gsl_ran_gamma(&(gsl_rng){&adapter, rng}, shape, 1);
}

void nff_rng_normals(nff_rng *rng, double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        values[i] = nff_rng_normal(rng);
}

void nff_rng_shuffle(nff_rng *rng, size_t *items, size_t count, size_t chosen) {
    for (size_t i = 0; i < chosen && i < count; i++) {
        const size_t other = i + nff_rng_below(rng, count - i);
        const size_t item = items[other];
        items[other] = items[i];
        items[i] = item;
    }
}
