/* Box and Muller's transform over eight xoshiro256++ generators, however many fit a vector. */
#include "simd/normal.h"

#include "simd/elementary.h"

enum { GROUPS = NFF_MAX_DOUBLES / VD_LANES };

typedef struct {
    vu64 word[4];
} generator;

static void seed(nff_rng *rng, generator groups[GROUPS]) {
    for (int lane = 0; lane < NFF_MAX_DOUBLES; lane++)
        for (int i = 0; i < 4; i++)
            groups[lane / VD_LANES].word[i][lane % VD_LANES] = nff_rng_bits(rng);
}

NFF_INLINE vu64 rotate(vu64 x, int bits) {
    return (x << bits) | (x >> (64 - bits));
}

NFF_INLINE vu64 next_bits(generator *g) {
    vu64 *s = g->word;
    const vu64 result = rotate(s[0] + s[3], 23) + s[0], shifted = s[1] << 17;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = rotate(s[3], 45);
    return result;
}

/* In (0, 1]. */
NFF_INLINE vf uniform_floats(generator *g) {
    return __builtin_convertvector((vi32)((vu32)next_bits(g) >> 1), vf) * 0x1p-31F + 0x1p-32F;
}

NFF_INLINE vd uniform_doubles(generator *g) {
    return 2 - (vd)(next_bits(g) >> 12 | 0x3ff0000000000000U);
}

static void floats(nff_rng *rng, float *values, size_t count) {
    generator groups[GROUPS];
    seed(rng, groups);
    for (size_t group = 0; group < GROUPS; group++) {
        generator g = groups[group];
        for (size_t i = group * VF_LANES; i < count; i += (size_t)2 * NFF_MAX_FLOATS) {
            const vf radius = vf_sqrt(-2 * vf_log(uniform_floats(&g)));
            vf sine, cosine;
            vf_sincos_turns(uniform_floats(&g), &sine, &cosine);
            vf_store_some(values + i, radius * sine, count - i);
            const size_t second = i + NFF_MAX_FLOATS;
            if (second < count)
                vf_store_some(values + second, radius * cosine, count - second);
        }
    }
}

static void doubles(nff_rng *rng, double *values, size_t count) {
    generator groups[GROUPS];
    seed(rng, groups);
    for (size_t group = 0; group < GROUPS; group++) {
        generator g = groups[group];
        for (size_t i = group * VD_LANES; i < count; i += (size_t)2 * NFF_MAX_DOUBLES) {
            const vd radius = vd_sqrt(-2 * vd_log(uniform_doubles(&g)));
            vd sine, cosine;
            vd_sincos_turns(uniform_doubles(&g), &sine, &cosine);
            vd_store_some(values + i, radius * sine, count - i);
            const size_t second = i + NFF_MAX_DOUBLES;
            if (second < count)
                vd_store_some(values + second, radius * cosine, count - second);
        }
    }
}

NFF_DEFINE_KERNELS(nff_normal) = {.floats = floats, .doubles = doubles};
